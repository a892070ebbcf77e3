import type { Connection } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import type { Settings } from "../../core/options.ts";
import type { Task } from "../../core/task.ts";
import { namePattern } from "../../sql/names.ts";
import { createHistory, type HistoryPlace, revokeWrites, writeGrants } from "../history_table.ts";

/**
 * Makes the history before the first step, so that no default privilege that a step sets applies
 * to it, and keeps a grant on all the tables of its schema from letting others write to it.
 */
export function* protectHistory(
  connection: Connection,
  place: HistoryPlace,
  { historyTable }: Settings,
): Task<Guard> {
  yield* createHistory(connection, place);
  const [schema, name] = [namePattern(place.schema), namePattern(place.name)];
  const table = String.raw`(${schema}"?\.)?${name}"?\s*`;
  // As in a dump of a database that has a history.
  const remakes = new RegExp(
    String
      .raw`^(CREATE\s+TABLE\s+${table}\(\s*version\b|ALTER\s+TABLE\s+ONLY\s+${table}ADD\s+CONSTRAINT\s+\S+\s+PRIMARY\s+KEY` +
      (historyTable?.schema ? String.raw`|CREATE\s+SCHEMA\s+${schema}"?$)` : ")"),
    "i",
  );
  return {
    *around({ entry }, work) {
      const mayGrant = entry.opaque || /grant/i.test(entry.text);
      // An entry that names the table means what it grants.
      if (!mayGrant || new RegExp(name, "i").test(entry.text)) return yield* work;
      const before = yield* writeGrants(connection, place);
      yield* work;
      yield* revokeWrites(connection, place, before);
    },
    *aroundStatement(_step, { text }, work) {
      if (!remakes.test(text)) yield* work;
    },
  };
}
