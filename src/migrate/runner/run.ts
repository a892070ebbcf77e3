import { type Engine, quietly } from "../core/engine.ts";
import { databaseFailure, withOutcome } from "../core/failure.ts";
import type { Guard } from "../core/guard.ts";
import type { MigrationReport } from "../core/report.ts";
import { pause, type Task, wait } from "../core/task.ts";
import type { MigrationError } from "../error.ts";
import { applyStep } from "./apply.ts";
import { callFunction } from "./function.ts";
import { type Plan, planAndLock, planRest, type ReadStatus, type Run } from "./plan.ts";

/**
 * Takes the lock, applies what is pending, records it and commits. The loop runs once, unless the
 * options or an entry ask for more than one transaction.
 */
export function* runMigrations(engine: Engine, readStatus: ReadStatus): Task<MigrationReport> {
  const run: Run = { engine, readStatus, applied: [], warnings: [], setUpTo: 0 };
  let plan = yield* planAndLock(run);
  while (plan.batch.length > 0) {
    try {
      yield* setUpConnection(run, plan);
      const guards = yield* engine.guards(plan.batch);
      for (const step of plan.batch) yield* applyStep(plan, step, guards);
      for (const guard of guards) yield* guard.check?.() ?? [];
      yield* plan.history.record();
      yield* commit(run, plan, guards);
      plan = yield* planRest(run, plan);
    } catch (error) {
      yield* quietly(() => engine.connection.rollback());
      plan = yield* retryOrThrow(run, plan, databaseFailure(error));
    }
  }
  return report(run, plan);
}

/** Calls the applied `everyRun` entries again: what they gave to a connection has ended with it. */
function* setUpConnection(run: Run, { status, history }: Plan): Task<void> {
  for (const entry of status.entries.slice(run.setUpTo, history.version)) {
    if (entry.everyRun) yield* callFunction(run.engine, entry);
  }
}

/** A dry run keeps one transaction open for all its batches, and rolls back after the last. */
function* commit(run: Run, { history, batch, rest }: Plan, guards: readonly Guard[]): Task<void> {
  const { engine, applied } = run, { dryRun } = engine.settings;
  try {
    if (!dryRun) yield* wait(engine.connection.commit());
    else if (rest.length === 0) yield* wait(engine.connection.rollback());
  } catch (cause) {
    for (const guard of guards) yield* guard.explain?.(cause) ?? [];
    const error = databaseFailure(cause);
    if (error.code !== "connection" || dryRun) throw error;
    throw withOutcome(error, "The commit may or may not have arrived, and the next run will know");
  }
  for (const { entry } of batch) applied.push(entry);
  for (const { warnings = [] } of guards) run.warnings.push(...warnings);
  run.setUpTo = history.version;
  if (!dryRun) yield* engine.finish?.(batch) ?? [];
}

/** Plans again if the engine thinks that worth it. An error says what is already committed. */
function* retryOrThrow(run: Run, failed: Plan, error: MigrationError): Task<Plan> {
  if (run.engine.settings.dryRun) run.applied.length = run.warnings.length = 0;
  try {
    const delay = run.engine.retryDelay?.(error, failed.batch);
    if (delay === undefined) throw error;
    yield* pause(delay);
    return yield* planAndLock(run);
  } catch (cause) {
    const error = databaseFailure(cause), last = run.applied.at(-1);
    if (last === undefined || error.code === "committed") throw error;
    const outcome = last.undoes
      ? `The rollback to version ${last.index} is committed`
      : `Migrations up to version ${last.index + 1} are committed`;
    throw withOutcome(error, outcome);
  }
}

function report(run: Run, end: Plan): MigrationReport {
  const { version, takenOver, entries } = run.start!;
  const applied = run.applied.filter(({ undoes }) => !undoes);
  const warnings = [...run.start!.warnings, ...run.engine.warnings ?? [], ...run.warnings];
  const repeated = applied.flatMap(({ name, repeats }) => repeats ? name! : []);
  return {
    from: version,
    to: end.history.version,
    applied: applied.flatMap(({ index, name, repeats }) => repeats ? [] : { index, name }),
    ahead: version > entries.length,
    ...repeated.length > 0 && { repeated },
    ...takenOver && { takenOver },
    ...warnings.length > 0 && { warnings },
  };
}
