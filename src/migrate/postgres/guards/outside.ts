// The guards of a step that runs between two transactions.
import { type Connection, execute, queryValue } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import { refusal } from "../../core/step.ts";
import { escapeText } from "../../sql/names.ts";
import { headOf, type Statement } from "../../sql/statements.ts";
import { tokensOf } from "../../sql/tokenizer.ts";
import type { Session } from "./settings.ts";

const BUILDS = /^CREATE (UNIQUE )?INDEX CONCURRENTLY (IF NOT EXISTS )?(?!ON )/;

/**
 * A `CREATE INDEX CONCURRENTLY` that fails leaves an invalid index, which the next attempt would
 * stumble over, or with `IF NOT EXISTS` take for done. So that attempt drops it first.
 */
export function dropInvalidIndexes(connection: Connection): Guard {
  return {
    *aroundStatement(_step, statement, work) {
      if (!BUILDS.test(headOf(statement, "postgres"))) return yield* work;
      const tokens = tokensOf(statement.text, "postgres", 16);
      const on = tokens.indexOf("ON"), at = on + (tokens[on + 1] === "ONLY" ? 2 : 1);
      const table = tokens.slice(at, at + (tokens[at + 1] === "." ? 3 : 1)).join("");
      const invalid = on < 0 ? undefined : yield* queryValue(
        connection,
        `SELECT indexrelid::regclass::text FROM pg_catalog.pg_index
          JOIN pg_catalog.pg_class c ON c.oid = indexrelid
          WHERE NOT indisvalid AND relkind = 'i' AND indrelid = to_regclass(${escapeText(table)})
            AND relname = (parse_ident(${escapeText(tokens[on - 1])}))[1]::name`,
      );
      if (invalid) yield* execute(connection, `DROP INDEX CONCURRENTLY ${invalid}`);
      yield* work;
    },
  };
}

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

/** Behind a pooler only a transaction can carry a setting, so each of a file's own gets the limit. */
export function limitPooledWaits(session: Session): Guard {
  return {
    *aroundStatement(_step, { verb }, work) {
      yield* work;
      if (verb === "BEGIN" || verb === "START") yield* session.limitWaits();
    },
  };
}
