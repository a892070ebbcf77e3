import { interceptMethods, type Interceptor } from "../core/intercept.ts";
import type { Task } from "../core/task.ts";
import { ScanError, splitStatements } from "../sql/statements.ts";
import { classify } from "./classify.ts";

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
    return splitStatements(sql, "sqlite").map(classify).some((role) =>
      role === "commit" || role === "rollback"
    );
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
