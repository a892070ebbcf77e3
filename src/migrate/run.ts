import { applyStep } from "./apply.ts";
import { BrokenBodies } from "./broken_bodies.ts";
import { inspecting, type Inspector, refuseBreaks } from "./compatibility/inspect.ts";
import { DanglingKeys } from "./dangling_keys.ts";
import { formatNewFile, runDeferred } from "./deferred.ts";
import { type Engine, patiently, quietly, takeLock } from "./engines/engine.ts";
import type { Entry } from "./entry.ts";
import { databaseFailure, entryError, entryFailure, messageOf, withOutcome } from "./failure.ts";
import {
  describeNewViolations,
  keysAreOn,
  type Survey,
  surveyForeignKeys,
  violationError,
} from "./foreign_keys.ts";
import { Ledger } from "./ledger.ts";
import type { Settings } from "./options.ts";
import { makePlan, type Plan } from "./plan.ts";
import { type MigrationReport, reportOf } from "./report.ts";
import { readState } from "./state.ts";
import { type Task, wait } from "./task.ts";

/**
 * The runner behind `migrate`, `migrateAsync` and `checkCompatibility`. The last has a `reporter`,
 * which is told of breaks that would otherwise stop the run.
 */
export function* runMigrations<Db>(
  engine: Engine<Db>,
  entries: readonly Entry<Db>[],
  settings: Settings,
  reporter?: Inspector,
): Task<MigrationReport> {
  const inspector = reporter ?? (settings.enforceCompatibility ? refuseBreaks : undefined);
  const plan = yield* planAndLock(engine, entries, settings);
  const report = reportOf(plan.state.version, plan.steps.map(({ entry }) => entry), entries.length);
  if (plan.steps.length === 0) return report;

  const ledger = new Ledger(engine, entries, plan.state);
  try {
    yield* refuseIgnoredKeysOff(engine, plan);
    const before = yield* surveyIfNeeded(engine, plan, settings);
    const keys = yield* watchKeysIfNeeded(engine, plan);
    const bodies = watchBodiesIfNeeded(engine, plan);
    for (const step of plan.steps) {
      announce(step.entry, settings);
      let work: Task<string[] | void> = applyStep(engine, step, ledger);
      if (keys) work = keys.during(step, work);
      if (bodies) work = bodies.during(step, work);
      yield* inspector ? inspecting(engine, step, work, inspector) : work;
    }
    // First, because the rows of a child that lost its parent are orphans through no fault of theirs.
    const dangling = keys && (yield* keys.fault());
    if (dangling && !reporter) throw dangling;
    if (before && !dangling) yield* refuseNewViolations(engine, plan, before);
    const broken = bodies && (yield* bodies.fault());
    if (broken && !reporter) throw broken;
    yield* ledger.record(report.to);
    yield* settings.dryRun ? rehearseCommit(engine) : commit(engine, plan);
  } catch (error) {
    yield* quietly(() => engine.connection.rollback());
    throw withProgress(error, ledger.committed, report.from);
  }
  if (!settings.dryRun) yield* runDeferred(engine, plan);
  return report;
}

/**
 * Plans without a lock, so that an up-to-date database needs none. If there is work, this returns
 * with the lock held. The lock is exclusive from the start: two runners that each held a read
 * lock, and then tried to write, would deadlock.
 */
function* planAndLock<Db>(
  engine: Engine<Db>,
  entries: readonly Entry<Db>[],
  settings: Settings,
): Task<Plan<Db>> {
  while (true) {
    const state = yield* patiently(engine.timeout, () => readState(engine));
    const plan = makePlan(entries, state, settings, engine);
    if (plan.steps.length === 0) return plan;
    if (!settings.dryRun) yield* formatNewFile(engine, plan);
    yield* takeLock(engine, plan.foreignKeys !== "keep");

    // Another runner may have gone first. What is then left may need other foreign key settings.
    let unchanged = false;
    try {
      const { version, history } = yield* readState(engine);
      unchanged = version === state.version && history?.size === state.history?.size;
      if (unchanged) return plan;
    } finally {
      if (!unchanged) yield* quietly(() => engine.connection.rollback());
    }
  }
}

function announce(entry: Entry, { onProgress, to }: Settings): void {
  try {
    onProgress({ index: entry.index, name: entry.name, to });
  } catch (cause) {
    throw entryFailure(entry, cause);
  }
}

function* surveyIfNeeded<Db>(
  { connection, dialect }: Engine<Db>,
  { steps, foreignKeys }: Plan,
  { dryRun }: Settings,
): Task<Survey | undefined> {
  if (dialect !== "sqlite" || foreignKeys === "off") return undefined;
  // A dry run never reaches the commit that checks deferred keys. SQL that asks for keys in vain
  // may rely on a cascade.
  const needed = foreignKeys === "check" ||
    ((yield* keysAreOn(connection)) ? dryRun : steps.some(({ keysOn }) => keysOn));
  return needed ? yield* surveyForeignKeys(connection) : undefined;
}

/** SQL that turns foreign keys off counts on no cascade, and would lose rows to one. */
function* refuseIgnoredKeysOff<Db>({ connection }: Engine<Db>, plan: Plan): Task<void> {
  const step = plan.foreignKeys === "keep" && plan.steps.find(({ keysOff }) => keysOff);
  if (!step || !(yield* keysAreOn(connection))) return;
  const reason = 'this turns foreign keys off, but the foreign keys option "keep" leaves them ' +
    'on, so a cascade could delete rows. Use "auto"';
  throw entryError(step.entry, reason, { code: "invalid", offset: step.keysOff!.offset });
}

function* watchKeysIfNeeded<Db>(
  { connection, dialect }: Engine<Db>,
  { steps, foreignKeys }: Plan,
): Task<DanglingKeys | undefined> {
  const needed = dialect === "sqlite" && foreignKeys !== "off" &&
    steps.some(({ mayDropTable }) => mayDropTable);
  return needed ? yield* DanglingKeys.watch(connection) : undefined;
}

function watchBodiesIfNeeded<Db>(
  { connection, dialect }: Engine<Db>,
  { steps }: Plan,
): BrokenBodies | undefined {
  const needed = dialect === "sqlite" && steps.some(({ mayBreakBodies }) => mayBreakBodies);
  return needed ? new BrokenBodies(connection) : undefined;
}

function* refuseNewViolations<Db>(
  { connection }: Engine<Db>,
  { steps }: Plan,
  before: Survey,
  details: { cause?: unknown } = {},
): Task<void> {
  const violations = describeNewViolations(before, yield* surveyForeignKeys(connection));
  if (violations === undefined) return;
  const index = steps.length === 1 ? steps[0].entry.index : undefined;
  throw violationError(violations, { keysOff: !(yield* keysAreOn(connection)), index, ...details });
}

function* commit<Db>(engine: Engine<Db>, plan: Plan): Task<void> {
  try {
    yield* wait(engine.connection.commit());
  } catch (cause) {
    // SQLite does not say which deferred key failed, but it leaves the transaction open to ask.
    if (/FOREIGN KEY constraint failed/.test(messageOf(cause))) {
      yield* refuseNewViolations(engine, plan, { orphans: [], tables: new Set() }, { cause });
    }
    const error = databaseFailure(cause);
    if (error.code !== "connection") throw error;
    throw withOutcome(error, "The commit may or may not have arrived, and the next run will know");
  }
}

function* rehearseCommit<Db>({ connection, dialect }: Engine<Db>): Task<void> {
  if (dialect === "postgres") yield* wait(connection.run("SET CONSTRAINTS ALL IMMEDIATE"));
  yield* wait(connection.rollback());
}

/** An entry that runs outside a transaction commits those before it, and the error says so. */
function withProgress(cause: unknown, committed: number, from: number): Error {
  const error = databaseFailure(cause);
  if (committed === from || error.code === "committed") return error;
  return withOutcome(error, `Migrations up to version ${committed} are committed`);
}
