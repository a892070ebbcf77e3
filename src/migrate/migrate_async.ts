import type { MigrationDriver } from "./core/connection.ts";
import { toEntries } from "./core/entry.ts";
import { type MigrateOptions, toSettings } from "./core/options.ts";
import type { MigrationReport } from "./core/report.ts";
import type { Migration } from "./migration.ts";
import { withDriver } from "./open.ts";
import { runMigrations } from "./runner/run.ts";
import { readStatus } from "./status.ts";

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
  return await withDriver(
    driver,
    settings,
    (engine) => runMigrations(engine, settings, readStatus),
  );
}
