import { type Connection, queryValue } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import { refusal } from "../../core/step.ts";

const SETS_SESSION =
  /^SET\s+(?!LOCAL\b|CONSTRAINTS\b|TRANSACTION\b)|^SELECT\b.*\bset_config\b.*\bfalse\b/is;
/** These change how a statement runs, and not what it does. */
const TUNES =
  /^SET\s+(SESSION\s+)?(\w+_timeout|\w*work_mem|max_parallel_\w+|client_min_messages)\b/i;
const PROBES = 4;

/**
 * Between transactions, a pooler may send each statement to another session. A `SET` would then
 * miss the statements that it is meant for, and stay behind for other clients.
 */
export function refuseStraySettings(connection: Connection): Guard {
  let wanders = false;
  return {
    *aroundStatement({ entry, statements }, statement, work) {
      if (statement === statements[0] && statements.some(({ text }) => SETS_SESSION.test(text))) {
        const sessions = new Set<unknown>();
        for (let probe = 0; probe < PROBES; probe++) {
          sessions.add(yield* queryValue(connection, "SELECT pg_backend_pid()"));
        }
        wanders = sessions.size > 1;
        const stray = wanders &&
          statements.find(({ text }) => SETS_SESSION.test(text) && !TUNES.test(text));
        const reason = "outside a transaction, the pooler would give this setting to other " +
          "clients. Connect to the server directly";
        if (stray) throw refusal(entry, stray, reason);
      }
      if (!wanders || !TUNES.test(statement.text)) yield* work;
    },
  };
}
