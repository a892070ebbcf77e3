import { foldCase, unquote } from "../sql/tokenizer.ts";
import { addedColumn, type Change, copiesFrom, depthsOf } from "./change.ts";
import type { Schema } from "./schema/relations.ts";

const ONLY_EMPTY = "which passes only on an empty table";

/** What goes well on an empty scratch database, and badly on one that is in use. */
export function findWarnings(changes: Change[], before: Schema, after: Schema): string[] {
  return [
    ...addedColumnWarnings(changes, before),
    ...lostRowsWarnings(changes, before, after),
    ...tightenedColumnWarnings(before, after),
  ];
}

function* addedColumnWarnings(changes: Change[], before: Schema): Generator<string> {
  for (const change of changes) {
    const table = before.get(change.name);
    if (table === undefined || change.action !== "ALTER" || change.rest[0] !== "ADD") continue;
    const [name, ...definition] = addedColumn(change);
    const fault = faultWithRows(definition.map(foldCase));
    if (fault) yield `column ${table.label}.${unquote(name)} is added ${fault}`;
  }
}

function faultWithRows(definition: readonly string[]): string | undefined {
  const depths = depthsOf(definition), outer = definition.filter((_, at) => depths[at] === 0);
  if (outer.includes("AS")) {
    return outer.includes("STORED") ? `as a STORED column, ${ONLY_EMPTY}` : undefined;
  }
  const at = definition.findIndex((token, i) => token === "DEFAULT" && definition[i - 1] !== "SET");
  const last = depths.indexOf(depths[at], at + 1);
  const value = at < 0 ? ["NULL"] : definition.slice(at + 1, last + 1);
  const bare = value.filter((token) => token !== "(" && token !== ")");
  if (bare[0] === "NULL") {
    const notNull = outer.some((token, i) => token === "NOT" && outer[i + 1] === "NULL");
    return notNull ? `as NOT NULL without a default, ${ONLY_EMPTY}` : undefined;
  }
  if (bare[0].startsWith("CURRENT_") || (value[0] === "(" && !isLiteral(bare))) {
    return `with a default that is not constant, ${ONLY_EMPTY}`;
  }
  return outer.includes("REFERENCES")
    ? `with both a foreign key and a default, ${ONLY_EMPTY} while foreign keys are on`
    : undefined;
}

function isLiteral(tokens: readonly string[]): boolean {
  const shape = tokens.map((token) => token[0] === "'" ? "'" : token).join("");
  return /^(CAST)?[+-]*(X?'|TRUE|FALSE|[\d.][\w.]*(E[+-]\d+)?)(AS\w+)?$/.test(shape);
}

function* lostRowsWarnings(changes: Change[], before: Schema, after: Schema): Generator<string> {
  for (const [at, { action, type, name }] of changes.entries()) {
    if (action !== "DROP" || type !== "table" || after.get(name)?.type !== "table") continue;
    const copied = changes.slice(0, at).some((it) =>
      copiesFrom(it, name) || (it.renamedTo && [it.name, it.renamedTo].includes(name))
    );
    const old = before.get(name)?.label;
    if (old && !copied) {
      yield `table ${old} is dropped and created again, and its rows are not copied`;
    }
  }
}

function* tightenedColumnWarnings(before: Schema, after: Schema): Generator<string> {
  for (const [tableKey, table] of after) {
    for (const [key, column] of table.columns) {
      const old = before.get(tableKey)?.columns.get(key);
      if (!old || old.notNull || !column.notNull || column.rowId) continue;
      yield `column ${table.label}.${column.label} becomes NOT NULL, which fails if a NULL is ` +
        "copied or written into it";
    }
  }
}
