import { type Engine, patiently, quietly, takeLock } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { entryError } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import { readVersion } from "../history/read.ts";
import { changedAmong } from "../history/repeatables.ts";
import { readStanding, type Standing, stillStands } from "../takeover/standing.ts";
import { HistoryWriter } from "../history/write.ts";
import { amendNote } from "../history/note.ts";

/** What a run will do from one state. */
export interface Plan<Db = never>
  extends Pick<Standing<Db>, "entries" | "version" | "to" | "takenOver"> {
  /** All that is pending. If there is any, the lock is held. */
  readonly steps: readonly Step<Db>[];
  readonly writer: HistoryWriter<Db>;
}

/**
 * Plans without a lock, so that an up-to-date database needs none. The lock is exclusive from the
 * start: two runners that each held a read lock, and then tried to write, would deadlock.
 */
export function* planAndLock<Db>(
  engine: Engine<Db>,
  list: readonly Entry<Db>[],
  settings: Settings,
): Task<Plan<Db>> {
  while (true) {
    const standing = yield* patiently(engine.timeout, () => readStanding(engine, list, settings));
    if (standing.obstacle) throw standing.obstacle;
    const { state, entries, version, to, takenOver, repeatables } = standing;
    const pending = [...entries.slice(version, to), ...repeatables];
    const steps = pendingSteps(engine, pending, { ...settings, to });
    const writer = new HistoryWriter(engine, entries, { ...state, version });
    const plan = { entries, version, to, takenOver, steps, writer };
    if (steps.length === 0 && !takenOver) return plan;
    const isEmpty = version === 0 && state.tables.length === 0;
    if (isEmpty && !settings.dryRun) yield* engine.prepareEmpty?.(steps[0]) ?? [];
    const locked = yield* lockIf(engine, steps, settings, function* () {
      if (!(yield* stillStands(engine, standing, settings))) return false;
      if (takenOver) yield* recordTakeover(engine, plan, settings);
      return true;
    });
    if (locked) return plan;
  }
}

/** It is committed with the first steps, or at once if there are none. */
function* recordTakeover<Db>(engine: Engine<Db>, plan: Plan<Db>, settings: Settings): Task<void> {
  const { connection } = engine;
  yield* plan.writer.record(plan.version);
  if (typeof settings.takeOver === "string") yield* amendNote(engine, { table: settings.takeOver });
  if (plan.steps.length > 0) return;
  yield* wait(settings.dryRun ? connection.rollback() : connection.commit());
}

/** The plan for what is left after the first `count` steps, with the lock held again. */
export function* planRest<Db>(
  engine: Engine<Db>,
  plan: Plan<Db>,
  count: number,
  settings: Settings,
): Task<Plan<Db>> {
  const counted = plan.steps.slice(0, count).filter(({ entry }) => !entry.repeats);
  const rest = { ...plan, version: plan.version + counted.length, steps: plan.steps.slice(count) };
  if (rest.steps.length === 0 || settings.dryRun) return rest;
  const locked = yield* lockIf(engine, rest.steps, settings, function* () {
    if ((yield* readVersion(engine)) !== rest.version) return false;
    const { entry } = rest.steps[0];
    return !entry.repeats || (yield* changedAmong(engine, [entry])).length > 0;
  });
  return locked ? rest : yield* planAndLock(engine, settings.entries as Entry<Db>[], settings);
}

/** The first steps, as many as are committed together. */
export function nextBatch<S extends Step>(steps: readonly S[], { commit }: Settings): readonly S[] {
  const end = commit === "each" ? 1 : steps.findIndex(({ outside }) => outside);
  return end < 0 ? steps : steps.slice(0, Math.max(end, 1));
}

/** Another runner may have gone first. What is then left may need another kind of transaction. */
function* lockIf<Db>(
  engine: Engine<Db>,
  steps: readonly Step<Db>[],
  settings: Settings,
  isUnchanged: () => Task<boolean>,
): Task<boolean> {
  // A dry run commits nothing, so all its batches share one transaction.
  yield* takeLock(engine, settings.dryRun ? steps : nextBatch(steps, settings));
  let unchanged = false;
  try {
    return unchanged = yield* isUnchanged();
  } finally {
    if (!unchanged) yield* quietly(() => engine.connection.rollback());
  }
}

/** Whatever can be refused without running anything is refused here. */
function pendingSteps<Db>(
  engine: Engine<Db>,
  pending: readonly Entry<Db>[],
  settings: Settings,
): Step<Db>[] {
  return pending.map((entry) => {
    const refuse = (reason: string | undefined) => {
      if (reason) throw entryError(entry, reason, { code: "invalid" });
    };
    refuse(entry.origin?.refusal);
    const step = engine.toStep(withProgressReports(entry, settings));
    refuse(refusalOf(step, engine.asynchronous, settings.dryRun));
    return step;
  });
}

/** A function of the library's own also receives a way to say how far it has come. */
function withProgressReports<Db>(entry: Entry<Db>, { onProgress, to }: Settings): Entry<Db> {
  const { index, name, run, opaque } = entry;
  if (run === undefined || opaque) return entry;
  const report = (done: number, total: number) => {
    const progress = { index, name, to, records: { done, total } };
    onProgress(progress);
  };
  const reporting = run as (db: Db, onward: typeof report) => unknown;
  return { ...entry, run: (db) => reporting(db, report) };
}

export const PROMISE_REFUSAL = "it returns a promise, and migrate cannot wait for one. " +
  "Do the asynchronous work before migrating, or use migrateAsync";

function refusalOf(step: Step, asynchronous: boolean, dryRun: boolean): string | undefined {
  if (step.outside && dryRun) {
    return "it runs outside a transaction, so a dry run could not undo it. " +
      `Stop the dry run at version ${step.entry.index}`;
  }
  const kind = Object.prototype.toString.call(step.entry.run);
  if (kind.includes("Generator")) return "it is a generator, so calling it would run nothing";
  // Never started: what follows its first `await` would run after the rollback, and be kept.
  return kind.includes("Async") && !asynchronous ? PROMISE_REFUSAL : undefined;
}
