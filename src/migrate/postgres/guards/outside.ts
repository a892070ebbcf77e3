import { type Connection, execute, queryValue } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import { refusal, type Step } from "../../core/step.ts";
import { pause, type Task, wait } from "../../core/task.ts";
import { escapeText } from "../../sql/names.ts";
import { headOf, type Statement } from "../../sql/statements.ts";
import { tokensOf } from "../../sql/tokenizer.ts";
import { type Retries, undoneWith } from "../retries.ts";
import type { Session } from "./settings.ts";

/** Behind a pooler, a longer silence would let another runner take the lease over. */
const LONGEST_PAUSE = 3000;

/**
 * Sends the statements of a step that runs between two transactions, in place of the runner. One
 * that loses a wait for a table is sent again, with whatever was rolled back along with it.
 */
export function sendOutside(connection: Connection, session: Session, retries: Retries): Guard {
  let skipsTuning = false;
  function* send(statement: Statement): Task<void> {
    if (skipsTuning && matches(TUNES, statement)) return;
    yield* dropInvalidIndex(connection, statement);
    yield* execute(connection, statement.text);
    // Behind a pooler only a transaction can carry a setting.
    if (session.isPooled && /^(BEGIN|START)$/.test(statement.verb)) yield* session.limitWaits();
  }

  return {
    *aroundStatement(step, statement) {
      if (session.isPooled && statement === step.statements[0]) {
        skipsTuning = yield* losesSettings(connection, step);
      }
      for (let statements = [statement];;) {
        try {
          for (const each of statements) yield* send(each);
          return;
        } catch (error) {
          statements = undoneWith(statement, step.statements);
          const delay = statements.length > 0 ? retries.delayAfter(error, step.entry) : undefined;
          if (delay === undefined) throw error;
          yield* wait(connection.rollback());
          yield* pause(Math.min(delay, LONGEST_PAUSE));
        }
      }
    },
  };
}

const BUILDS = /^CREATE (UNIQUE )?INDEX CONCURRENTLY (IF NOT EXISTS )?(?!ON )/;

/**
 * A `CREATE INDEX CONCURRENTLY` that fails leaves an invalid index, which the next attempt would
 * stumble over, or with `IF NOT EXISTS` take for done. So that attempt drops it first.
 */
function* dropInvalidIndex(connection: Connection, statement: Statement): Task<void> {
  if (!BUILDS.test(headOf(statement, "postgres"))) return;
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
}

const SETS_SESSION =
  /^SET (?!LOCAL |CONSTRAINTS |TRANSACTION )|^SELECT .*\bSET_CONFIG\b.*\bFALSE\b/is;
/** These change how a statement runs, and not what it does. */
const TUNES = /^SET (SESSION )?(\w+_TIMEOUT|\w*WORK_MEM|MAX_PARALLEL_\w+|CLIENT_MIN_MESSAGES) /;
const PROBES = 4;

/**
 * Whether the step has a `SET`, and the pooler sends statements to several sessions. The `SET` would
 * miss those that it is meant for, and stay behind for other clients. Unless it only tunes, throws.
 */
function* losesSettings(connection: Connection, { entry, statements }: Step): Task<boolean> {
  const settings = statements.filter((statement) => matches(SETS_SESSION, statement));
  if (settings.length === 0) return false;
  const sessions = new Set<unknown>();
  for (let probe = 0; probe < PROBES; probe++) {
    sessions.add(yield* queryValue(connection, "SELECT pg_backend_pid()"));
  }
  const leaking = settings.find((statement) => !matches(TUNES, statement));
  if (sessions.size === 1 || !leaking) return sessions.size > 1;
  const reason = "outside a transaction, the pooler would give this setting to other " +
    "clients. Connect to the server directly";
  throw refusal(entry, leaking, reason);
}

function matches(pattern: RegExp, { text }: Statement): boolean {
  return pattern.test(tokensOf(text, "postgres").join(" "));
}
