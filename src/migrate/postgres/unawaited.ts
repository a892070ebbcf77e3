import type { MigrationConnection } from "../core/connection.ts";
import { quietly } from "../core/engine.ts";
import type { Task } from "../core/task.ts";

/** A connection of the library's own drivers. */
export interface WatchedConnection<Db> extends MigrationConnection<Db> {
  /** Calls `listener` for each query that is begun on the handle, until the result is called. */
  onQuery?(listener: () => void): () => void;
}

/** One for the queries under way, and one for what their answers lead to. */
const QUIET_PROBES = 2;

/**
 * Does a function's `work`, and then waits until it begins no more queries. Those that it has not
 * awaited, as in `forEach(async ...)`, would otherwise run after the commit or the rollback. A
 * connection answers in order, so a probe's answer comes after theirs.
 */
export function* untilQuiet<T>(connection: WatchedConnection<unknown>, work: Task<T>): Task<T> {
  let begun = 0;
  const stop = connection.onQuery?.(() => begun++);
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
