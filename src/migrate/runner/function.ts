// An entry that is a function has the real connection, and cannot be scanned as SQL is.
import { type Engine, quietly, takeLock, type TransactionWatch } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { entryError, entryFailure, withOutcome } from "../core/failure.ts";
import { type Task, wait } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import { readState } from "../history/read.ts";
import { tokensOf } from "../sql/tokenizer.ts";
import type { Plan } from "./plan.ts";

const RETURNS_PROMISE = "it returns a promise, and migrate cannot wait for one. " +
  "Do the asynchronous work before migrating, or use migrateAsync";
const VERBS =
  /^(ALTER|ANALYZE|ATTACH|BEGIN|CALL|COMMENT|CREATE|DELETE|DO|DROP|GRANT|INSERT|LOCK|MERGE|PRAGMA|REFRESH|REINDEX|REPLACE|REVOKE|SAVEPOINT|SELECT|SET|TRUNCATE|UPDATE|VACUUM|WITH)$/;

/** Why an entry's function must not even be started, if there is a reason. */
export function whyUncallable({ run }: Entry, mayWait: boolean): string | undefined {
  const kind = Object.prototype.toString.call(run);
  if (kind.includes("Generator")) {
    return "it is a generator, so calling it would run nothing. Use an ordinary function";
  }
  // What follows its first `await` would run after the rollback, and be kept.
  return kind.includes("Async") && !mayWait ? RETURNS_PROMISE : undefined;
}

/** Calls an entry's function, and refuses what it may not return. */
export function* callFunction(
  engine: Engine,
  entry: Entry,
  onRecords: (done: number, total: number) => void = () => {},
): Task<void> {
  const { handle, isSynchronous } = engine.connection;
  function* call(): Task<unknown> {
    // A function of the library's own also receives a way to say how far it has come.
    const args = entry.opaque ? [handle] : [handle, onRecords];
    const result = yield* wait(Reflect.apply(entry.run!, null, args));
    // Some clients send a query only when it is awaited, and nothing may still run after this.
    if (!isSynchronous && Array.isArray(result)) {
      // Those already under way may fail before they are awaited, or after the run has ended.
      for (const item of result) if (item?.constructor === Promise) item.catch(() => {});
      for (const item of result) if (isThenable(item)) yield item;
    }
    return result;
  }

  let result: unknown;
  try {
    result = yield* engine.aroundFunction?.(entry, call()) ?? call();
  } catch (cause) {
    throw entryFailure(entry, cause);
  }
  const refusal = whyRefused(result);
  if (refusal) throw entryError(entry, refusal, { code: "invalid" });
}

/** Does a function's `work`, and checks that it left the transaction and the version alone. */
export function* watchFunction(plan: Plan, entry: Entry, work: Task<void>): Task<void> {
  const { engine, history } = plan;
  // If the function commits, the version of the entries before it is committed with them.
  yield* history.record();
  const watch = yield* engine.watch();
  let fate;
  try {
    yield* work;
    fate = yield* watch.fate();
  } catch (cause) {
    const error = cause instanceof MigrationError ? cause : entryFailure(entry, cause);
    yield* quietly(() => engine.connection.rollback());
    if (!(yield* hasCommitted(watch))) throw error;
    const outcome = "Before that it committed the run's transaction, so the database is at " +
      `version ${history.version}, with a part of this migration applied`;
    throw withOutcome(error, outcome, "committed");
  }

  if (fate === "committed") throw yield* recordOwnCommit(plan, entry, watch);
  if (fate === "rolled back") {
    const reason = "it rolled back the run's transaction, or caught an error that did. " +
      "Anything that it wrote after that may have been kept. Let such an error through, and use a " +
      "SAVEPOINT to undo a part";
    throw entryError(entry, reason, { code: "invalid" });
  }
  if (engine.writesUserVersion && (yield* engine.userVersion()) !== history.version) {
    const reason = "it set user_version, which counts the migrations applied. Remove that PRAGMA";
    throw entryError(entry, reason, { code: "invalid" });
  }
}

function* hasCommitted(watch: TransactionWatch): Task<boolean> {
  try {
    return (yield* watch.fate()) === "committed";
  } catch {
    // The connection is gone, which the caller's own error reports.
    return false;
  }
}

/** The function committed and ran to its end. It is applied, and must not run again. */
function* recordOwnCommit(plan: Plan, entry: Entry, watch: TransactionWatch): Task<MigrationError> {
  const { engine, history } = plan;
  yield* watch.commitRest!();
  yield* takeLock(engine);
  // The lock was let go for a moment, so another runner may have gone further.
  const isCurrent = (yield* readState(engine)).version <= history.version;
  history.advance(entry);
  if (isCurrent) yield* history.record();
  yield* wait(engine.connection.commit());
  const reason = "it committed the run's transaction, which a migration must not do. It is " +
    `recorded as applied, so the database is at version ${history.version}, and its changes ` +
    "were not checked. Remove its COMMIT, and migrate again";
  return entryError(entry, reason, { code: "committed" });
}

function isThenable(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Why a function's result is refused, if it is work that the function left for us to run. */
function whyRefused(result: unknown): string | undefined {
  if (isThenable(result)) {
    // The caller reports it. A rejection that nobody handles would end the process as well.
    if (result instanceof Promise) result.catch(() => {});
    return RETURNS_PROMISE;
  }
  const items = Array.isArray(result) ? result : [result];
  if (items.length === 0 || !items.every(kindOfWork)) return undefined;
  return `it returns ${kindOfWork(items[0])}, and what a function returns is never run. Run it ` +
    "inside the function, or put the migration itself in the list, as in basicMigration(sql). " +
    "If the work is done, return nothing";
}

function kindOfWork(value: unknown): string | undefined {
  if (typeof value === "function") return "a function";
  if (typeof value === "string") {
    return VERBS.test(tokensOf(value, "sqlite", 1)[0]) ? "SQL text" : undefined;
  }
  // A row of node:sqlite has no prototype, and may have a column named `sql`.
  if (typeof value !== "object" || value === null || !Object.getPrototypeOf(value)) {
    return undefined;
  }
  const { sql, run, exec, all, then } = value as Record<string, unknown>;
  // Some clients' `exec` gives the database back, and a query that can be awaited has been.
  if (typeof exec === "function" || typeof then === "function") return undefined;
  if (typeof run === "function" && typeof all === "function") return "a prepared statement";
  return typeof sql === "string" || typeof run === "function" ? "a migration" : undefined;
}
