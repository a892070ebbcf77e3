import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { Task } from "../core/task.ts";
import { alignEntries } from "./align.ts";
import { dueRepeatables } from "./repeated.ts";
import { consultOtherTools, type Verdict } from "./verdict.ts";
import { findObstacle } from "../history/conflicts.ts";
import { findMovedHistory } from "../history/moved.ts";
import { readState, type State } from "../history/read.ts";

/** Where a database stands against a list. */
export interface Standing<Db = never> extends Verdict {
  readonly state: State;
  /** The list, in the order that this database has it. */
  readonly entries: readonly Entry<Db>[];
  /** The version at which a run would end. */
  readonly to: number;
  /** The repeatable migrations that would run after that. */
  readonly repeatables: readonly Entry<Db>[];
}

/** This only reads, and needs no lock. */
export function* readStanding<Db>(
  engine: Engine<Db>,
  list: readonly Entry<Db>[],
  settings: Settings,
): Task<Standing<Db>> {
  while (true) {
    const state = yield* readState(engine);
    const { entries, versionAt } = alignEntries(list, state.history);
    const found = { state, entries, to: versionAt(settings.to), repeatables: [] };
    const obstacle = findObstacle(entries, state, engine.dialect) ??
      (yield* findMovedHistory(engine, entries, state));
    if (obstacle) return { ...found, version: state.version, obstacle };
    const verdict = yield* consultOtherTools(engine, entries, state, settings);
    if (!verdict.obstacle) {
      const repeatables = yield* dueRepeatables(engine, entries, state, settings);
      return { ...found, ...verdict, repeatables };
    }
    // What looks like another tool's table may be one that another runner has only just made.
    if (isSame(state, yield* readState(engine))) return { ...found, ...verdict };
  }
}

/** Whether neither another runner nor another tool has gone on since. */
export function* stillStands<Db>(
  engine: Engine<Db>,
  { state, entries, version, consulted, repeatables }: Standing<Db>,
  settings: Settings,
): Task<boolean> {
  if (!isSame(state, yield* readState(engine))) return false;
  if (repeatables.length > 0) {
    const due = yield* dueRepeatables(engine, entries, state, settings);
    if (due.length !== repeatables.length) return false;
  }
  if (!consulted) return true;
  const verdict = yield* consultOtherTools(engine, entries, state, settings);
  return verdict.version === version && !verdict.obstacle;
}

function isSame(a: State, b: State): boolean {
  return a.version === b.version && a.history?.size === b.history?.size;
}
