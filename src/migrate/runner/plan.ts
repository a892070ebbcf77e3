import { type Engine, patiently, quietly, takeLock } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { entryError } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import type { Step } from "../core/step.ts";
import type { Task } from "../core/task.ts";
import { findObstacle } from "../history/conflicts.ts";
import { refuseMovedHistory } from "../history/moved.ts";
import { readState, readVersion, type State } from "../history/read.ts";
import { HistoryWriter } from "../history/write.ts";

/** What a run will do from one state. */
export interface Plan<Db = never> {
  readonly state: State;
  readonly entries: readonly Entry<Db>[];
  /** The version at which the steps begin. */
  readonly version: number;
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
  entries: readonly Entry<Db>[],
  settings: Settings,
): Task<Plan<Db>> {
  while (true) {
    const state = yield* patiently(engine.timeout, () => readState(engine));
    yield* patiently(engine.timeout, () => refuseMovedHistory(engine, entries, state));
    const steps = pendingSteps(engine, entries, state, settings);
    const writer = new HistoryWriter(engine, entries, state);
    const plan = { state, entries, version: state.version, steps, writer };
    if (steps.length === 0) return plan;
    const isEmpty = state.version === 0 && state.tables.length === 0;
    if (isEmpty && !settings.dryRun) yield* engine.prepareEmpty?.(steps[0]) ?? [];
    const locked = yield* lockIf(engine, steps, settings, function* () {
      const { version, history } = yield* readState(engine);
      return version === state.version && history?.size === state.history?.size;
    });
    if (locked) return plan;
  }
}

/** The plan for what is left after the first `count` steps, with the lock held again. */
export function* planRest<Db>(
  engine: Engine<Db>,
  plan: Plan<Db>,
  count: number,
  settings: Settings,
): Task<Plan<Db>> {
  const rest = { ...plan, version: plan.version + count, steps: plan.steps.slice(count) };
  if (rest.steps.length === 0 || settings.dryRun) return rest;
  const locked = yield* lockIf(engine, rest.steps, settings, function* () {
    return (yield* readVersion(engine)) === rest.version;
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
  entries: readonly Entry<Db>[],
  state: State,
  settings: Settings,
): Step<Db>[] {
  const obstacle = findObstacle(entries, state, engine.dialect);
  if (obstacle) throw obstacle;
  const steps = entries.slice(state.version, settings.to).map((entry) => engine.toStep(entry));
  for (const step of steps) {
    const reason = step.entry.origin?.refusal ??
      refusalOf(step, engine.asynchronous, settings.dryRun);
    if (reason) throw entryError(step.entry, reason, { code: "invalid" });
  }
  return steps;
}

export const PROMISE_REFUSAL = "it returns a promise, and migrate cannot wait for one. " +
  "Do the asynchronous work before migrating, or use migrateAsync";

function refusalOf(step: Step, asynchronous: boolean, dryRun: boolean): string | undefined {
  if (step.outside && dryRun) {
    return "it runs outside a transaction, so a dry run could not undo it. " +
      `Stop the dry run at version ${step.entry.index}`;
  }
  if (step.entry.run === undefined) return undefined;
  const kind = Object.prototype.toString.call(step.entry.run);
  if (kind.includes("Generator")) return "it is a generator, so calling it would run nothing";
  // Never started: what follows its first `await` would run after the rollback, and be kept.
  return kind.includes("Async") && !asynchronous ? PROMISE_REFUSAL : undefined;
}
