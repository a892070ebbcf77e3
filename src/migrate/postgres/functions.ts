// Keeps an entry that is a function inside the run: its queries, and its own transactions.
import { type Connection, execute, queryRows } from "../core/connection.ts";
import { quietly, type TransactionWatch } from "../core/engine.ts";
import type { Task } from "../core/task.ts";
import { headOf, ScanError, splitStatements, type Statement } from "../sql/statements.ts";

/** One for the queries under way, and one for what their answers lead to. */
const QUIET_PROBES = 2;

/**
 * Does a function's `work`, and then waits until it begins no more queries. Those that it has not
 * awaited, as in `forEach(async ...)`, would otherwise run after the commit or the rollback. A
 * connection answers in order, so a probe's answer comes after theirs.
 */
export function* supervise<T>(
  connection: Connection,
  savepoints: Savepoints | undefined,
  work: Task<T>,
): Task<T> {
  let begun = 0;
  const stop = connection.interceptQueries?.((sql) => (begun++, savepoints?.rewrite(sql) ?? sql));
  if (stop === undefined) return yield* work;
  function* countDuringProbe(): Task<number> {
    begun = 0;
    yield* quietly(() => connection.run("SELECT 1"));
    return begun;
  }

  // A client may answer one call by making another.
  const ofProbe = yield* countDuringProbe();
  try {
    return yield* work;
  } finally {
    for (let quiet = 0; quiet < QUIET_PROBES;) {
      quiet = (yield* countDuringProbe()) > ofProbe ? 0 : quiet + 1;
    }
    stop();
  }
}

/**
 * Turns a function's transactions into savepoints. A `COMMIT` or `ROLLBACK` that has no `BEGIN` of
 * its own then names a savepoint that does not exist, so the server refuses it and the run fails.
 */
export class Savepoints {
  #count = 0;

  rewrite(sql: string): string {
    if (!/\b(BEGIN|COMMIT|END|ROLLBACK|ABORT|TRANSACTION)\b/i.test(sql)) return sql;
    let rewritten = "", end = 0;
    try {
      for (const statement of splitStatements(sql, "postgres")) {
        rewritten += sql.slice(end, statement.offset) + this.#replace(statement);
        end = statement.offset + statement.text.length;
      }
    } catch (error) {
      // The server judges what cannot be split here, such as COPY FROM STDIN.
      if (!(error instanceof ScanError)) throw error;
    }
    return rewritten + sql.slice(end);
  }

  #replace(statement: Statement): string {
    const head = headOf(statement, "postgres");
    if (/^(BEGIN|START TRANSACTION)\b/.test(head)) return `SAVEPOINT evolvebox_${++this.#count}`;
    // The run's transaction has begun, so it is too late to choose its isolation level.
    if (/^SET TRANSACTION (?!SNAPSHOT)/.test(head)) return "SELECT";
    const [, verb] = /^(\w+)( WORK| TRANSACTION)?( AND( NO)? CHAIN)?$/.exec(head) ?? [];
    // Before any BEGIN, an END may be a fragment with which postgres.js ends a CASE.
    if (verb === "COMMIT" || (verb === "END" && this.#count > 0)) {
      return `RELEASE evolvebox_${this.#count}`;
    }
    // The savepoint outlives this, so its name must never be used again.
    if (verb === "ROLLBACK" || verb === "ABORT") return `ROLLBACK TO evolvebox_${this.#count++}`;
    return statement.text;
  }
}

/** Calls `work` in a transaction or a savepoint, for a client that has a method for that. */
export async function transact<T>(
  send: (sql: string) => unknown,
  work: () => T | Promise<T>,
  savepoint?: string,
): Promise<T> {
  await send(savepoint ? `SAVEPOINT ${savepoint}` : "BEGIN");
  try {
    const result = await work();
    await send(savepoint ? `RELEASE ${savepoint}` : "COMMIT");
    return result;
  } catch (error) {
    await send(savepoint ? `ROLLBACK TO ${savepoint}; RELEASE ${savepoint}` : "ROLLBACK");
    throw error;
  }
}

/**
 * Makes a commit fail, by whatever way it reaches the server. A commit must first compute the rows
 * of a cursor that is `WITH HOLD`, and this one's row is an error.
 */
export function* forbidCommit(connection: Connection): Task<TransactionWatch> {
  const sql =
    "DECLARE evolvebox CURSOR WITH HOLD FOR SELECT current_setting('evolvebox_no_commit')";
  yield* execute(connection, sql);
  return {
    *fate() {
      const sql = "SELECT 1 FROM pg_cursors WHERE name = 'evolvebox'";
      if ((yield* queryRows(connection, sql)).length === 0) return "rolled back";
      yield* execute(connection, "CLOSE evolvebox");
      return "open";
    },
  };
}
