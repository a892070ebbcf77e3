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

/**
 * Any connection that `migrate` takes: a {@linkcode SqliteDatabase}, a `Database` of sql.js, or an
 * `oo1.DB` of `@sqlite.org/sqlite-wasm`. Those two give a statement's rows one step at a time.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { type AnySqliteDatabase, migrate } from "@evolvebox/core";
 *
 * function upgrade(db: AnySqliteDatabase): number {
 *   return migrate(db, [(db) => db.exec("CREATE TABLE pet (name TEXT)")]).to;
 * }
 * equal(upgrade(new DatabaseSync(":memory:")), 1);
 * ```
 */
export type AnySqliteDatabase = SqliteDatabase | {
  exec(sql: string): unknown;
  prepare(sql: string): { step(): boolean } & ({ free(): unknown } | { finalize(): unknown });
};
