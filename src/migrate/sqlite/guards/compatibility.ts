import type { Entry } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import type { Guard } from "../../core/guard.ts";
import type { Step } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { directivesOf } from "../../sql/directives.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import { findBreaks } from "../compatibility/breaks.ts";
import { bodiesUsing } from "../schema/bodies.ts";
import { readRelations, type Schema } from "../schema/relations.ts";
import type { GuardContext } from "./mod.ts";

/** Is shown what each entry changes, as it was and as it is, and what the entry breaks. */
export type Inspector = (step: Step, breaks: string[], before: Schema, after: Schema) => void;

/** Shows the inspector the tables and views that each step has changed. */
export function* compareSchemas(
  { connection, catalogue, breaks }: GuardContext,
  inspect: Inspector,
): Task<Guard> {
  yield* catalogue.update();
  const known = new Map(
    yield* readRelations(connection, catalogue, catalogue.all.map(({ name }) => foldCase(name))),
  );
  return {
    *around(step, work) {
      const mark = catalogue.changes.length;
      yield* work;
      yield* catalogue.update();
      const names = new Set(catalogue.changes.slice(mark));
      for (const { type, name } of bodiesUsing(catalogue, names)) {
        if (type === "view") names.add(foldCase(name));
      }
      const before = new Map(
        [...names].filter((name) => known.has(name))
          .map((name) => [name, known.get(name)!] as const).sort(([, a], [, b]) => a.row - b.row),
      );
      const after = yield* readRelations(connection, catalogue, names);
      for (const name of names) known.delete(name);
      for (const [name, relation] of after) known.set(name, relation);
      inspect(step, [...findBreaks(before, after), ...breaks.splice(0)], before, after);
    },
  };
}

/** Whether the entry breaks older programs on purpose. */
export function acceptsBreaks({ breaking, sql }: Entry): boolean {
  return breaking || directivesOf(sql ?? "", "sqlite", "breaking").length > 0;
}

/** The inspector of `enforceCompatibility`. */
export function refuseBreaks({ entry }: Step, breaks: string[]): void {
  if (breaks.length === 0 || acceptsBreaks(entry)) return;
  const consent = entry.run ? "set `breaking: true`" : 'add the comment "-- evolvebox: breaking"';
  const list = breaks.join("; ");
  const reason = `it would break an older program: ${list}. To accept that, ${consent}`;
  throw entryError(entry, reason, { code: "incompatible" });
}
