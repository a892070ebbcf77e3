import { type Connection, queryRows, queryValue } from "../../core/connection.ts";
import type { Entry } from "../../core/entry.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { quoteText } from "../../sql/names.ts";
import { quoteName } from "../../sql/tokenizer.ts";
import { type Catalogue, joinedWith, type SchemaObject } from "./catalogue.ts";
import type { ForeignKey } from "./definition.ts";
import { faultsOf } from "./faults.ts";
import { readRelations, targetOf } from "./relations.ts";

/** The rows of a child that hold one value which the key's parent lacks. */
export interface Orphans {
  readonly key: ForeignKey;
  /** In hexadecimal, or `MISMATCH`. A rebuild changes row ids, but keeps this. */
  readonly value: string;
  readonly count: number;
}

/** Stands for a foreign key that points at no unique columns, which fails every write. */
export const MISMATCH = "mismatch";

export const TO_SKIP =
  'To skip this check, set the option foreignKeys to "off" (--foreign-keys off)';

/** The error for a run that would break a foreign key. */
export function keyError(reason: string, entry?: Entry, details?: { cause: unknown }): Error {
  const message = `Cannot commit the migrations: ${reason}`;
  return new MigrationError(message, { code: "foreign-key", index: entry?.index, ...details });
}

/** Whether SQLite is enforcing foreign keys. */
export function* keysAreOn(connection: Connection): Task<boolean> {
  return Number(yield* queryValue(connection, "PRAGMA foreign_keys")) !== 0;
}

/** Finds the violations in these tables. */
export function* findOrphans(catalogue: Catalogue, tables: SchemaObject[]): Task<Orphans[]> {
  const { connection } = catalogue, children = tables.filter(({ keys }) => keys.length > 0);
  const violated = new Set<string>();
  const isViolated = ({ row }: SchemaObject, id: number) => violated.has(`${row},${id}`);
  const faults = yield* faultsOf(connection, children, function* (some) {
    const sql = `SELECT DISTINCT item.rowid AS position, it.fkid
      ${joinedWith(some, "pragma_foreign_key_check(item.name, 'main') it")}`;
    for (const row of yield* queryRows(connection, sql)) violated.add(row.join());
  });
  const mismatches = [...faults].map(([{ keys }, fault]) => {
    const key = keys.find((it) => fault.includes(`referencing ${quoteName(it.parentLabel)}`));
    if (key === undefined) throw new Error(fault);
    return { key, value: MISMATCH, count: 1 };
  });
  // SQLite numbers a table's keys from the last one written, and checks none after a mismatch.
  const suspectsOf = (child: SchemaObject) =>
    child.keys.toReversed().filter((_, id) => faults.has(child) || isViolated(child, id));
  return [...mismatches, ...yield* countChildren(catalogue, children.flatMap(suspectsOf))];
}

/** Each value of these keys that has no parent, or else each of `reused` that has one. */
export function* countChildren(
  catalogue: Catalogue,
  keys: readonly ForeignKey[],
  reused?: readonly string[],
): Task<Orphans[]> {
  const parents = yield* readRelations(catalogue, keys.map(({ parent }) => parent));
  const found: Orphans[] = [];
  for (const key of keys) {
    const parent = parents.get(key.parent);
    const columns = key.from.map((it) => `child.${quoteName(it)}`);
    const to = parent?.type === "table" ? targetOf(key, parent) : undefined;
    if (to && !key.from.every((_, at) => parent!.columns.has(to[at]))) continue;
    const isFound = to ? hasParent(key.parent, to.slice(0, columns.length), columns) : "0";
    const hex = columns.map((column) => `hex(${column})`).join(" || ',' || ");
    const sql = `SELECT ${hex} AS missing, count(*) AS held FROM main.${quoteName(key.child)} child
      WHERE ${columns.map((column) => `${column} IS NOT NULL`).join(" AND ")}
      AND ${reused ? `${hex} IN (${reused.map(quoteText)}) AND` : "NOT"} ${isFound} GROUP BY 1`;
    for (const [value, count] of yield* queryRows<string[]>(catalogue.connection, sql)) {
      found.push({ key, value, count: Number(count) });
    }
  }
  return found;
}

/** SQL for whether a table has a row with these values in these columns. */
export function hasParent(
  table: string,
  columns: readonly string[],
  values: readonly string[],
): string {
  // The plus drops the child's affinity: a foreign key compares as the parent's column does.
  const match = columns.map((name, at) => `_evolvebox_parent.${quoteName(name)} = +${values[at]}`);
  return `EXISTS (SELECT 1 FROM main.${quoteName(table)} _evolvebox_parent
    WHERE ${match.join(" AND ")})`;
}
