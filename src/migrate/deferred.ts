import { type Engine, patiently } from "./engines/engine.ts";
import type { Entry } from "./entry.ts";
import { entryFailure, withOutcome } from "./failure.ts";
import type { Plan } from "./plan.ts";
import type { Statement } from "./sql/statements.ts";
import { type Task, wait } from "./task.ts";

/** Sets the page size and the like, which SQLite fixes when it writes a file's first page. */
export function* formatNewFile<Db>(engine: Engine<Db>, { state, steps }: Plan): Task<void> {
  if (state.version > 0 || state.tables.length > 0) return;
  for (const { entry, fileFormat } of steps) {
    for (const statement of fileFormat) yield* runAlone(engine, entry, statement);
  }
}

/** Runs, in the order written, the statements that SQLite does not take in a transaction. */
export function* runDeferred<Db>(engine: Engine<Db>, { state, steps }: Plan): Task<void> {
  const outcome = "The migrations are committed, and the database is at version " +
    `${state.version + steps.length}. This statement runs after the commit, and no later run ` +
    "will repeat it or those that wait behind it";
  for (const { entry, deferred } of steps) {
    for (const statement of deferred) yield* runAlone(engine, entry, statement, outcome);
  }
}

function* runAlone<Db>(
  { connection, timeout }: Engine<Db>,
  entry: Entry,
  statement: Statement,
  outcome?: string,
): Task<void> {
  try {
    // A change of journal mode fails at once against a writer, whatever the busy timeout.
    yield* patiently(timeout, () => wait(connection.run(statement.text)));
  } catch (cause) {
    const error = entryFailure(entry, cause, statement);
    throw outcome ? withOutcome(error, outcome, "committed") : error;
  }
}
