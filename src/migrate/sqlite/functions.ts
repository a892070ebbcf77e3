// Keeps an entry that is a function inside the run's transaction.
import { type Connection, execute, queryValue } from "../core/connection.ts";
import type { TransactionWatch } from "../core/engine.ts";
import { interceptMethods, type Interceptor } from "../core/intercept.ts";
import { type Task, wait } from "../core/task.ts";
import { ScanError, splitStatements } from "../sql/statements.ts";
import { classify } from "./classify.ts";
import { RUNNER_SAVEPOINT } from "./clients/calls.ts";

/** The methods through which the usual clients take SQL text. */
const SENDERS = ["exec", "run", "execute", "execAsync", "runAsync", "unsafe"];

/** Does a function's `work`, and refuses a `COMMIT` or a `ROLLBACK` before it reaches SQLite. */
export function* keepTransaction<T>(db: object, work: Task<T>): Task<T> {
  const exec: Interceptor = (original, sql, ...rest) =>
    endsTransaction(sql) ? refuse() : original(sql, ...rest);
  // A library may prepare a COMMIT that it has no use for inside a transaction.
  const prepare: Interceptor = (original, sql, ...rest) => {
    const statement = original(sql, ...rest) as object;
    const runners = { run: refuse, get: refuse, all: refuse, step: refuse };
    if (endsTransaction(sql)) undos.push(interceptMethods(statement, runners));
    return statement;
  };
  const senders = Object.fromEntries(SENDERS.map((name) => [name, exec]));
  const undos = [interceptMethods(db, { ...senders, prepare })];
  try {
    return yield* work;
  } finally {
    for (const undo of undos) undo();
  }
}

function endsTransaction(sql: unknown): boolean {
  if (typeof sql !== "string" || !/\b(COMMIT|END|ROLLBACK)\b/i.test(sql)) return false;
  try {
    const roles = splitStatements(sql, "sqlite").map(classify);
    return roles.includes("commit") || roles.includes("rollback");
  } catch (error) {
    if (error instanceof ScanError) return false;
    throw error;
  }
}

function refuse(): never {
  throw new Error(
    "it tried to end the transaction that all pending migrations share. Leave out BEGIN and " +
      "COMMIT, and use SAVEPOINT and ROLLBACK TO to undo a part",
  );
}

/**
 * A savepoint shows whether the transaction is still the same one. If it is not, a number written
 * to the connection's temporary database shows how it ended: it survives only a commit. Only on a
 * file can a function commit, so elsewhere the number is not needed.
 */
export function* watchTransaction(connection: Connection): Task<TransactionWatch> {
  const canCommit = connection.sqliteHost === "file";
  const readMark = () => queryValue(connection, "PRAGMA temp.user_version");
  const mark = canCommit ? (Number(yield* readMark()) + 1) | 0 : 0;
  if (canCommit) yield* execute(connection, `PRAGMA temp.user_version = ${mark}`);
  yield* execute(connection, `SAVEPOINT ${RUNNER_SAVEPOINT}`);
  return {
    *fate() {
      try {
        yield* execute(connection, `RELEASE ${RUNNER_SAVEPOINT}`);
        return "open";
      } catch (error) {
        if (!/no such savepoint|transaction is closed/.test(String(error))) throw error;
        return canCommit && Number(yield* readMark()) === mark ? "committed" : "rolled back";
      }
    },
    *commitRest() {
      // Opens a transaction if there is none, so that the commit is valid either way.
      yield* execute(connection, `SAVEPOINT ${RUNNER_SAVEPOINT}`);
      yield* wait(connection.commit());
    },
  };
}
