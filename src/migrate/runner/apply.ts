import { execute } from "../core/connection.ts";
import { type Engine, takeLock } from "../core/engine.ts";
import { entryFailure, withOutcome } from "../core/failure.ts";
import type { Guard } from "../core/guard.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import { callFunction, watchFunction } from "./function.ts";
import type { Plan } from "./plan.ts";

/** Runs one entry inside its guards. A transaction is open before and after. */
export function* applyStep(plan: Plan, step: Step, guards: readonly Guard[]): Task<void> {
  const { engine, status: { to }, history } = plan, { onProgress } = engine.settings;
  const { entry, outside } = step, progress = { index: entry.index, name: entry.name, to };
  try {
    onProgress({ ...progress });
  } catch (cause) {
    throw entryFailure(entry, cause);
  }

  const onCount = (done: number, total: number) =>
    onProgress({ ...progress, records: { done, total } });
  // A task does nothing until it is started, so each wrapper decides when what it holds runs.
  let work = entry.run ? callFunction(engine, entry, onCount) : runStatements(engine, step, guards);
  if (outside) work = betweenTransactions(plan, work);
  else if (entry.run) work = watchFunction(plan, entry, work);
  for (const guard of guards) work = guard.around?.(step, work) ?? work;
  yield* work;
  history.advance(entry);
}

/** One statement at a time, so that a failure has a line. */
function* runStatements(engine: Engine, step: Step, guards: readonly Guard[]): Task<void> {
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
function* betweenTransactions({ engine, history }: Plan, work: Task<void>): Task<void> {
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
