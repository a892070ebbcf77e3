import { type Engine, quietly } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { databaseFailure, entryFailure, withOutcome } from "../core/failure.ts";
import type { Guard } from "../core/guard.ts";
import type { Settings } from "../core/options.ts";
import { type MigrationReport, reportOf } from "../core/report.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import type { HistoryWriter } from "../history/write.ts";
import { applyStep, callFunction } from "./apply.ts";
import { nextBatch, planAndLock, planRest } from "./plan.ts";

/** The runner behind `migrate`, `migrateAsync` and `checkCompatibility`. */
export function* runMigrations<Db>(
  engine: Engine<Db>,
  entries: readonly Entry<Db>[],
  settings: Settings,
): Task<MigrationReport> {
  let plan = yield* planAndLock(engine, entries, settings);
  const { version: from, to, takenOver } = plan;
  const applied: Entry[] = [];
  let prepared = 0;
  try {
    while (plan.steps.length > 0) {
      yield* prepareConnection(engine, plan.entries.slice(prepared, plan.version));
      const batch = nextBatch(plan.steps, settings);
      prepared = plan.version + batch.length;
      const work = applyBatch(engine, batch, plan.writer, { ...settings, to });
      yield* batch[0].outside ? engine.holdingLock!(batch[0], work) : work;
      for (const { entry } of batch) applied.push(entry);
      if (!settings.dryRun) yield* engine.finish?.(batch) ?? [];
      plan = yield* planRest(engine, plan, batch.length, settings);
    }
    if (settings.dryRun && applied.length > 0) yield* wait(engine.connection.rollback());
  } catch (error) {
    yield* quietly(() => engine.connection.rollback());
    throw withProgress(error, settings.dryRun ? undefined : applied.at(-1));
  }
  return {
    ...reportOf(from, plan.version, applied, plan.entries.length),
    ...takenOver && { takenOver },
  };
}

/** What an entry gives to the connection, such as a SQL function, ended with the run that applied it. */
function* prepareConnection<Db>(engine: Engine<Db>, applied: readonly Entry<Db>[]): Task<void> {
  for (const entry of applied) if (entry.everyRun) yield* callFunction(engine, entry);
}

/** With the lock held: apply, check, record, commit. */
function* applyBatch<Db>(
  engine: Engine<Db>,
  batch: readonly Step<Db>[],
  writer: HistoryWriter<Db>,
  settings: Settings,
): Task<void> {
  const guards = yield* engine.guards(batch);
  for (const step of batch) {
    announce(step.entry, settings);
    yield* applyStep(engine, step, guards, writer);
  }
  yield* writer.recordRepeatables(batch);
  for (const guard of guards) yield* guard.check?.() ?? [];
  yield* writer.record(batch.at(-1)!.entry.index + 1);
  if (!settings.dryRun) yield* commit(engine, guards);
}

function announce(entry: Entry, { onProgress, to }: Settings): void {
  try {
    onProgress({ index: entry.index, name: entry.name, to });
  } catch (cause) {
    throw entryFailure(entry, cause);
  }
}

function* commit<Db>({ connection }: Engine<Db>, guards: readonly Guard<Step<Db>>[]): Task<void> {
  try {
    yield* wait(connection.commit());
  } catch (cause) {
    for (const guard of guards) yield* guard.explain?.(cause) ?? [];
    const error = databaseFailure(cause);
    if (error.code !== "connection") throw error;
    throw withOutcome(error, "The commit may or may not have arrived, and the next run will know");
  }
}

/** A run may have committed some batches before the one that failed, and the error says so. */
function withProgress(cause: unknown, lastCommitted: Entry | undefined): Error {
  const error = databaseFailure(cause);
  if (lastCommitted === undefined || error.code === "committed") return error;
  return withOutcome(error, `Migrations up to version ${lastCommitted.index + 1} are committed`);
}
