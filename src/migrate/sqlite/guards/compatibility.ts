import type { Entry } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import type { Task } from "../../core/task.ts";
import { directivesOf } from "../../sql/directives.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import { bodiesUsing } from "../schema/bodies.ts";
import {
  type Column,
  readRelations,
  type Relation,
  type Schema,
  type UniqueKey,
} from "../schema/relations.ts";
import type { SqliteStep } from "../step.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

/** Is shown what each entry changes, as it was and as it is, and what the entry breaks. */
export type Inspector = (step: SqliteStep, breaks: string[], before: Schema, after: Schema) => void;

/** Shows the inspector the tables and views that each step has changed. */
export function* compareSchemas(
  { connection, catalogue, breaks }: GuardContext,
  inspect: Inspector,
): Task<SqliteGuard> {
  yield* catalogue.update();
  const all = catalogue.all.map(({ name }) => foldCase(name));
  const known = new Map(yield* readRelations(connection, catalogue, all));
  return {
    *around(step, work) {
      const mark = catalogue.changes.length;
      yield* work;
      yield* catalogue.update();
      const names = new Set(catalogue.changes.slice(mark));
      for (const { type, name } of bodiesUsing(catalogue, names)) {
        if (type === "view") names.add(foldCase(name));
      }
      const old = [...names].flatMap((name) => known.get(name) ?? []).sort((a, b) => a.row - b.row);
      const before = new Map(old.map((relation) => [foldCase(relation.name), relation]));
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
export function refuseBreaks({ entry }: SqliteStep, breaks: string[]): void {
  if (breaks.length === 0 || acceptsBreaks(entry)) return;
  const consent = entry.run ? "set `breaking: true`" : 'add the comment "-- evolvebox: breaking"';
  const list = breaks.join("; ");
  const reason = `it would break an older program: ${list}. To accept that, ${consent}`;
  throw entryError(entry, reason, { code: "incompatible" });
}

/** What a program written for `before` could no longer do on `after`. */
function findBreaks(before: Schema, after: Schema): string[] {
  return [...before].flatMap(([key, old]) => [...relationBreaks(old, after.get(key))]);
}

function* relationBreaks(old: Relation, now: Relation | undefined): Generator<string> {
  if (old.fault !== undefined) return;
  if (now === undefined) return yield `${old.kind} ${old.name} is dropped or renamed`;
  if (now.fault !== undefined) return yield `${old.kind} ${old.name} no longer works: ${now.fault}`;
  if (old.kind === "table" && now.kind === "view" && now.attachments.length === 0) {
    yield `table ${old.name} becomes a view that cannot be written to`;
  }

  for (const [key, column] of old.columns) {
    if (!now.columns.has(key)) yield `column ${old.name}.${column.name} is dropped or renamed`;
  }
  for (const [key, column] of now.columns) {
    for (const change of columnBreaks(old.columns.get(key), column, old.kind === "table")) {
      yield `column ${now.name}.${column.name} ${change}`;
    }
  }
  if (old.kind === "view") return;
  for (const key of now.uniqueKeys) {
    if (canReject(key, old, now)) {
      yield `table ${now.name} gets a unique constraint on ${key.label}`;
    }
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

function isRequired({ notNull, filled }: Column): boolean {
  return notNull && !filled;
}

/** Whether `key` could reject a row that an older program was able to write. */
function canReject(key: UniqueKey, old: Relation, now: Relation): boolean {
  // An older program leaves a new column out. It is then NULL, or a fresh row id: never a clash.
  const neverClashes = key.columns.some((name) => {
    if (name === null || old.columns.has(name)) return false;
    const column = now.columns.get(name)!;
    return column.rowId || !column.filled;
  });
  return !neverClashes && !old.uniqueKeys.some((oldKey) => implies(oldKey, key));
}

/** Rows that differ in some columns also differ in any larger set of columns. */
function implies(old: UniqueKey, now: UniqueKey): boolean {
  if (old.definition !== undefined) return old.definition === now.definition;
  return old.columns.every((name, oldAt) =>
    now.columns.some((other, at) =>
      other === name && ["BINARY", old.collations[oldAt]].includes(now.collations[at])
    )
  );
}
