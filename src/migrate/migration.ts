import type { SqliteDatabase } from "./core/sqlite_database.ts";

/**
 * A migration written in SQL, of any number of statements.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrate, type SqlMigration } from "@evolvebox/core";
 *
 * const pets: SqlMigration = { name: "pets", sql: "CREATE TABLE pet (name TEXT)" };
 * equal(migrate(new DatabaseSync(":memory:"), [pets]).applied[0].name, "pets");
 * ```
 */
export interface SqlMigration {
  /** With a name, the entry is recorded, and a later edit, move or removal is refused. */
  readonly name?: string;
  /** The statements. */
  readonly sql: string;
  /** `false` runs it outside a transaction on PostgreSQL. SQLite and libSQL never need to. */
  readonly transaction?: boolean;
  /** Accepts that it breaks older programs, as the comment `-- evolvebox: breaking` does. */
  readonly breaking?: boolean;
}

/**
 * One entry of a list: SQL, a function, or a function with a name. A function receives the
 * database, inside the run's transaction.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrate, type Migration } from "@evolvebox/core";
 *
 * const migrations: Migration<DatabaseSync>[] = [
 *   { name: "pets", sql: "CREATE TABLE pet (name TEXT)" },
 *   (db) => db.prepare("INSERT INTO pet VALUES (?)").run("Rex"),
 *   { name: "shout", run: (db) => db.exec("UPDATE pet SET name = upper(name)") },
 * ];
 * const db = new DatabaseSync(":memory:");
 * migrate(db, migrations);
 * equal(db.prepare("SELECT name FROM pet").get()?.name, "REX");
 * ```
 */
export type Migration<Db = SqliteDatabase> =
  | SqlMigration
  | ((db: Db) => unknown)
  | (Omit<SqlMigration, "sql"> & {
    readonly run: (db: Db) => unknown;
    /** Once it is applied, calls it again before later entries run: to register SQL functions, say. */
    readonly everyRun?: boolean;
  });

/**
 * Makes an unnamed migration from SQL, like Cargo's `basic_migration`.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { basicMigration, migrate } from "@evolvebox/core";
 *
 * const db = new DatabaseSync(":memory:");
 * migrate(db, [basicMigration("CREATE TABLE pet (name TEXT)")]);
 * equal(db.prepare("PRAGMA user_version").get()?.user_version, 1);
 * ```
 */
export function basicMigration(sql: string): SqlMigration {
  if (typeof sql !== "string") {
    throw new TypeError(`Cannot make a migration: its SQL is ${typeof sql}, not a string`);
  }
  return { sql };
}
