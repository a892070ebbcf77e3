import type { MigrationDriver } from "./core/connection.ts";
import { type Engine, quietly, takeLock } from "./core/engine.ts";
import { toEntries } from "./core/entry.ts";
import { type BaselineOptions, checkOptions, type Settings, toSettings } from "./core/options.ts";
import type { MigrationReport } from "./core/report.ts";
import type { AnySqliteDatabase } from "./core/sqlite_database.ts";
import { type Task, wait } from "./core/task.ts";
import type { Migration } from "./migration.ts";
import { withDriver, withSqlite } from "./open.ts";
import { recordBaseline, undoBaseline } from "./takeover/baseline.ts";

/**
 * Records entries as applied, and runs none of them. This takes over a database that another tool
 * has been migrating, as far as that tool's table shows or as `to` says. It lowers the version
 * only over entries that a baseline recorded.
 *
 * @example
 * ```ts
 * import { deepEqual } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { baseline, migrate } from "@evolvebox/core";
 *
 * const list = [
 *   { name: "001_pets", sql: "CREATE TABLE pet (name TEXT)" },
 *   { name: "002_vets", sql: "CREATE TABLE vet (name TEXT)" },
 * ];
 * const db = new DatabaseSync(":memory:");
 * db.exec("CREATE TABLE schema_migrations (version); CREATE TABLE pet (name TEXT)");
 * db.exec("INSERT INTO schema_migrations VALUES ('001')");
 *
 * baseline(db, list);
 * deepEqual(migrate(db, list).applied, [{ index: 1, name: "002_vets" }]);
 * ```
 */
export function baseline<Db extends AnySqliteDatabase>(
  db: Db,
  migrations: readonly Migration<NoInfer<Db>>[],
  options: BaselineOptions = {},
): MigrationReport {
  const { settings, work } = prepareBaseline<Db>(migrations, options);
  return withSqlite(db, settings, work);
}

/**
 * {@linkcode baseline} for PostgreSQL and libSQL.
 *
 * @example
 * ```ts ignore
 * import { equal } from "node:assert/strict";
 * import { PGlite } from "@electric-sql/pglite";
 * import { baselineAsync, migrateAsync, postgresDriver } from "@evolvebox/core";
 *
 * const list = [{ name: "pets", sql: "CREATE TABLE pet (name text)" }];
 * const db = new PGlite();
 * await db.exec("CREATE TABLE _sqlx_migrations (version bigint); CREATE TABLE pet (name text)");
 *
 * await baselineAsync(postgresDriver(db), list, { to: "pets" });
 * equal((await migrateAsync(postgresDriver(db), list)).applied.length, 0);
 * await db.close();
 * ```
 */
export async function baselineAsync<Db>(
  driver: MigrationDriver<Db>,
  migrations: readonly Migration<NoInfer<Db>>[],
  options: BaselineOptions = {},
): Promise<MigrationReport> {
  const { settings, work } = prepareBaseline<Db>(migrations, options);
  return await withDriver(driver, settings, work);
}

const OPTIONS = ["to", "force", "undo", "takeOver", "historyTable", "timeout", "outOfOrder"];

/** Checks the arguments of a baseline, and gives the work that records it. */
export function prepareBaseline<Db>(
  migrations: readonly Migration<Db>[],
  options: BaselineOptions,
): { settings: Settings; work: (engine: Engine<Db>) => Task<MigrationReport> } {
  const entries = toEntries(migrations);
  checkOptions(options, OPTIONS);
  const { force = false, undo = false, ...rest } = options;
  const hasTarget = options.to !== undefined;
  if (undo && (hasTarget || force)) {
    throw new TypeError("Cannot use the option undo with to or force: leave those out");
  }
  if (force && !hasTarget) {
    throw new TypeError(
      "Cannot force a baseline: the option `to` must say what is already applied",
    );
  }
  const settings = toSettings({ ...rest, takeOver: rest.takeOver || true }, entries);
  function* work(engine: Engine<Db>): Task<MigrationReport> {
    yield* takeLock(engine);
    try {
      const { from, to } = undo
        ? yield* undoBaseline(engine)
        : yield* recordBaseline(engine, settings, { hasTarget, force });
      yield* wait(engine.connection.commit());
      return { from, to, applied: [], ahead: Math.min(from, to) > entries.length };
    } catch (error) {
      yield* quietly(() => engine.connection.rollback());
      throw error;
    }
  }
  return { settings, work };
}
