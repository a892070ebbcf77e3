import { type Engine, orRollBack, patiently, quietly, takeLock } from "../core/engine.ts";
import { type Entry, versionBefore } from "../core/entry.ts";
import { entryError } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import { isSameStatus, type Status } from "../history/status.ts";
import { HistoryWriter } from "../history/write.ts";
import { whyUncallable } from "./function.ts";

/** Finds out what is pending. */
export type ReadStatus = (engine: Engine) => Task<Status>;

/** What lasts for one whole run. */
export interface Run {
  readonly engine: Engine;
  readonly readStatus: ReadStatus;
  /** The entries of the batches that are finished. */
  readonly applied: Entry[];
  readonly warnings: string[];
  /** The status from which the first of those batches was planned. */
  start?: Status;
  /** The version up to which `everyRun` entries have been called on this connection. */
  setUpTo: number;
}

/** What a run has left to do. */
export interface Plan {
  readonly engine: Engine;
  readonly status: Status;
  readonly history: HistoryWriter;
  /** The steps of the next transaction. If there are any, the lock is held. */
  readonly batch: readonly Step[];
  /** The steps after those. */
  readonly rest: readonly Step[];
}

/**
 * Plans without a lock, so that an up-to-date database needs none. The lock is exclusive from the
 * start: two runners that each held a read lock, and then tried to write, would deadlock.
 */
export function* planAndLock(run: Run): Task<Plan> {
  const { engine, readStatus } = run, { connection, settings } = engine;
  while (true) {
    const status = yield* patiently(settings.timeout, () => readStatus(engine));
    if (status.obstacle) throw status.obstacle;
    if (run.applied.length === 0) run.start = status;
    const steps = linked(status.pending).map((entry) => toStep(engine, entry));
    const history = new HistoryWriter(engine, status);
    const plan = { engine, status, history, ...splitBatch(steps, settings) };
    if (steps.length === 0 && !status.takenOver) return plan;

    const isEmpty = status.version === 0 && status.state.tables.length === 0;
    if (isEmpty && !settings.dryRun) yield* engine.prepareEmpty?.(steps[0]) ?? [];
    const locked = yield* lockIf(plan, function* () {
      if (!isSameStatus(status, yield* readStatus(engine))) return false;
      if (steps.length > 0) return true;
      // There is only a takeover to record.
      yield* history.record();
      yield* wait(settings.dryRun ? connection.rollback() : connection.commit());
      return true;
    });
    if (locked) return plan;
  }
}

/** The plan for what is left after a batch, with the lock held again. */
export function* planRest(run: Run, finished: Plan): Task<Plan> {
  const { settings } = run.engine;
  const plan = { ...finished, ...splitBatch(finished.rest, settings) };
  if (plan.batch.length === 0 || settings.dryRun) return plan;
  const locked = yield* lockIf(plan, () => plan.history.isCurrent(plan.batch[0].entry));
  return locked ? plan : yield* planAndLock(run);
}

/** Guards look ahead, to see whether a later entry uses what an earlier one leaves behind. */
function linked(entries: readonly Entry[]): Entry[] {
  let next: Entry | undefined;
  return entries.toReversed().map((entry) => next = { next, ...entry }).reverse();
}

/** Splits off as many steps as are committed together. */
function splitBatch<S extends Step>(steps: readonly S[], { commit }: Settings) {
  const firstAlone = commit === "each" ? 0 : steps.findIndex(({ outside }) => outside);
  const end = firstAlone < 0 ? steps.length : Math.max(firstAlone, 1);
  return { batch: steps.slice(0, end), rest: steps.slice(end) };
}

/** Takes the lock, and lets it go again if another runner has gone first. */
function* lockIf({ engine, batch, rest }: Plan, isCurrent: () => Task<boolean>): Task<boolean> {
  yield* takeLock(engine, engine.settings.dryRun ? [...batch, ...rest] : batch);
  const keepsLock = yield* orRollBack(engine, isCurrent());
  if (!keepsLock) yield* quietly(() => engine.connection.rollback());
  return keepsLock;
}

/** Whatever can be refused without running anything is refused here. */
function toStep(engine: Engine, entry: Entry): Step {
  const refusal = entry.origin?.refusal ?? whyUncallable(entry, !engine.connection.isSynchronous);
  if (refusal) throw entryError(entry, refusal, { code: "invalid" });
  const step = engine.toStep(entry);
  if (!step.outside || !engine.settings.dryRun) return step;
  const reason = "it runs outside a transaction, so a dry run could not undo it. " +
    `Stop the dry run at version ${versionBefore(entry)}`;
  throw entryError(entry, reason, { code: "invalid" });
}
