import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { MigrationReport } from "../core/report.ts";
import type { Task } from "../core/task.ts";
import type { MigrationError } from "../error.ts";
import type { Note } from "./note.ts";
import { aligned, unlistedNames } from "./order.ts";
import { readState, type State } from "./read.ts";

/** How a database compares with a list, and so what a run would do. */
export interface Status {
  readonly state: State;
  /** The list, in the order that this database has it. */
  readonly entries: readonly Entry[];
  /** The version from which a run would start. */
  readonly version: number;
  /** The version at which it would end. */
  readonly to: number;
  /** What it would run. */
  readonly pending: readonly Entry[];
  /** Why it may not run. */
  readonly obstacle?: MigrationError;
  /** What does not stop it, but deserves a look. */
  readonly warnings: readonly string[];
  /** Present if another tool has applied entries that the history does not have yet. */
  readonly takenOver?: MigrationReport["takenOver"];
  /** What the run would add to the history's note. */
  readonly note?: Note;
}

/** Lays the list beside the history, and judges nothing. This only reads, and needs no lock. */
export function* compareWithHistory(
  engine: Engine,
  { outOfOrder }: { outOfOrder: boolean } = engine.settings,
): Task<Status> {
  const { entries, to } = engine.settings;
  const state = yield* readState(engine), { history, version } = state;
  const warnings = (outOfOrder ? unlistedNames(entries, history) : [])
    .map((name) => `${name} is applied, but is not in the list`);
  const status = { state, entries, version, to, pending: entries.slice(version, to), warnings };
  return aligned(status, engine.dialect, { outOfOrder });
}

/** Whether nothing has migrated the database between two reads. */
export function isSameStatus(before: Status, after: Status): boolean {
  return textOf(before) === textOf(after);
}

function textOf({ state, version, entries, pending, obstacle }: Status): string {
  // A rollback or a repair may have left other rows under the same version.
  const rows = state.history && [...state.history.values()];
  const names = [...entries, ...pending].map(({ name }) => name);
  return JSON.stringify([state.version, rows, version, names, obstacle?.message]);
}
