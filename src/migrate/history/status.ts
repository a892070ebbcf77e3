import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { MigrationReport } from "../core/report.ts";
import type { Task } from "../core/task.ts";
import type { MigrationError } from "../error.ts";
import { findMovedHistory, findObstacle } from "./conflicts.ts";
import { alignEntries } from "./order.ts";
import { readState, type State } from "./read.ts";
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
  /** Present if another tool has applied entries that the history does not have yet. */
  readonly takenOver?: MigrationReport["takenOver"];
  /** Whether nobody has migrated the database since this was read. */
  isCurrent(): Task<boolean>;
  /** What a run must write to the history first, even if nothing is pending. */
  amend?(history: Pick<HistoryWriter<never>, "record">): Task<void>;
}

/** Compares the list with the history. This only reads, and needs no lock. */
export function* compareWithHistory<Db>(engine: Engine<Db>, settings: Settings): Task<Status<Db>> {
  const state = yield* readState(engine);
  const { entries, versionAt } = alignEntries(settings.entries as Entry<Db>[], state.history);
  const { version } = state, to = versionAt(settings.to);
  const obstacle = findObstacle(entries, state, engine.dialect) ??
    (yield* findMovedHistory(engine, entries, state));
  function* isCurrent(): Task<boolean> {
    const now = yield* readState(engine);
    return now.version === version && now.history?.size === state.history?.size;
  }
  return { state, entries, version, to, pending: entries.slice(version, to), obstacle, isCurrent };
}
