// The calls that work on every synchronous client. Their statements are whole or stepped.
import { valuesOf } from "../../core/connection.ts";
import type { AnySqliteDatabase } from "../../core/sqlite_database.ts";

/** A value that every client binds. A blob also comes back as a `Uint8Array`. */
export type SqliteValue = string | number | Uint8Array | null;
type Values = readonly SqliteValue[];
type Client = AnySqliteDatabase | DurableStorage;

/**
 * The `ctx.storage` of a Cloudflare Durable Object that has SQLite.
 *
 * @example
 * ```ts ignore
 * import type { DurableStorage, Migration } from "@evolvebox/core";
 *
 * const seed: Migration<DurableStorage> = (storage) =>
 *   void storage.sql.exec("INSERT INTO pet VALUES (?)", "Rex");
 * ```
 */
export interface DurableStorage {
  /** Runs SQL, with a value for each `?`. */
  readonly sql: { exec(sql: string, ...parameters: unknown[]): { raw(): Iterable<unknown[]> } };
  /** Keeps all that `work` writes or, if it throws, none of it. */
  transactionSync<T>(work: () => T): T;
}

export function isDurableStorage(db: unknown): db is DurableStorage {
  return typeof Object(db).transactionSync === "function" && "sql" in Object(db);
}

/** Of `node:sqlite`, better-sqlite3 and `bun:sqlite`. Only the first has `setReadBigInts`. */
interface Whole {
  all(...parameters: unknown[]): unknown;
  run(...parameters: unknown[]): unknown;
  setReadBigInts?(on: boolean): void;
  /** Whether it stands for a stepped statement, which its first call frees. */
  isStepped?: boolean;
}

/** Of sql.js, which has `free`, and sqlite-wasm, which has `finalize`. No collector frees one. */
interface Stepped {
  bind(parameters: readonly unknown[]): unknown;
  step(): boolean;
  get(row?: unknown[]): unknown[];
  free?(): unknown;
  finalize?(): unknown;
}

/** Open while the runner calls a function, to show whether the transaction is still the same. */
export const RUNNER_SAVEPOINT = "evolvebox";

/** A statement keeps a copy of its blob until it is collected, so the last one is used again. */
const blobWrites = new WeakMap<object, { sql: string; statement: WeakRef<Whole> }>();

const MAY_BE_QUERY = /^(SELECT|WITH|VALUES)\b/i;
// No other pragma works row by row, and some act when they are compiled.
const FREES_PAGE_BY_PAGE = /^PRAGMA\b.*incremental_vacuum/is;

/**
 * A query's rows, each as an array. Its columns must have different names. An integer is a
 * `bigint` if the connection was opened that way.
 */
export function selectRows(db: Client, sql: string, parameters: Values = []): unknown[][] {
  const rows = prepare(db, sql).all(...parameters);
  if (Array.isArray(rows)) return rows.map(valuesOf);
  throw notAtOnce(rows);
}

/** Runs one statement that writes, with a value for each `?`. */
export function runBound(db: Client, sql: string, parameters: Values): void {
  const hasBlob = parameters.some((value) => value instanceof Uint8Array);
  const last = hasBlob ? blobWrites.get(db) : undefined;
  const known = last?.sql === sql ? last.statement.deref() : undefined;
  try {
    if (known !== undefined) return void known.run(...parameters);
  } catch (error) {
    // `node:sqlite` can close a connection and open it again.
    if (!/finalized/.test(String(error))) throw error;
  }
  const statement = prepare(db, sql);
  if (hasBlob && !statement.isStepped) {
    blobWrites.set(db, { sql, statement: new WeakRef(statement) });
  }
  statement.run(...parameters);
}

/**
 * Runs one statement of any kind. The `exec` of Deno and of sqlite-wasm stops at the first row, so
 * a `SELECT` or a pragma would be half done, and that of sql.js holds every row in memory.
 */
export function runToEnd(db: AnySqliteDatabase, sql: string): void {
  const isQuery = MAY_BE_QUERY.test(sql);
  if (!isQuery && !FREES_PAGE_BY_PAGE.test(sql)) return void db.exec(sql);
  const statement = prepare(db, sql);
  if (statement.isStepped) statement.run();
  else if (statement.setReadBigInts === undefined) db.exec(sql);
  else if (!isQuery) statement.all();
  else (prepareDrain(db, sql) ?? statement).run();
}

/** The value of a pragma. */
export function readPragma(db: AnySqliteDatabase, name: string): unknown {
  return selectRows(db, `PRAGMA ${name}`)[0]?.[0];
}

/** Whether a transaction is open. */
export function inTransaction(db: AnySqliteDatabase): boolean {
  const flags = db as { isTransaction?: unknown; inTransaction?: unknown };
  const flag = flags.isTransaction ?? flags.inTransaction;
  if (typeof flag === "boolean") return flag;
  // An asynchronous client fails here, before it is sent a BEGIN that nobody would wait for.
  selectRows(db, "SELECT 1");
  try {
    db.exec("BEGIN");
  } catch (error) {
    if (/within a transaction/.test(String(error))) return true;
    throw error;
  }
  db.exec("ROLLBACK");
  return false;
}

function prepare(db: Client, sql: string): Whole {
  if (isDurableStorage(db)) {
    const asBytes = (value: unknown) =>
      value instanceof ArrayBuffer ? new Uint8Array(value) : value;
    const all = (...values: unknown[]) =>
      Array.from(db.sql.exec(sql, ...values).raw(), (row) => row.map(asBytes));
    return { all, run: all };
  }
  // Once closed, sql.js would say "out of memory".
  if ("iterateStatements" in db && "db" in db && db.db === null) throw new Error("it is closed");
  if (takesArrays(db)) {
    return { all: (...values) => db.all(sql, values), run: (...values) => db.run(sql, values) };
  }
  const statement: Partial<Whole & Stepped> | undefined = db.prepare(sql);
  if (typeof statement?.all === "function") return statement as Whole;
  if (typeof statement?.step === "function") return asWhole(statement as Stepped);
  throw notAtOnce(statement);
}

/** node-sqlite3-wasm. Its statements look whole, and would bind only their first argument. */
function takesArrays(
  db: object,
): db is Record<"all" | "run", (sql: string, values: unknown[]) => unknown> {
  return "all" in db && "isOpen" in db && "inTransaction" in db && !("isTransaction" in db);
}

function asWhole(statement: Stepped): Whole {
  function stepThrough(parameters: unknown[], rows?: unknown[][]): unknown {
    try {
      if (parameters.length > 0) statement.bind(parameters);
      // sqlite-wasm fills the array that it is given, and sql.js would bind it.
      while (statement.step()) rows?.push(statement.free ? statement.get() : statement.get([]));
      return rows;
    } finally {
      if (statement.free) statement.free();
      else statement.finalize?.();
    }
  }
  return { isStepped: true, all: (...it) => stepThrough(it, []), run: (...it) => stepThrough(it) };
}

/**
 * A statement that computes every row of a query and gives one. `all` would hold them in memory,
 * and Deno's `iterate` ends silently at an error.
 */
function prepareDrain(db: AnySqliteDatabase, query: string): Whole | undefined {
  try {
    return db.prepare(
      `WITH _evolvebox_rows AS MATERIALIZED (${query}\n) SELECT count(*) FROM _evolvebox_rows`,
    ) as Whole;
  } catch (error) {
    if (!/syntax error/.test(String(error))) throw error;
    // It is a write that starts with WITH, and those do all their work in the first step.
    return undefined;
  }
}

/** The error for a client whose answer is no statement, or no rows. */
function notAtOnce(answer: unknown): Error {
  if (!(answer instanceof Promise)) {
    return new Error("the client's statements have neither an all() that gives rows nor a step()");
  }
  answer.catch(() => {});
  return new Error(
    "the client answers with promises, which only migrateAsync waits for. Wrap it in " +
      "sqliteDriver(), or open the file with a synchronous client",
  );
}
