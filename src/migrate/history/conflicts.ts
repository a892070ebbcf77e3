import { queryRows } from "../core/connection.ts";
import { type Engine, HISTORY_TABLE } from "../core/engine.ts";
import { type Entry, label } from "../core/entry.ts";
import type { Task } from "../core/task.ts";
import { cannotMigrate } from "../core/failure.ts";
import type { MigrationError } from "../error.ts";
import { checksumOf } from "../sql/checksum.ts";
import { directivesOf } from "../sql/directives.ts";
import type { Dialect } from "../sql/tokenizer.ts";
import type { HistoryRow } from "./read.ts";
import type { Status } from "./status.ts";

const SHORT_CHECKSUM = 12;
const USE_OUT_OF_ORDER = "use the option outOfOrder (--out-of-order)";

/** A function has no checksum: its source changes with every compiler and minifier. */
export function entryChecksum({ sql, origin }: Entry, dialect: Dialect): string | null {
  if (sql === undefined) return null;
  return origin?.checksum ?? checksumOf(origin?.template ?? sql, dialect);
}

/** Whether an entry has this checksum, or the comment that accepts it in place of that SQL. */
export function isSameEntry(entry: Entry, checksum: string | null, dialect: Dialect): boolean {
  return entryChecksum(entry, dialect) === checksum ||
    directivesOf(entry.sql ?? "", dialect, "replaces").some((text) => {
      const [prefix] = text.toLowerCase().split(/\s/);
      return prefix.length >= SHORT_CHECKSUM && checksum?.startsWith(prefix);
    });
}

/** Why the list may not run on this history, if there is a reason. */
export function* findObstacle(engine: Engine, status: Status): Task<MigrationError | undefined> {
  if (!status.state.history) return yield* findMovedHistory(engine, status);
  return findVersionConflict(status) ?? findConflict(status, engine.dialect);
}

/** A disagreement between the version and the history's rows, as after a change by hand. */
export function findVersionConflict({ entries, state }: Status): MigrationError | undefined {
  const { version, history, recorded } = state;
  if (recorded > version) {
    const reason = `its history reaches version ${recorded}, but its user_version is ${version}, ` +
      `as after a restore from a dump. Use baseline to set it to ${recorded}`;
    return cannotMigrate(reason, { code: "needs-baseline" });
  }
  // The first rows may have gone with a schema that a migration dropped.
  const [first = 0] = history?.keys() ?? [];
  const entry = history && entries.slice(first, version).find(({ index }) => !history.has(index));
  if (!entry) return;
  const name = entry.name ?? "<name>";
  const evidence = entry.index < recorded ? "later ones have" : `user_version is ${version}`;
  const reason = `${label(entry)} has no row in the history, though ${evidence}. ` +
    `If it was undone, run "evolvebox repair --forget ${name}". If it is still applied, use ` +
    "baseline to record that";
  return cannotMigrate(reason, { code: "history", index: entry.index });
}

/** The first disagreement between the list and what the database has recorded. */
export function findConflict(status: Status, dialect: Dialect): MigrationError | undefined {
  for (const row of status.state.history?.values() ?? []) {
    const conflict = conflictAt(row, status, dialect);
    if (conflict) return cannotMigrate(conflict, { code: "history", index: row.index });
  }
}

/** How a row disagrees with the entry at its position, and what to do about it. */
export function conflictAt(row: HistoryRow, status: Status, dialect: Dialect): string | undefined {
  const { entries } = status, entry = entries[row.index], history = status.state.history!;
  if (!entry) return undefined;
  const name = entry.name ?? null, same = isSameEntry(entry, row.checksum, dialect);
  if (name !== row.name) {
    const stillListed = entries.some((other) => other.name === row.name);
    const appliedElsewhere = name !== null && [...history.values()].some((r) => r.name === name);
    if (stillListed && !appliedElsewhere) {
      return `${label(entry)} was put before ${row.name}, which is already applied. ` +
        `Move it to the end of the list, or ${USE_OUT_OF_ORDER} to apply it where it is`;
    }
    if (stillListed) {
      return `${label(row)} is applied, but the list now has ${name} in its place. ` +
        `Restore the order, or ${USE_OUT_OF_ORDER} to match migrations by name`;
    }
    if (name !== null && row.name !== null && !appliedElsewhere && same) {
      return `${label(row)} is applied, but was renamed to ${name}. Restore its name, ` +
        `or run "evolvebox repair --rename ${row.name}=${name}" on each database`;
    }
    // What is left is a removal, unless the same entry has only gained or lost its name.
    if (appliedElsewhere || !same) {
      return `${label(row)} is applied, but is missing from the list, which has ` +
        `${name ?? "another entry"} in its place. Put it back` +
        (row.name === null ? "" : `, or ${USE_OUT_OF_ORDER} to go on without it`);
    }
  }
  if (same) return undefined;
  if (entry.sql === undefined || row.checksum === null) {
    // A name vouches for an entry that changes its kind. Without one, the list has shifted.
    if (name !== null) return undefined;
    const [was, is] = entry.sql === undefined ? ["SQL", "a function"] : ["a function", "SQL"];
    return `${label(row)} was applied as ${was}, but the list now has ${is} in its place. ` +
      "Put it back, and add new entries at the end";
  }
  const start = dialect === "sqlite" ? "delete its file" : "drop and create it";
  const afresh = history.has(row.index + 1)
    ? ""
    : `. A development database can instead run it anew with "evolvebox redo", if it has a down ` +
      `section, or start again: ${start}, and migrate`;
  return `${label(entry)} was edited after it was applied. Restore it and add a new migration, ` +
    "or accept the edit, which will not run here, with the comment " +
    `"-- evolvebox: replaces ${row.checksum.slice(0, SHORT_CHECKSUM)}"${afresh}`;
}

/**
 * The error for starting a history table of another name when the default one records this very
 * list: every entry would run a second time.
 */
function* findMovedHistory(engine: Engine, status: Status): Task<MigrationError | undefined> {
  const { connection, dialect, historyTable } = engine, { entries, state } = status;
  if (!state.tables.includes(HISTORY_TABLE)) return;
  const sql = `SELECT version, checksum FROM ${HISTORY_TABLE}`;
  const rows = yield* queryRows(connection, `${sql} WHERE version BETWEEN 1 AND ${entries.length}`);
  const isOurs = rows.some(([, checksum]) => checksum !== null) &&
    rows.every(([version, checksum]) =>
      checksum === entryChecksum(entries[Number(version) - 1], dialect)
    );
  if (!isOurs) return;
  const reason = `${HISTORY_TABLE} already records this list, and ${historyTable} ` +
    "does not exist. Rename the table, or use baseline with the same historyTable";
  return cannotMigrate(reason, { code: "needs-baseline" });
}
