import { type Connection, queryRows, queryValue } from "../../core/connection.ts";
import type { Entry } from "../../core/entry.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { quoteText } from "../../sql/names.ts";
import { foldCase, quoteName } from "../../sql/tokenizer.ts";
import { type Catalogue, type ForeignKey, joinedWith, type SchemaObject } from "./catalogue.ts";
import { faultsOf } from "./faults.ts";

/** The rows of `table` that hold one key which `parent` lacks. */
export interface Orphans {
  readonly table: string;
  readonly parent: string;
  /** The key in hexadecimal, or `MISMATCH`. A rebuild changes row ids, but keeps this. */
  readonly key: string;
  readonly count: number;
}

/** The violations in a database, and the names of its tables in folded case. */
export interface Survey {
  readonly orphans: readonly Orphans[];
  readonly tables: ReadonlySet<string>;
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

/** Finds every violation of a foreign key. */
export function* surveyForeignKeys(connection: Connection, catalogue: Catalogue): Task<Survey> {
  yield* catalogue.update();
  const tables = catalogue.all.filter(({ type }) => type === "table");
  return {
    orphans: yield* findOrphans(connection, tables),
    tables: new Set(tables.map(({ name }) => foldCase(name))),
  };
}

/** Finds the violations in these tables. */
export function* findOrphans(
  connection: Connection,
  tables: readonly SchemaObject[],
): Task<Orphans[]> {
  const children = tables.filter(({ keys }) => keys.length > 0);
  const violated = new Set<string>();
  const faults = yield* faultsOf(connection, children, function* (some) {
    const sql = `SELECT DISTINCT item.rowid AS position, it.fkid
      ${joinedWith(some, "pragma_foreign_key_check(item.name, 'main') it")}`;
    for (const row of yield* queryRows(connection, sql)) violated.add(row.join());
  });
  const orphans: Orphans[] = [];
  for (const child of children) {
    const table = child.name, fault = faults.get(child);
    if (fault !== undefined) {
      const parent = /foreign key mismatch.* referencing "(.*)"/s.exec(fault)?.[1];
      if (parent === undefined) throw new Error(fault);
      orphans.push({ table, parent: parent.replaceAll('""', '"'), key: MISMATCH, count: 1 });
    }
    for (const foreignKey of child.keys) {
      if (fault === undefined && !violated.has(`${child.row},${foreignKey.id}`)) continue;
      for (const [key, count] of yield* countByKey(connection, foreignKey)) {
        orphans.push({ table, parent: foreignKey.parent, key: String(key), count: Number(count) });
      }
    }
  }
  return orphans;
}

/** Each key that has no parent, or each of `reused` that has one, and how many rows hold it. */
export function* countByKey(
  connection: Connection,
  key: ForeignKey,
  reused?: readonly string[],
): Task<unknown[][]> {
  const describe = `SELECT it.name, it.pk FROM main.sqlite_master item
    CROSS JOIN pragma_table_xinfo(item.name, 'main') it
    WHERE item.type = 'table' AND item.name = ${quoteText(key.parent)} COLLATE NOCASE ORDER BY pk`;
  const columns = yield* queryRows(connection, describe);
  const children = key.from.map((name) => `child.${quoteName(name)}`);
  const hex = children.map((column) => `hex(${column})`).join(" || ',' || ");
  const conditions = children.map((column) => `${column} IS NOT NULL`);
  if (reused) conditions.push(`${hex} IN (${reused.map(quoteText)})`);
  if (columns.length > 0) {
    const names = columns.map(([name]) => foldCase(String(name)));
    const primaryKey = names.filter((_, at) => Number(columns[at][1]) > 0);
    const targets = key.from.map((_, at) =>
      key.to.length > 0 ? foldCase(key.to[at]) : primaryKey[at]
    );
    if (!targets.every((name) => names.includes(name))) return [];
    conditions.push(`${reused ? "" : "NOT "}${hasParent(key.parent, targets, children)}`);
  } else if (reused) return [];
  return yield* queryRows(
    connection,
    `SELECT ${hex} AS missing, count(*) AS held FROM main.${quoteName(key.child.name)} child
      WHERE ${conditions.join(" AND ")} GROUP BY 1`,
  );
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

/** The violations that `after` has and `before` did not. */
export function newViolations(before: Survey, after: Survey): Orphans[] {
  // A table that only one survey has may have been renamed, so all such tables count as one.
  const nameIn = (name: string) => {
    const folded = foldCase(name);
    return before.tables.has(folded) === after.tables.has(folded) ? folded : null;
  };
  const identify = ({ table, parent, key }: Orphans) =>
    JSON.stringify([nameIn(table), nameIn(parent), key]);

  const allowed = new Map<string, number>();
  for (const old of before.orphans) {
    allowed.set(identify(old), (allowed.get(identify(old)) ?? 0) + old.count);
  }
  return after.orphans.flatMap((orphans) => {
    const old = allowed.get(identify(orphans)) ?? 0;
    allowed.set(identify(orphans), Math.max(old - orphans.count, 0));
    return orphans.count > old ? { ...orphans, count: orphans.count - old } : [];
  });
}

export function describeViolations(violations: readonly Orphans[]): string {
  const counts = new Map<string, number>();
  const faults: string[] = [];
  for (const { table, parent, key, count } of violations) {
    if (key === MISMATCH) {
      faults.push(`the foreign key of ${table} would refer to no unique key of ${parent}`);
    } else {
      const what = `of ${table} would have no parent in ${parent}`;
      counts.set(what, (counts.get(what) ?? 0) + count);
    }
  }
  for (const [what, count] of counts) faults.push(`${count} ${count > 1 ? "rows" : "row"} ${what}`);
  return faults.join("; ");
}
