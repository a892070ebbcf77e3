import type { Column, Relation, Schema, UniqueKey } from "../schema/relations.ts";

/** What a program written for `before` could no longer do on `after`. */
export function findBreaks(before: Schema, after: Schema): string[] {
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
