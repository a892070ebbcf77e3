import { tokensOf } from "../../sql/tokenizer.ts";
import type { Catalogue } from "./catalogue.ts";
import type { Column, Relation, UniqueKey } from "./relations.ts";

/** What a program written for `old` could no longer do. */
export function* breaksOf(catalogue: Catalogue, old: Relation, now?: Relation): Generator<string> {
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
