import { type Engine, patiently, quietly, takeLock } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { entryError } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import type { Step } from "../core/step.ts";
import type { Task } from "../core/task.ts";
import { findObstacle } from "../history/conflicts.ts";
import { readState, type State } from "../history/read.ts";

/** What a run will do from one state. */
export interface Plan<Db = never> {
  readonly state: State;
  readonly steps: readonly Step<Db>[];
}

/**
 * Plans without a lock, so that an up-to-date database needs none. If there is work, this returns
 * with the lock held. The lock is exclusive from the start: two runners that each held a read
 * lock, and then tried to write, would deadlock.
 */
export function* planAndLock<Db>(
  engine: Engine<Db>,
  entries: readonly Entry<Db>[],
  settings: Settings,
): Task<Plan<Db>> {
  while (true) {
    const state = yield* patiently(engine.timeout, () => readState(engine));
    const steps = pendingSteps(engine, entries, state, settings);
    if (steps.length === 0) return { state, steps };
    const isEmpty = state.version === 0 && state.tables.length === 0;
    if (isEmpty && !settings.dryRun) yield* engine.prepareEmpty?.(steps) ?? [];
    yield* takeLock(engine, steps);

    // Another runner may have gone first. What is then left may need another kind of transaction.
    let unchanged = false;
    try {
      const { version, history } = yield* readState(engine);
      unchanged = version === state.version && history?.size === state.history?.size;
      if (unchanged) return { state, steps };
    } finally {
      if (!unchanged) yield* quietly(() => engine.connection.rollback());
    }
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
