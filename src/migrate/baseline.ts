import { execute, type MigrationDriver } from "./core/connection.ts";
import { type Engine, withLock } from "./core/engine.ts";
import { label, toEntries } from "./core/entry.ts";
import { type BaselineOptions, checkOptions, type Settings, toSettings } from "./core/options.ts";
import type { MigrationReport } from "./core/report.ts";
import type { AnySqliteDatabase } from "./core/sqlite_database.ts";
import type { Task } from "./core/task.ts";
import { MigrationError } from "./error.ts";
import { findConflict } from "./history/conflicts.ts";
import { readNote } from "./history/note.ts";
import { readState, type State } from "./history/read.ts";
import { compareWithHistory, type Status } from "./history/status.ts";
import { HistoryWriter, writeRows, writeUserVersion } from "./history/write.ts";
import type { Migration } from "./migration.ts";
import { withDriver, withSqlite } from "./open.ts";
import { findOtherTables, overruleBeyond } from "./takeover/other_tables.ts";
import { refuseContradiction, versionShownBy } from "./takeover/progress.ts";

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
  const { settings, work } = prepareBaseline(migrations, options);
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
  const { settings, work } = prepareBaseline(migrations, options);
  return await withDriver(driver, settings, work);
}

type Versions = Pick<MigrationReport, "from" | "to">;

const OPTIONS = ["to", "force", "undo", "takeOver", "historyTable", "timeout", "outOfOrder"];

/** Checks the arguments of a baseline, and gives the work that records it. */
export function prepareBaseline(
  migrations: readonly Migration<never>[],
  options: BaselineOptions,
): { settings: Settings; work: (engine: Engine) => Task<MigrationReport> } {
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
  function* work(engine: Engine): Task<MigrationReport> {
    const change = undo ? undoBaseline(engine) : recordBaseline(engine, hasTarget, force);
    const { from, to } = yield* withLock(engine, change);
    return { from, to, applied: [], ahead: Math.min(from, to) > entries.length };
  }
  return { settings, work };
}

/** Moves the version to the target, or to where another tool has come. */
function* recordBaseline(engine: Engine, hasTarget: boolean, force: boolean): Task<Versions> {
  const found = yield* compareWithHistory(engine), { takeOver } = engine.settings;
  const state = restored(found.state), status: Status = { ...found, state };
  const others = yield* findOtherTables(engine, status);
  const to = hasTarget ? status.to : versionShownBy(others, status);
  if (to < state.version) yield* checkLowering(engine, state, to, force);
  const kept = state.history && new Map([...state.history].filter(([index]) => index < to));
  // At version 0, only an empty history table can show that the database was taken over.
  const history = kept ?? (to === 0 ? new Map() : undefined);
  const recorded = { ...status, state: { ...state, history }, version: to };
  const conflict = findConflict(recorded, engine.dialect);
  if (conflict) throw conflict;
  if (hasTarget && !force) refuseContradiction(others, status);

  const note = {
    table: typeof takeOver === "string" ? takeOver : undefined,
    floor: state.history ? undefined : Math.min(state.version, to) || undefined,
    overruled: hasTarget ? overruleBeyond(to, others) : undefined,
  };
  yield* new HistoryWriter(engine, { ...recorded, note }).record();
  return { from: found.version, to };
}

/** Puts the database back as it was before its baseline. */
function* undoBaseline(engine: Engine): Task<Versions> {
  const state = restored(yield* readState(engine)), from = state.version;
  const to = yield* lowestVersion(engine, state);
  if (to === from && state.history?.size !== 0) {
    const last = state.history?.get(from - 1);
    const reason = last?.appliedAt
      ? `${label(last)} has been applied on top of any that there was`
      : "its history shows none";
    throw new MigrationError(`Cannot take back a baseline: ${reason}`, { code: "history" });
  }
  // Without its history, the database is again refused until it is taken over.
  if (to === 0) yield* execute(engine.connection, `DROP TABLE ${engine.historyTable}`);
  else yield* writeRows(engine, [], to);
  yield* writeUserVersion(engine, to);
  return { from, to };
}

/** A restored dump has its history, and has lost its version. */
function restored(state: State): State {
  return { ...state, version: Math.max(state.version, state.recorded) };
}

/** The version below the last entries that were recorded and never run. */
function* lowestVersion(engine: Engine, { version, history }: State): Task<number> {
  const { floor = 0 } = yield* readNote(engine);
  while (version > floor && history?.get(version - 1)?.appliedAt === null) version--;
  return version;
}

function* checkLowering(engine: Engine, state: State, to: number, force: boolean): Task<void> {
  // A list without names leaves only a number, which does not show how it came about.
  const isUnrecorded = !state.history && engine.writesUserVersion;
  if (isUnrecorded ? force : to >= (yield* lowestVersion(engine, state))) return;
  const reason = isUnrecorded
    ? "If only a baseline took it there, use `force` (--force)"
    : "Only what a baseline recorded can be taken back, until something is applied on top of it";
  throw new MigrationError(
    `Cannot set a baseline at version ${to}: the database has already reached ` +
      `${state.version}. ${reason}`,
    { code: "history" },
  );
}
