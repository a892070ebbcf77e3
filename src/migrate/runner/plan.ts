import { type Engine, patiently, quietly, takeLock } from "../core/engine.ts";
import { type Entry, versionBefore } from "../core/entry.ts";
import { entryError } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import type { Status } from "../history/status.ts";
import { HistoryWriter } from "../history/write.ts";
import { whyUncallable } from "./function.ts";

/** What lasts for one whole run. */
export interface Run<Db> {
  readonly engine: Engine<Db>;
  readonly settings: Settings;
  /** Finds out what is pending. */
  readonly readStatus: (engine: Engine<Db>, settings: Settings) => Task<Status<Db>>;
  /** The entries of the batches that are finished. */
  readonly applied: Entry[];
  readonly warnings: string[];
  /** The status from which the first of those batches was planned. */
  start?: Status<Db>;
  /** The version up to which `everyRun` entries have been called on this connection. */
  setUpTo: number;
}

/** What a run has left to do. */
export interface Plan<Db> {
  readonly status: Status<Db>;
  readonly history: HistoryWriter<Db>;
  /** The steps of the next transaction. If there are any, the lock is held. */
  readonly batch: readonly Step<Db>[];
  /** The steps after those. */
  readonly rest: readonly Step<Db>[];
}

/**
 * Plans without a lock, so that an up-to-date database needs none. The lock is exclusive from the
 * start: two runners that each held a read lock, and then tried to write, would deadlock.
 */
export function* planAndLock<Db>(run: Run<Db>): Task<Plan<Db>> {
  const { engine, settings, readStatus } = run, { connection } = engine;
  while (true) {
    const status = yield* patiently(engine.timeout, () => readStatus(engine, settings));
    if (status.obstacle) throw status.obstacle;
    if (run.applied.length === 0) run.start = status;
    const { state, entries, version, pending } = status;
    const steps = linked(pending).map((entry) => toStep(run, entry));
    const history = new HistoryWriter(engine, entries, { ...state, version });
    const plan = { status, history, ...splitBatch(steps, settings) };
    if (steps.length === 0 && !status.amend) return plan;

    const isEmpty = version === 0 && state.tables.length === 0 && steps.length > 0;
    if (isEmpty && !settings.dryRun) yield* engine.prepareEmpty?.(steps[0]) ?? [];
    const locked = yield* lockIf(run, plan, function* () {
      if (!(yield* status.isCurrent())) return false;
      yield* status.amend?.(history) ?? [];
      if (steps.length === 0) yield* wait(connection[settings.dryRun ? "rollback" : "commit"]());
      return true;
    });
    if (locked) return plan;
  }
}

/** The plan for what is left after a batch, with the lock held again. */
export function* planRest<Db>(run: Run<Db>, finished: Plan<Db>): Task<Plan<Db>> {
  const plan = { ...finished, ...splitBatch(finished.rest, run.settings) };
  if (plan.batch.length === 0 || run.settings.dryRun) return plan;
  const locked = yield* lockIf(run, plan, () => plan.history.isCurrent(plan.batch[0].entry));
  return locked ? plan : yield* planAndLock(run);
}

/** Guards look ahead, to see whether a later entry uses what an earlier one leaves behind. */
function linked<Db>(entries: readonly Entry<Db>[]): Entry<Db>[] {
  let next: Entry<Db> | undefined;
  return entries.toReversed().map((entry) => next = { next, ...entry }).reverse();
}

/** Splits off as many steps as are committed together. */
function splitBatch<S extends Step>(steps: readonly S[], { commit }: Settings) {
  const firstAlone = commit === "each" ? 0 : steps.findIndex(({ outside }) => outside);
  const end = firstAlone < 0 ? steps.length : Math.max(firstAlone, 1);
  return { batch: steps.slice(0, end), rest: steps.slice(end) };
}

/** Takes the lock, and lets it go again if another runner has gone first. */
function* lockIf<Db>(
  { engine, settings }: Run<Db>,
  { batch, rest }: Plan<Db>,
  isCurrent: () => Task<boolean>,
): Task<boolean> {
  yield* takeLock(engine, settings.dryRun ? [...batch, ...rest] : batch);
  let keepsLock = false;
  try {
    return keepsLock = yield* isCurrent();
  } finally {
    if (!keepsLock) yield* quietly(() => engine.connection.rollback());
  }
}

/** Whatever can be refused without running anything is refused here. */
function toStep<Db>({ engine, settings }: Run<Db>, entry: Entry<Db>): Step<Db> {
  const refusal = entry.origin?.refusal ?? whyUncallable(entry, engine.asynchronous);
  if (refusal) throw entryError(entry, refusal, { code: "invalid" });
  const step = engine.toStep(entry);
  if (!step.outside || !settings.dryRun) return step;
  const reason = "it runs outside a transaction, so a dry run could not undo it. " +
    `Stop the dry run at version ${versionBefore(entry)}`;
  throw entryError(entry, reason, { code: "invalid" });
}
