import { execute } from "../core/connection.ts";
import { type Engine, takeLock } from "../core/engine.ts";
import { entryFailure, withOutcome } from "../core/failure.ts";
import type { Guard } from "../core/guard.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import type { HistoryWriter } from "../history/write.ts";
import { callFunction, watchFunction } from "./function.ts";
import type { Plan, Run } from "./plan.ts";

/** Runs one entry inside its guards. A transaction is open before and after. */
export function* applyStep<Db>(
  { engine, settings: { onProgress } }: Run<Db>,
  { status: { to }, history }: Plan<Db>,
  step: Step<Db>,
  guards: readonly Guard[],
): Task<void> {
  const { entry, outside } = step, progress = { index: entry.index, name: entry.name, to };
  try {
    onProgress({ ...progress });
  } catch (cause) {
    throw entryFailure(entry, cause);
  }

  let work = entry.run
    ? callFunction(engine, entry, (records) => onProgress({ ...progress, records }))
    : runStatements(engine, step, guards);
  if (outside) work = betweenTransactions(engine, history, work);
  else if (entry.run) work = watchFunction(engine, history, entry, work);
  for (const guard of guards) work = guard.around?.(step, work) ?? work;
  yield* work;
  history.advance(entry);
}

/** One statement at a time, so that a failure has a line. */
function* runStatements<Db>(engine: Engine<Db>, step: Step, guards: readonly Guard[]): Task<void> {
  for (const statement of step.statements) {
    let work = execute(engine.connection, statement.text);
    for (const guard of guards) work = guard.aroundStatement?.(step, statement, work) ?? work;
    try {
      yield* work;
    } catch (cause) {
      throw cause instanceof MigrationError ? cause : entryFailure(step.entry, cause, statement);
    }
  }
}

/** Ends the transaction that holds the lock, does an entry's work, and begins another. */
function* betweenTransactions<Db>(
  engine: Engine<Db>,
  history: HistoryWriter<Db>,
  work: Task<void>,
): Task<void> {
  yield* history.record();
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
