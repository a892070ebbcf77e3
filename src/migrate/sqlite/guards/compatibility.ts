import { queryRows } from "../../core/connection.ts";
import { HISTORY_TABLE } from "../../core/engine.ts";
import type { Entry } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import type { Task } from "../../core/task.ts";
import { directivesOf } from "../../sql/directives.ts";
import { bodiesUsing } from "../schema/bodies.ts";
import { breaksOf } from "../schema/breaks.ts";
import { type Catalogue, isVirtual } from "../schema/catalogue.ts";
import { readRelations, type Schema } from "../schema/relations.ts";
import type { SqliteStep } from "../step.ts";
import type { SchemaContext, SqliteGuard } from "./mod.ts";

/** Is shown what a step has changed, as it was and as it is, and what the guards make of that. */
export type Inspector = (
  step: SqliteStep,
  outcome: { before: Schema; after: Schema; breaks: string[]; warnings: string[] },
) => void;

/** Shows the inspector the tables and views that each step has changed. */
export function* compareSchemas(context: SchemaContext, inspect: Inspector): Task<SqliteGuard> {
  const { catalogue, found } = context;
  const known = new Map(yield* readVisible(catalogue, catalogue.all.map(({ name }) => name)));
  return {
    *around(step, work) {
      yield* work;
      const changed = catalogue.changedByStep;
      const views = bodiesUsing(catalogue, changed).filter(({ type }) => type === "view");
      const names = [...new Set([...changed, ...views.map(({ name }) => name)])];
      const old = names.flatMap((name) => known.get(name) ?? []).sort((a, b) => a.row - b.row);
      const before = new Map(old.map((relation) => [relation.name, relation]));
      const after = yield* readVisible(catalogue, names);
      for (const name of names) known.delete(name);
      for (const [name, relation] of after) known.set(name, relation);
      const breaks = old.flatMap((it) => [...breaksOf(catalogue, it, after.get(it.name))]);
      breaks.push(...found.breaks.splice(0));
      inspect(step, { before, after, breaks, warnings: found.warnings.splice(0) });
    },
  };
}

/** Leaves out SQLite's own tables, the history, and those in which virtual tables keep their data. */
function* readVisible(catalogue: Catalogue, names: string[]): Task<Schema> {
  const owners = catalogue.among(names.map((name) => name.replace(/_[^_]*$/, "")));
  const sql = "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'shadow'";
  const rows = owners.some(isVirtual) ? yield* queryRows(catalogue.connection, sql) : [];
  const shadows = rows.flat();
  const visible = catalogue.among(names).filter(({ label }) =>
    label !== HISTORY_TABLE && !label.startsWith("sqlite_") && !shadows.includes(label)
  );
  return yield* readRelations(catalogue, visible.map(({ name }) => name));
}

/** Whether the entry breaks older programs on purpose. */
export function acceptsBreaks({ breaking, sql }: Entry): boolean {
  return breaking || directivesOf(sql ?? "", "sqlite", "breaking").length > 0;
}

/** The inspector of `enforceCompatibility`. */
export function refuseBreaks({ entry }: SqliteStep, { breaks }: { breaks: string[] }): void {
  if (breaks.length === 0 || acceptsBreaks(entry)) return;
  const consent = entry.run ? "set `breaking: true`" : 'add the comment "-- evolvebox: breaking"';
  const list = breaks.join("; ");
  const reason = `it would break an older program: ${list}. To accept that, ${consent}`;
  throw entryError(entry, reason, { code: "incompatible" });
}
