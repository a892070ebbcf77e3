import { type MigrationConnection, valuesOf } from "../../core/connection.ts";
import { openTransactionError } from "../../core/failure.ts";
import type { SqliteDatabase } from "../../core/sqlite_database.ts";

/** Only a statement of `node:sqlite` has this method. */
type Prepared = ReturnType<SqliteDatabase["prepare"]> & { setReadBigInts?(on: boolean): void };

const LONGEST_BUSY_TIMEOUT = 0x7fff_ffff;
const MAY_BE_QUERY = /^(SELECT|WITH|VALUES)\b/i;
// No other pragma works row by row, and some act when they are compiled.
const FREES_PAGE_BY_PAGE = /^PRAGMA\b.*incremental_vacuum/is;

/** Refuses what is no synchronous connection, before anything is sent to it. */
export function checkDatabase(db: SqliteDatabase): void {
  if (typeof db?.exec !== "function" || typeof db.prepare !== "function") {
    throw new TypeError(
      "Cannot use the database: it must be an open SQLite connection, with exec() and " +
        "prepare(). For PostgreSQL and libSQL, use migrateAsync",
    );
  }
}

/** The value of a pragma, in whichever shape the connection gives rows. */
export function readPragma(db: SqliteDatabase, name: string): unknown {
  return valuesOf(db.prepare(`PRAGMA ${name}`).all()[0])[0];
}

/** Whether a transaction is open. */
export function inTransaction(db: SqliteDatabase): boolean {
  const flags = db as { isTransaction?: unknown; inTransaction?: unknown };
  const flag = flags.isTransaction ?? flags.inTransaction;
  if (typeof flag === "boolean") return flag;
  try {
    db.exec("BEGIN");
  } catch (error) {
    if (/within a transaction/.test(String(error))) return true;
    throw error;
  }
  db.exec("ROLLBACK");
  return false;
}

/** Deno's `exec` stops at a statement's first row, so a `SELECT` or a pragma would be half done. */
function runToEnd(db: SqliteDatabase, sql: string): void {
  const isQuery = MAY_BE_QUERY.test(sql);
  if (!isQuery && !FREES_PAGE_BY_PAGE.test(sql)) return void db.exec(sql);
  const statement: Prepared = db.prepare(sql);
  if (statement.setReadBigInts === undefined) db.exec(sql);
  else if (!isQuery) statement.all();
  else (prepareDrain(db, sql) ?? statement).run();
}

/**
 * A statement that computes every row of a query and gives one. `all` would hold them in memory,
 * and Deno's `iterate` ends silently at an error.
 */
function prepareDrain(db: SqliteDatabase, query: string): Prepared | undefined {
  try {
    return db.prepare(
      `WITH _evolvebox_rows AS MATERIALIZED (${query}\n) SELECT count(*) FROM _evolvebox_rows`,
    );
  } catch {
    // It is a write that starts with WITH, and those do all their work in the first step.
    return undefined;
  }
}

/** Borrows a connection for one run. Every setting that the run changes is put back. */
export function connectSqlite<Db extends SqliteDatabase>(
  db: Db,
  timeout: number,
): MigrationConnection<Db> {
  if (inTransaction(db)) throw openTransactionError();
  const busyTimeout = Number(readPragma(db, "busy_timeout"));
  db.exec(`PRAGMA busy_timeout = ${Math.min(Math.ceil(timeout), LONGEST_BUSY_TIMEOUT)}`);
  const undo: string[] = [];
  const restore = () => undo.splice(0).forEach((sql) => db.exec(sql));

  return {
    handle: db,
    run(sql, parameters) {
      if (parameters) db.prepare(sql).run(...parameters);
      else runToEnd(db, sql);
    },
    query: (sql) => db.prepare(sql).all().map(valuesOf),
    begin(keysOff) {
      // Without a journal on disk, a crash or even a rollback would corrupt the file.
      const journal = readPragma(db, "main.journal_mode");
      if (journal === "off" || journal === "memory") {
        undo.push(`PRAGMA main.journal_mode = ${journal}`);
        db.exec("PRAGMA main.journal_mode = MEMORY; PRAGMA main.journal_mode = DELETE");
      }
      // Inside a transaction this pragma is ignored.
      if (keysOff && Number(readPragma(db, "foreign_keys")) !== 0) {
        undo.push("PRAGMA foreign_keys = ON");
        db.exec("PRAGMA foreign_keys = OFF");
      }
      db.exec("BEGIN EXCLUSIVE");
    },
    commit() {
      db.exec("COMMIT");
      restore();
    },
    rollback() {
      if (inTransaction(db)) db.exec("ROLLBACK");
      restore();
    },
    close: () => void db.exec(`PRAGMA busy_timeout = ${busyTimeout}`),
  };
}
