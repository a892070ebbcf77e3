import { type Connection, queryRows, queryValue } from "../../core/connection.ts";
import { messageOf } from "../../core/failure.ts";
import { type Task, wait } from "../../core/task.ts";
import { foldCase, quoteName } from "../../sql/tokenizer.ts";

/** The rows of `table` that hold one key which `parent` lacks. */
interface Orphans {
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

type ForeignKey = { id: number; parent: string; from: string[]; to: (string | null)[] };

/** Stands for a foreign key that points at no unique columns, which fails every write. */
const MISMATCH = "mismatch";

/** Whether SQLite is enforcing foreign keys. */
export function* keysAreOn(connection: Connection): Task<boolean> {
  return Number(yield* queryValue(connection, "PRAGMA foreign_keys")) !== 0;
}

/** Finds every violation of a foreign key. */
export function* surveyForeignKeys(connection: Connection): Task<Survey> {
  const rows = yield* queryRows(
    connection,
    "SELECT name, sql LIKE '%references%' AS refers FROM main.sqlite_master WHERE type = 'table'",
  );
  const tables = new Set(rows.map(([name]) => foldCase(String(name))));
  const orphans: Orphans[] = [];
  for (const [name, refers] of rows) {
    if (Number(refers) === 0) continue;
    const table = String(name);
    let violated: number[] | undefined;
    try {
      const check = `SELECT DISTINCT fkid FROM pragma_foreign_key_check(${quote(table)}, 'main')`;
      violated = (yield* wait(connection.query(check))).map(([id]) => Number(id));
      if (violated.length === 0) continue;
    } catch (error) {
      const mismatch = /foreign key mismatch.* referencing "(.*)"/s.exec(messageOf(error));
      if (!mismatch) throw error;
      orphans.push({ table, parent: mismatch[1].replaceAll('""', '"'), key: MISMATCH, count: 1 });
    }
    for (const foreignKey of yield* foreignKeysOf(connection, table)) {
      if (violated && !violated.includes(foreignKey.id)) continue;
      for (const [key, count] of yield* missingKeys(connection, table, foreignKey)) {
        orphans.push({ table, parent: foreignKey.parent, key: String(key), count: Number(count) });
      }
    }
  }
  return { orphans, tables };
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

function* foreignKeysOf(connection: Connection, table: string): Task<Iterable<ForeignKey>> {
  const rows = yield* queryRows(
    connection,
    `SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(${quote(table)}, 'main')
      ORDER BY id, seq`,
  );
  const keys = new Map<number, ForeignKey>();
  for (const [number, parent, from, to] of rows) {
    const id = Number(number);
    const key = keys.get(id) ?? { id, parent: String(parent), from: [], to: [] };
    key.from.push(String(from));
    key.to.push(to as string | null);
    keys.set(id, key);
  }
  return keys.values();
}

/** Each key that has no parent, and how many rows hold it. */
function* missingKeys(connection: Connection, table: string, key: ForeignKey): Task<unknown[][]> {
  const columns = yield* queryRows(
    connection,
    `SELECT name, pk FROM pragma_table_xinfo(${quote(key.parent)}, 'main') ORDER BY pk`,
  );
  const children = key.from.map((name) => `child.${quoteName(name)}`);
  const conditions = children.map((column) => `${column} IS NOT NULL`);
  if (columns.length > 0) {
    const names = columns.map(([name]) => foldCase(String(name)));
    const primaryKey = names.filter((_, at) => Number(columns[at][1]) > 0);
    const targets = key.to.map((name, at) => name === null ? primaryKey[at] : foldCase(name));
    if (!targets.every((name) => names.includes(name))) return [];
    // The plus drops the child's affinity: a foreign key compares as the parent's column does.
    const match = targets.map((name, at) => `parent.${quoteName(name)} = +${children[at]}`);
    conditions.push(
      `NOT EXISTS (SELECT 1 FROM main.${quoteName(key.parent)} parent WHERE ${
        match.join(" AND ")
      })`,
    );
  }
  return yield* queryRows(
    connection,
    `SELECT ${children.map((column) => `hex(${column})`).join(" || ',' || ")} AS missing,
      count(*) AS held FROM main.${quoteName(table)} child
      WHERE ${conditions.join(" AND ")} GROUP BY 1`,
  );
}

/** Says which violations `after` has that `before` did not, if there are any. */
export function describeNewViolations(before: Survey, after: Survey): string | undefined {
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
  const counts = new Map<string, number>();
  const faults: string[] = [];
  for (const orphans of after.orphans) {
    const { table, parent, key, count } = orphans;
    const old = allowed.get(identify(orphans)) ?? 0;
    allowed.set(identify(orphans), Math.max(old - count, 0));
    if (count <= old) continue;
    if (key === MISMATCH) {
      faults.push(`the foreign key of ${table} would refer to no unique key of ${parent}`);
    } else {
      const what = `of ${table} would have no parent in ${parent}`;
      counts.set(what, (counts.get(what) ?? 0) + count - old);
    }
  }
  for (const [what, count] of counts) faults.push(`${count} ${count > 1 ? "rows" : "row"} ${what}`);
  return faults.length > 0 ? faults.join("; ") : undefined;
}
