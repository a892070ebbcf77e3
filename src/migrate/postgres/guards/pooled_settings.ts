import { type Connection, queryValue } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import { refusal } from "../../core/step.ts";
import type { Statement } from "../../sql/statements.ts";
import { tokensOf } from "../../sql/tokenizer.ts";

const SETS_SESSION =
  /^SET (?!LOCAL |CONSTRAINTS |TRANSACTION )|^SELECT .*\bSET_CONFIG\b.*\bFALSE\b/is;
/** These change how a statement runs, and not what it does. */
const TUNES = /^SET (SESSION )?(\w+_TIMEOUT|\w*WORK_MEM|MAX_PARALLEL_\w+|CLIENT_MIN_MESSAGES) /;
const PROBES = 4;

/**
 * Between transactions, a pooler may send each statement to another session. A `SET` would then
 * miss the statements that it is meant for, and stay behind for other clients.
 */
export function refusePooledSettings(connection: Connection): Guard {
  let switchesSessions = false;
  return {
    *aroundStatement({ entry, statements }, statement, work) {
      if (statement === statements[0] && statements.some((it) => matches(SETS_SESSION, it))) {
        const sessions = new Set<unknown>();
        for (let probe = 0; probe < PROBES; probe++) {
          sessions.add(yield* queryValue(connection, "SELECT pg_backend_pid()"));
        }
        switchesSessions = sessions.size > 1;
        const leaking = switchesSessions &&
          statements.find((it) => matches(SETS_SESSION, it) && !matches(TUNES, it));
        const reason = "outside a transaction, the pooler would give this setting to other " +
          "clients. Connect to the server directly";
        if (leaking) throw refusal(entry, leaking, reason);
      }
      if (!switchesSessions || !matches(TUNES, statement)) yield* work;
    },
  };
}

function matches(pattern: RegExp, { text }: Statement): boolean {
  return pattern.test(tokensOf(text, "postgres").join(" "));
}
