import { queryRows } from "../../core/connection.ts";
import { HISTORY_TABLE } from "../../core/engine.ts";
import type { Entry } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import type { Task } from "../../core/task.ts";
import { directivesOf } from "../../sql/directives.ts";
import { tokensOf } from "../../sql/tokenizer.ts";
import { bodiesUsing } from "../schema/bodies.ts";
import { type Catalogue, isVirtual } from "../schema/catalogue.ts";
import {
  type Column,
  readRelations,
  type Relation,
  type Schema,
  type UniqueKey,
} from "../schema/relations.ts";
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
      const breaks = old.flatMap((it) => [...relationBreaks(catalogue, it, after.get(it.name))]);
      breaks.push(...found.breaks.splice(0));
      inspect(step, { before, after, breaks, warnings: found.warnings.splice(0) });
    },
  };
}

/** Leaves out SQLite's own tables, the history, and those in which virtual tables keep their data. */
function* readVisible(catalogue: Catalogue, names: string[]): Task<Schema> {
  const owners = catalogue.among(names.map((name) => name.replace(/_[^_]*$/, "")));
  const sql = "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'shadow'";
  const shadows = owners.some(isVirtual)
    ? (yield* queryRows(catalogue.connection, sql)).flat()
    : [];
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

/** What a program written for `old` could no longer do. */
function* relationBreaks(catalogue: Catalogue, old: Relation, now?: Relation): Generator<string> {
  if (old.fault !== undefined) return;
  const what = `${old.type} ${old.label}`, writable = old.type === "table";
  if (now === undefined) return yield `${what} is dropped or renamed`;
  if (now.fault !== undefined) return yield `${what} no longer works: ${now.fault}`;
  if (writable && now.type === "view" && catalogue.triggersOn(now.name).length === 0) {
    yield `${what} becomes a view that cannot be written to`;
  }

  for (const { name, label } of old.columns.values()) {
    if (!now.columns.has(name)) yield `column ${old.label}.${label} is dropped or renamed`;
  }
  for (const column of now.columns.values()) {
    for (const change of columnBreaks(old.columns.get(column.name), column, writable)) {
      yield `column ${now.label}.${column.label} ${change}`;
    }
  }
  for (const key of now.uniqueKeys.filter((it) => writable && canReject(it, old, now))) {
    const columns = key.parts.map(({ label }) => label).join(", ");
    yield `table ${now.label} gets a unique constraint on ${columns}`;
  }
}

function* columnBreaks(old: Column | undefined, now: Column, writable: boolean): Generator<string> {
  // A view's column has no type where it is an expression, which says nothing of its values.
  if (old && old.type !== now.type && (writable || (old.type && now.type))) {
    yield `changes type from ${old.type || "none"} to ${now.type || "none"}`;
  }
  if (!writable) return;
  if (old && !old.generated && now.generated) yield "becomes generated, and cannot be written to";
  if (isRequired(now) && !(old && isRequired(old))) {
    yield `${old ? "becomes" : "is added as"} NOT NULL without a default`;
  }
}

function isRequired(column: Column): boolean {
  return column.notNull && !column.rowId && staysNull(column);
}

/** Whether an insert that leaves it out gives it no value but, perhaps, a row id. */
function staysNull({ generated, fallback }: Column): boolean {
  return !generated && tokensOf(fallback, "sqlite").join() === "NULL";
}

/** Whether `key` could reject a row that an older program was able to write. */
function canReject(key: UniqueKey, old: Relation, now: Relation): boolean {
  // An older program leaves a new column out. It is then NULL, or a fresh row id: never a clash.
  const added = key.parts.flatMap(({ name }) => name === null || old.columns.has(name) ? [] : name);
  const neverClashes = added.map((name) => now.columns.get(name)!)
    .some((column) => column.rowId || staysNull(column));
  return !neverClashes && !old.uniqueKeys.some((oldKey) => implies(oldKey, key));
}

/** Rows that differ in some columns also differ in any larger set of columns. */
function implies(old: UniqueKey, now: UniqueKey): boolean {
  if (old.definition !== undefined) return old.definition === now.definition;
  return old.parts.every(({ name, collation }) =>
    now.parts.some((it) => it.name === name && ["BINARY", collation].includes(it.collation))
  );
}
