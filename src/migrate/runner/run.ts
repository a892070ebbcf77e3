import { type Engine, quietly } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { databaseFailure, entryFailure, withOutcome } from "../core/failure.ts";
import type { Guard } from "../core/guard.ts";
import type { Settings } from "../core/options.ts";
import { type MigrationReport, reportOf } from "../core/report.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import { HistoryWriter } from "../history/write.ts";
import { applyStep } from "./apply.ts";
import { planAndLock } from "./plan.ts";

/** The runner behind `migrate`, `migrateAsync` and `checkCompatibility`. */
export function* runMigrations<Db>(
  engine: Engine<Db>,
  entries: readonly Entry<Db>[],
  settings: Settings,
): Task<MigrationReport> {
  const { state, steps } = yield* planAndLock(engine, entries, settings);
  const report = reportOf(state.version, steps.map(({ entry }) => entry), entries.length);
  if (steps.length === 0) return report;

  const writer = new HistoryWriter(engine, entries, state);
  try {
    const guards = yield* engine.guards(steps);
    for (const step of steps) {
      announce(step.entry, settings);
      let work = applyStep(engine, step, writer);
      for (const guard of guards) work = guard.around?.(step, work) ?? work;
      yield* work;
    }
    for (const guard of guards) yield* guard.check?.() ?? [];
    yield* writer.record(report.to);
    yield* settings.dryRun ? wait(engine.connection.rollback()) : commit(engine, guards);
  } catch (error) {
    yield* quietly(() => engine.connection.rollback());
    throw withProgress(error, writer.committed, report.from);
  }
  if (!settings.dryRun) yield* engine.finish?.(steps) ?? [];
  return report;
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

/** An entry that runs outside a transaction commits those before it, and the error says so. */
function withProgress(cause: unknown, committed: number, from: number): Error {
  const error = databaseFailure(cause);
  if (committed === from || error.code === "committed") return error;
  return withOutcome(error, `Migrations up to version ${committed} are committed`);
}
