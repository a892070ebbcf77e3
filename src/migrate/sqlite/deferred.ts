import type { Connection } from "../core/connection.ts";
import { patiently } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { entryFailure, withOutcome } from "../core/failure.ts";
import { type Task, wait } from "../core/task.ts";
import type { Statement } from "../sql/statements.ts";
import type { SqliteStep } from "./step.ts";

/** Sets the page size and the like, which SQLite fixes when it writes a file's first page. */
export function* formatNewFile(
  connection: Connection,
  timeout: number,
  { entry, fileFormat }: SqliteStep,
): Task<void> {
  for (const statement of fileFormat) yield* runAlone(connection, timeout, entry, statement);
}

/** Runs, in the order written, the statements that SQLite does not take in a transaction. */
export function* runDeferred(
  connection: Connection,
  timeout: number,
  steps: readonly SqliteStep[],
): Task<void> {
  const outcome = "The migrations are committed, and the database is at version " +
    `${steps.at(-1)!.entry.index + 1}. This statement runs after the commit, and no later run ` +
    "will repeat it or those that wait behind it";
  for (const { entry, deferred } of steps) {
    for (const statement of deferred) {
      yield* runAlone(connection, timeout, entry, statement, outcome);
    }
  }
}

function* runAlone(
  connection: Connection,
  timeout: number,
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
