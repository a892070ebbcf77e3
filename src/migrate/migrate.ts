import type { MigrationDriver } from "./core/connection.ts";
import { toEntries } from "./core/entry.ts";
import { checkOptions, type MigrateOptions, toSettings } from "./core/options.ts";
import type { MigrationReport } from "./core/report.ts";
import type { AnySqliteDatabase } from "./core/sqlite_database.ts";
import type { Migration, SqlMigration } from "./migration.ts";
import { withDriver, withSqlite } from "./open.ts";
import { runMigrations } from "./runner/run.ts";
import { inTransaction, readPragma } from "./sqlite/clients/calls.ts";
import { readStatus } from "./status.ts";

/**
 * Applies the entries of the list that a SQLite database does not have yet: all of them or none,
 * in one exclusive transaction. `PRAGMA user_version` counts the entries applied, so only ever
 * append to the list. A database that is ahead of the list is left alone.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { basicMigration, migrate } from "@evolvebox/core";
 *
 * const db = new DatabaseSync(":memory:");
 * const report = migrate(db, [
 *   basicMigration("CREATE TABLE pet (id INTEGER PRIMARY KEY, name TEXT NOT NULL)"),
 *   (db) => db.prepare("INSERT INTO pet (name) VALUES (?)").run("Rex"),
 *   { name: "add_age", sql: "ALTER TABLE pet ADD COLUMN age INTEGER" },
 * ]);
 * equal(report.from, 0);
 * equal(report.to, 3);
 * ```
 *
 * @throws {MigrationError} If the run fails or is refused.
 * @throws {TypeError | RangeError} If the list or an option is malformed.
 */
export function migrate<Db extends AnySqliteDatabase>(
  db: Db,
  migrations: readonly Migration<NoInfer<Db>>[],
  options: MigrateOptions = {},
): MigrationReport {
  checkOptions(options);
  const version = isPlain(migrations, options) ? peekVersion(db, options.timeout) : -1;
  if (version >= 0 && version >= migrations.length) {
    return { from: version, to: version, applied: [], ahead: version > migrations.length };
  }

  const settings = toSettings(options, toEntries(migrations));
  return withSqlite(db, settings, (engine) => runMigrations(engine, readStatus));
}

/** Whether the version alone can show that there is nothing to do, as on most starts. */
function isPlain(migrations: readonly Migration<never>[], options: MigrateOptions): boolean {
  if (!Array.isArray(migrations) || (options.to ?? options.historyTable) !== undefined) {
    return false;
  }
  for (let index = 0; index < migrations.length; index++) {
    const migration: SqlMigration | undefined = migrations[index];
    if (typeof migration === "function") continue;
    if (typeof migration?.sql !== "string" || migration.name !== undefined) return false;
  }
  return true;
}

/** The version, or -1 if anything is in the way: the full run then waits for it or explains it. */
function peekVersion(db: AnySqliteDatabase, timeout: number | undefined): number {
  try {
    // This read waits as long as the connection does, which must not exceed a chosen timeout.
    if (timeout !== undefined && Number(readPragma(db, "busy_timeout")) > timeout) return -1;
    return inTransaction(db) ? -1 : Number(readPragma(db, "user_version"));
  } catch {
    return -1;
  }
}

/**
 * `migrate` for PostgreSQL and libSQL, with the same list, options, report and errors. Functions
 * may be asynchronous, and the history table holds the version.
 *
 * @example
 * ```ts ignore
 * import { equal } from "node:assert/strict";
 * import { PGlite } from "@electric-sql/pglite";
 * import { migrateAsync, postgresDriver } from "@evolvebox/core";
 *
 * const db = new PGlite();
 * const report = await migrateAsync(postgresDriver(db), [
 *   { name: "pets", sql: "CREATE TABLE pet (name text)" },
 *   async (db) => await db.query("INSERT INTO pet VALUES ($1)", ["Rex"]),
 * ]);
 * equal(report.to, 2);
 * await db.close();
 * ```
 *
 * @throws {MigrationError} If the run fails or is refused.
 * @throws {TypeError | RangeError} If the list or an option is malformed.
 */
export async function migrateAsync<Db>(
  driver: MigrationDriver<Db>,
  migrations: readonly Migration<NoInfer<Db>>[],
  options: MigrateOptions = {},
): Promise<MigrationReport> {
  const settings = toSettings(options, toEntries(migrations));
  if (settings.enforceCompatibility && driver?.dialect === "postgres") {
    throw new TypeError("Cannot use enforceCompatibility: it reads only SQLite's schema");
  }
  return await withDriver(driver, settings, (engine) => runMigrations(engine, readStatus));
}
