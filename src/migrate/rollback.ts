// Going down is a command that a person gives, so none of this is in the library's public calls.
import type { Engine } from "./core/engine.ts";
import { type Entry, label } from "./core/entry.ts";
import type { Settings } from "./core/options.ts";
import type { Task } from "./core/task.ts";
import { MigrationError } from "./error.ts";
import { findVersionConflict } from "./history/conflicts.ts";
import { compareWithHistory, type Status } from "./history/status.ts";
import { overruleOtherTools } from "./takeover/baseline.ts";
import { withTakeover } from "./takeover/status.ts";

/**
 * The status from which a rollback starts. Entries are matched by name, and neither an edit nor
 * their order is an obstacle, since those are what a rollback is for.
 */
export function* readApplied<Db>(engine: Engine<Db>, settings: Settings): Task<Status<Db>> {
  const own = yield* compareWithHistory(engine, { ...settings, outOfOrder: true });
  const obstacle = findVersionConflict(own.entries, own.state);
  const status = obstacle
    ? { ...own, obstacle }
    : yield* withTakeover(engine, { ...own, obstacle }, settings);
  if (status.obstacle || own.state.history || own.version === 0) return status;
  const reason = "it has no history to show which migrations it has. Use baseline to record them";
  return { ...status, obstacle: refusal("the database", reason) };
}

/** The entries that are applied after version `to`, the last first. */
export function appliedAfter<Db>(status: Status<Db>, to: number): Entry<Db>[] {
  const { entries, version, state } = status, found = [];
  for (let index = version - 1; index >= to; index--) {
    const entry = entries[index], name = state.history?.get(index)?.name ?? entry?.name;
    if (!entry || name !== entry.name || (entry.sql ?? entry.run) === undefined) {
      const reason =
        "the folder has no migration of that name. Check out the commit that has it, " +
        `or undo it by hand and run: evolvebox repair --forget ${name}`;
      throw refusal(label({ index, name }), reason, index);
    }
    if (entry.origin?.squashedInto) {
      const reason =
        "it was squashed, and has no down section any more. Undo it with a new migration";
      throw refusal(label(entry), reason, index);
    }
    found.push(entry);
  }
  return found;
}

/**
 * What a run is to do, for a database that is still as it was `found`. `downs` undo its last
 * entries, the last first. With `again`, those entries then run as they now are.
 */
export function planRollback<Db>(
  found: Status<Db>,
  downs: readonly Entry<Db>[],
  again: boolean,
): (engine: Engine<Db>, settings: Settings) => Task<Status<Db>> {
  const { version, entries } = found, lowest = version - downs.length;
  const undone = entries.slice(lowest, version);
  const undoing = undone.toReversed()
    .map(({ index, overtakenBy }, at) => ({ ...downs[at], index, overtakenBy, undoes: true }));
  const pending = again ? [...undoing, ...undone] : undoing;
  const lastRowOf = ({ state }: Status<Db>) => JSON.stringify(state.history?.get(version - 1));
  return function* (engine, settings) {
    const status = yield* readApplied(engine, settings);
    // Two rollbacks that start together must not undo two migrations.
    if (status.version !== version || lastRowOf(status) !== lastRowOf(found)) {
      throw refusal("the database", "its history has changed meanwhile. See evolvebox status");
    }
    const amend = () => overruleOtherTools(engine, status, settings, lowest);
    return { ...status, to: again ? version : lowest, pending, amend };
  };
}

/** The error for a rollback that cannot start. */
export function refusal(what: string, reason: string, index?: number): MigrationError {
  return new MigrationError(`Cannot roll back ${what}: ${reason}`, { code: "history", index });
}
