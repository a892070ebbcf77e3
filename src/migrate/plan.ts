import type { Engine } from "./engines/engine.ts";
import type { Entry } from "./entry.ts";
import { entryError } from "./failure.ts";
import { findConflict } from "./history.ts";
import type { Settings } from "./options.ts";
import type { Dialect } from "./sql/tokenizer.ts";
import { findNeedForBaseline, type State } from "./state.ts";
import { isSafeWithForeignKeys, type Step, toStep } from "./step.ts";
import type { MigrationError } from "./error.ts";

/** What a run will do from one state. */
export interface Plan<Db = never> {
  readonly state: State;
  readonly steps: readonly Step<Db>[];
  readonly foreignKeys: "keep" | "check" | "off";
}

/** Why this list may not be applied to a database in this state, if there is a reason. */
export function findObstacle(
  entries: readonly Entry[],
  state: State,
  dialect: Dialect,
): MigrationError | undefined {
  return findNeedForBaseline(state) ??
    (state.history && findConflict(entries, state.history, dialect));
}

/** Decides what to run. Whatever can be refused without running anything is refused here. */
export function makePlan<Db>(
  entries: readonly Entry<Db>[],
  state: State,
  settings: Settings,
  { dialect, asynchronous }: Pick<Engine<Db>, "dialect" | "asynchronous">,
): Plan<Db> {
  const obstacle = findObstacle(entries, state, dialect);
  if (obstacle) throw obstacle;

  const steps = entries.slice(state.version, settings.to).map((entry) => toStep(entry, dialect));
  for (const step of steps) {
    const refusal = refusalOf(step, asynchronous, settings.dryRun);
    if (refusal) throw entryError(step.entry, refusal, { code: "invalid" });
  }

  let { foreignKeys } = settings;
  if (dialect === "postgres") foreignKeys = "keep";
  if (foreignKeys === "auto") {
    foreignKeys = steps.every(isSafeWithForeignKeys) ? "keep" : "check";
  }
  return { state, steps, foreignKeys };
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
