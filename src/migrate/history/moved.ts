import { queryRows } from "../core/connection.ts";
import { type Engine, HISTORY_TABLE } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Task } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import { entryChecksum } from "./conflicts.ts";
import type { State } from "./read.ts";

/**
 * The error for starting a history table of another name when the default one records this very
 * list: every entry would run a second time.
 */
export function* findMovedHistory<Db>(
  { connection, dialect, historyTable }: Engine<Db>,
  entries: readonly Entry[],
  { history, tables }: State,
): Task<MigrationError | undefined> {
  if (history !== undefined || !tables.includes(HISTORY_TABLE)) return;
  const rows = yield* queryRows(
    connection,
    `SELECT version, checksum FROM ${HISTORY_TABLE} WHERE version BETWEEN 1 AND ${entries.length}`,
  );
  const isOurs = rows.some(([, checksum]) => checksum !== null) &&
    rows.every(([version, checksum]) =>
      checksum === entryChecksum(entries[Number(version) - 1], dialect)
    );
  if (!isOurs) return;
  return new MigrationError(
    `Cannot migrate the database: ${HISTORY_TABLE} already records this list, and ${historyTable} ` +
      "does not exist. Rename the table, or use baseline with the same historyTable",
    { code: "needs-baseline" },
  );
}
