/**
 * A synchronous SQLite connection: `node:sqlite`, better-sqlite3 and `bun:sqlite` all fit.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrate, type SqliteDatabase } from "@evolvebox/core";
 *
 * const db: SqliteDatabase = new DatabaseSync(":memory:");
 * equal(migrate(db, [(db) => db.exec("CREATE TABLE pet (name TEXT)")]).to, 1);
 * ```
 */
export interface SqliteDatabase {
  /** Runs SQL. */
  exec(sql: string): unknown;
  /** Compiles one statement. */
  prepare(sql: string): {
    all(...parameters: unknown[]): unknown[];
    run(...parameters: unknown[]): unknown;
  };
}
