import type { MigrationDriver } from "./core/connection.ts";
import { type Engine, quietly, takeLock } from "./core/engine.ts";
import { type Entry, toEntries } from "./core/entry.ts";
import { checkOptions, type Settings, toSettings } from "./core/options.ts";
import { type MigrationReport, reportOf } from "./core/report.ts";
import type { SqliteDatabase } from "./core/sqlite_database.ts";
import { type Task, wait } from "./core/task.ts";
import { MigrationError } from "./error.ts";
import { findConflict } from "./history/conflicts.ts";
import { readState } from "./history/read.ts";
import { HistoryWriter } from "./history/write.ts";
import type { Migration } from "./migration.ts";
import { withDriver, withSqlite } from "./open.ts";

/**
 * Records the entries up to `to`, a version or a name, as applied, and runs none of them. This
 * takes over a database that another tool has been migrating. It never lowers the version.
 *
 * @example
 * ```ts
 * import { deepEqual } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { baseline, migrate } from "@evolvebox/core";
 *
 * const list = [
 *   { name: "pets", sql: "CREATE TABLE pet (name TEXT)" },
 *   { name: "vets", sql: "CREATE TABLE vet (name TEXT)" },
 * ];
 * const db = new DatabaseSync(":memory:");
 * db.exec("CREATE TABLE schema_migrations (version); CREATE TABLE pet (name TEXT)");
 *
 * baseline(db, list, { to: "pets" });
 * deepEqual(migrate(db, list).applied, [{ index: 1, name: "vets" }]);
 * ```
 */
export function baseline<Db extends SqliteDatabase>(
  db: Db,
  migrations: readonly Migration<NoInfer<Db>>[],
  options: { readonly to: number | string; readonly timeout?: number },
): MigrationReport {
  const { settings, work } = prepare<Db>(migrations, options);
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
  options: { readonly to: number | string; readonly timeout?: number },
): Promise<MigrationReport> {
  const { settings, work } = prepare<Db>(migrations, options);
  return await withDriver(driver, settings, work);
}

function prepare<Db>(
  migrations: readonly Migration<Db>[],
  options: { readonly to: number | string; readonly timeout?: number },
): { settings: Settings; work: (engine: Engine<Db>) => Task<MigrationReport> } {
  const entries = toEntries(migrations);
  if (options?.to === undefined) {
    throw new TypeError("Cannot set a baseline: the option `to` must say what is already applied");
  }
  checkOptions(options, ["to", "timeout"]);
  const settings = toSettings(options, entries);
  return { settings, work: (engine) => recordBaseline(engine, entries, settings.to) };
}

function* recordBaseline<Db>(
  engine: Engine<Db>,
  entries: readonly Entry[],
  to: number,
): Task<MigrationReport> {
  yield* takeLock(engine);
  try {
    const state = yield* readState(engine);
    const reached = Math.max(state.version, state.recorded);
    if (reached > to) {
      throw new MigrationError(
        `Cannot set a baseline at version ${to}: the database has already reached ${reached}`,
        { code: "history" },
      );
    }
    const conflict = state.history && findConflict(entries, state.history, engine.dialect);
    if (conflict) throw conflict;

    // At version 0, only an empty history table can show that the database was taken over.
    const history = state.history ?? (to === 0 ? new Map() : undefined);
    yield* new HistoryWriter(engine, entries, { ...state, version: to, history }).record(to);
    yield* wait(engine.connection.commit());
    return { ...reportOf(state.version, [], entries.length), to };
  } catch (error) {
    yield* quietly(() => engine.connection.rollback());
    throw error;
  }
}
