import { execute } from "../core/connection.ts";
import { type Engine, quietly, takeLock, type TransactionWatch } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { entryError, entryFailure, withOutcome } from "../core/failure.ts";
import type { Guard } from "../core/guard.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import { readState } from "../history/read.ts";
import type { HistoryWriter } from "../history/write.ts";
import { PROMISE_REFUSAL } from "./plan.ts";
import { refusalOfResult } from "./returned.ts";

/** Runs one entry inside its guards. A transaction is open before and after. */
export function applyStep<Db>(
  engine: Engine<Db>,
  step: Step<Db>,
  guards: readonly Guard<Step<Db>>[],
  writer: HistoryWriter<Db>,
): Task<void> {
  const { entry, outside } = step;
  let work = !entry.run
    ? runStatements(engine, step, guards)
    : outside
    ? callFunction(engine, entry)
    : applyFunction(engine, entry, writer);
  if (outside) work = betweenTransactions(engine, entry, writer, work);
  for (const guard of guards) work = guard.around?.(step, work) ?? work;
  return work;
}

/** One statement at a time, so that a failure has a line. */
function* runStatements<Db>(
  { connection }: Engine<Db>,
  step: Step<Db>,
  guards: readonly Guard<Step<Db>>[],
): Task<void> {
  for (const statement of step.statements) {
    let work = execute(connection, statement.text);
    for (const guard of guards) work = guard.aroundStatement?.(step, statement, work) ?? work;
    try {
      yield* work;
    } catch (cause) {
      throw cause instanceof MigrationError ? cause : entryFailure(step.entry, cause, statement);
    }
  }
}

/** Calls an entry that is a function, and refuses what it may not return. */
export function* callFunction<Db>(engine: Engine<Db>, entry: Entry<Db>): Task<void> {
  let result: unknown;
  try {
    const work = resultOf(engine, entry);
    result = yield* engine.untilQuiet?.(work) ?? work;
  } catch (cause) {
    throw entryFailure(entry, cause);
  }
  if (isThenable(result)) {
    // The error below reports it. A rejection that nobody handles would end the process as well.
    if (result instanceof Promise) result.catch(() => {});
    throw entryError(entry, PROMISE_REFUSAL, { code: "invalid" });
  }
  const refusal = refusalOfResult(result);
  if (refusal) throw entryError(entry, refusal, { code: "invalid" });
}

function* resultOf<Db>(engine: Engine<Db>, entry: Entry<Db>): Task<unknown> {
  const result = yield* wait(entry.run!(engine.connection.handle));
  // Some clients send a query only when it is awaited, and nothing may still run after this.
  if (engine.asynchronous && Array.isArray(result)) {
    // Those already under way may fail before their turn, or after another has ended the run.
    for (const item of result) if (item?.constructor === Promise) item.catch(() => {});
    for (const item of result) if (isThenable(item)) yield item;
  }
  return result;
}

function isThenable(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** A function has the real connection, so it is checked for what SQL is scanned for. */
function* applyFunction<Db>(
  engine: Engine<Db>,
  entry: Entry<Db>,
  writer: HistoryWriter<Db>,
): Task<void> {
  // If the function commits, the version of the entries before it is committed with them.
  yield* writer.record(entry.index);
  const watch = yield* engine.watch();
  let fate;
  try {
    yield* callFunction(engine, entry);
    fate = yield* watch.fate();
  } catch (cause) {
    const error = cause instanceof MigrationError ? cause : entryFailure(entry, cause);
    yield* quietly(() => engine.connection.rollback());
    if (!(yield* hasCommitted(watch))) throw error;
    const outcome = "Before that it committed the run's transaction, so the database is at " +
      `version ${entry.index}, with a part of this migration applied`;
    throw withOutcome(error, outcome, "committed");
  }

  if (fate === "committed") throw yield* recordOwnCommit(engine, entry, writer, watch);
  if (fate === "rolled back") {
    const reason = "it rolled back the run's transaction, or caught an error that did. " +
      "Anything that it wrote after that may have been kept";
    throw entryError(entry, reason, { code: "invalid" });
  }
  if (engine.writesUserVersion && (yield* engine.userVersion()) !== entry.index) {
    const reason = "it set user_version, which counts the migrations applied";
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
function* recordOwnCommit<Db>(
  engine: Engine<Db>,
  entry: Entry<Db>,
  writer: HistoryWriter<Db>,
  watch: TransactionWatch,
): Task<MigrationError> {
  yield* watch.commitRest();
  yield* takeLock(engine);
  // The lock was let go for a moment, so another runner may have gone further.
  if ((yield* readState(engine)).version <= entry.index) yield* writer.record(entry.index + 1);
  yield* wait(engine.connection.commit());
  const reason = "it committed the run's transaction, which a migration must not do. It is " +
    `recorded as applied, so the database is at version ${entry.index + 1}, and no check was made`;
  return entryError(entry, reason, { code: "committed" });
}

/** Ends the transaction that holds the lock, does an entry's work, and begins another. */
function* betweenTransactions<Db>(
  engine: Engine<Db>,
  entry: Entry<Db>,
  writer: HistoryWriter<Db>,
  work: Task<void>,
): Task<void> {
  yield* writer.record(entry.index);
  yield* wait(engine.connection.commit());
  try {
    yield* work;
  } catch (error) {
    const outcome = "It runs outside a transaction, so what it did before that is kept, and the " +
      "next run starts it from the top";
    throw withOutcome(error as MigrationError, outcome);
  }
  yield* takeLock(engine);
}
