import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { MigrationReport } from "../core/report.ts";
import type { Task } from "../core/task.ts";
import type { MigrationError } from "../error.ts";
import { findConflict, findMovedHistory, findVersionConflict } from "./conflicts.ts";
import { alignEntries, unlistedNames } from "./order.ts";
import { type History, readState, type State } from "./read.ts";
import type { HistoryWriter } from "./write.ts";

/** How a database compares with a list, and so what a run would do. */
export interface Status<Db = never> {
  readonly state: State;
  /** The list, in the order that this database has it. */
  readonly entries: readonly Entry<Db>[];
  /** The version from which a run would start. */
  readonly version: number;
  /** The version at which it would end. */
  readonly to: number;
  /** What it would run. */
  readonly pending: readonly Entry<Db>[];
  /** Why it may not run. */
  readonly obstacle?: MigrationError;
  /** What does not stop it, but deserves a look. */
  readonly warnings: readonly string[];
  /** Present if another tool has applied entries that the history does not have yet. */
  readonly takenOver?: MigrationReport["takenOver"];
  /** Whether nobody has migrated the database since this was read. */
  isCurrent(): Task<boolean>;
  /** What a run must write to the history first, even if nothing is pending. */
  amend?(history: Pick<HistoryWriter<never>, "record" | "rewrite">): Task<void>;
}

/** Compares the list with the history. This only reads, and needs no lock. */
export function* compareWithHistory<Db>(engine: Engine<Db>, settings: Settings): Task<Status<Db>> {
  const state = yield* readState(engine);
  const { history, version } = state, { dialect } = engine, { outOfOrder } = settings;
  const list = settings.entries as Entry<Db>[];
  const { entries, versionAt } = alignEntries(list, history, { outOfOrder, dialect });
  const to = versionAt(settings.to);
  const obstacle = findVersionConflict(entries, state) ??
    (history
      ? findConflict(entries, history, dialect)
      : yield* findMovedHistory(engine, entries, state));
  const warnings = (outOfOrder ? unlistedNames(list, history) : [])
    .map((name) => `${name} is applied, but is not in the list`);
  function* isCurrent(): Task<boolean> {
    const now = yield* readState(engine);
    // A rollback or a repair may have left other rows under the same version.
    return now.version === version && textOf(now.history) === textOf(history);
  }
  const pending = entries.slice(version, to);
  return { state, entries, version, to, pending, obstacle, warnings, isCurrent };
}

function textOf(history: History | undefined): string | undefined {
  return history && JSON.stringify([...history.values()]);
}
