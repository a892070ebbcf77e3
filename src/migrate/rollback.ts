// Going down is a command that a person gives, so none of this is in the library's public calls.
import type { Engine } from "./core/engine.ts";
import { type Entry, label } from "./core/entry.ts";
import type { Task } from "./core/task.ts";
import { MigrationError } from "./error.ts";
import { findVersionConflict, isSameEntry } from "./history/conflicts.ts";
import { compareWithHistory, isSameStatus, type Status } from "./history/status.ts";
import type { ReadStatus } from "./runner/plan.ts";
import { findOtherTables, overruleBeyond } from "./takeover/other_tables.ts";
import { withTakeover } from "./takeover/status.ts";

/**
 * The status from which a rollback starts. Entries are matched by name, and neither an edit nor
 * their order is an obstacle, since those are what a rollback is for.
 */
export function* readApplied(engine: Engine): Task<Status> {
  const own = yield* compareWithHistory(engine, { outOfOrder: true });
  const obstacle = findVersionConflict(own);
  const status = obstacle ? { ...own, obstacle } : yield* withTakeover(engine, own);
  if (status.obstacle || own.state.history || own.version === 0) return status;
  const reason = "it has no history to show which migrations it has. Use baseline to record them";
  return { ...status, obstacle: cannotRollBack("the database", reason) };
}

/** The entries that are applied after version `to`, the last first. */
export function appliedAfter(status: Status, to: number): Entry[] {
  const { entries, version, state } = status, found = [];
  for (let index = version - 1; index >= to; index--) {
    const entry = entries[index], name = state.history?.get(index)?.name ?? entry?.name;
    if (!entry || name !== entry.name || (entry.sql ?? entry.run) === undefined) {
      const reason =
        "the folder has no migration of that name. Check out the commit that has it, " +
        `or undo it by hand and run: evolvebox repair --forget ${name}`;
      throw cannotRollBack(label({ index, name }), reason, index);
    }
    if (entry.origin?.squashedInto) {
      const reason =
        "it was squashed, and has no down section any more. Undo it with a new migration";
      throw cannotRollBack(label(entry), reason, index);
    }
    found.push(entry);
  }
  return found;
}

/**
 * What a run is to do, for a database that is still as it was `found`. `downs` undo its last
 * entries, the last first. With `again`, those entries then run as they now are.
 */
export function planRollback(found: Status, downs: readonly Entry[], again: boolean): ReadStatus {
  const { version, entries } = found, lowest = version - downs.length;
  const undone = entries.slice(lowest, version);
  const undoing = undone.toReversed()
    .map(({ index, overtakenBy }, at) => ({ ...downs[at], index, overtakenBy, undoes: true }));
  const pending = again ? [...undoing, ...undone] : undoing;
  return function* (engine) {
    // Two rollbacks that start together must not undo two migrations.
    if (!isSameStatus(found, yield* readApplied(engine))) {
      const reason = "its history has changed meanwhile. See evolvebox status";
      throw cannotRollBack("the database", reason);
    }
    const overruled = overruleBeyond(lowest, yield* findOtherTables(engine, found));
    const plan = { ...found, pending, note: { ...found.note, overruled } };
    if (again) return { ...plan, to: version };
    const edits = undone.toReversed().flatMap((entry) => {
      const checksum = found.state.history?.get(entry.index)?.checksum;
      if (!checksum || isSameEntry(entry, checksum, engine.dialect)) return [];
      return `${entry.name} was edited after it was applied, so check what is left`;
    });
    return { ...plan, to: lowest, warnings: [...found.warnings, ...edits] };
  };
}

/** The error for a rollback that cannot start. */
export function cannotRollBack(what: string, reason: string, index?: number): MigrationError {
  return new MigrationError(`Cannot roll back ${what}: ${reason}`, { code: "history", index });
}
