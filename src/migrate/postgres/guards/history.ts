import type { Connection } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import type { Settings } from "../../core/options.ts";
import type { Task } from "../../core/task.ts";
import { mentions, namePattern } from "../../sql/names.ts";
import { createHistory, type HistoryPlace, withoutNewWriters } from "../history_table.ts";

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
  const statement = (...forms: string[]) => new RegExp(`^(${forms.join("|")})`, "i");
  // As in a dump of a database that has a history.
  const creates = statement(String.raw`CREATE\s+TABLE\s+${table}\(\s*version\b`);
  const remakes = statement(
    String.raw`ALTER\s+TABLE\s+ONLY\s+${table}ADD\s+CONSTRAINT\s+\S+\s+PRIMARY\s+KEY`,
    ...historyTable?.schema ? [String.raw`CREATE\s+SCHEMA\s+${schema}"?$`] : [],
  );
  // With --clean or --inserts, it would also put that database's rows in place of this one's.
  const replaces = statement(
    String.raw`DROP\s+TABLE\s+(IF\s+EXISTS\s+)?${table}$`,
    String.raw`ALTER\s+TABLE\s+(IF\s+EXISTS\s+)?ONLY\s+${table}DROP\s+CONSTRAINT\b`,
    String.raw`INSERT\s+INTO\s+${table}(\(|VALUES\b)`,
  );
  return {
    *around({ entry }, work) {
      const mayGrant = entry.opaque || /grant/i.test(entry.text);
      // An entry that names the table means what it grants.
      if (!mayGrant || mentions(entry.text, place.name)) return yield* work;
      yield* withoutNewWriters(connection, place, work);
    },
    *aroundStatement({ statements }, { text }, work) {
      // The entry may have dropped its whole schema.
      if (creates.test(text)) return yield* createHistory(connection, place);
      if (replaces.test(text) && statements.some(({ text }) => creates.test(text))) return;
      if (!remakes.test(text)) yield* work;
    },
  };
}
