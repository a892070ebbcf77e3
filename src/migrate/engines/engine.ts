import type { MigrationConnection } from "../drivers/connection.ts";
import { isBusy } from "../failure.ts";
import type { Dialect } from "../sql/tokenizer.ts";
import { pause, type Task, wait } from "../task.ts";

export const HISTORY_TABLE = "_evolvebox_history";

/** Watches the open transaction while a user's function has the connection. */
export interface TransactionWatch {
  /** What has become of the transaction. */
  fate(): Task<"open" | "committed" | "rolled back">;
  /** After the function has committed: commits whatever transaction it then left open. */
  commitRest(): Task<void>;
}

/** What the runner needs that differs from one kind of database to another. */
export interface Engine<Db> {
  readonly connection: MigrationConnection<Db>;
  readonly dialect: Dialect;
  /** The history table's name, with its schema. */
  readonly historyTable: string;
  /** Whether `user_version` holds the version. If not, the history table does. */
  readonly writesUserVersion: boolean;
  /** Whether a function may return a promise. */
  readonly asynchronous: boolean;
  /** How many milliseconds to wait for a lock. */
  readonly timeout: number;
  tables(): Task<string[]>;
  userVersion(): Task<number>;
  /** Begins a transaction that shuts out every other runner, or throws a busy error. */
  lock(keysOff: boolean): Task<void>;
  watch(): Task<TransactionWatch>;
  /** Keeps other runners out while `work` commits and begins transactions. */
  holdingLock(work: Task<void>): Task<void>;
}

/** The first value of a query's first row. */
export function* queryValue<Db>(connection: MigrationConnection<Db>, sql: string): Task<unknown> {
  return (yield* wait(connection.query(sql)))[0]?.[0];
}

/** Repeats `attempt` for as long as the database is busy and the timeout allows. */
export function* patiently<T>(timeout: number, attempt: () => Task<T>): Task<T> {
  const deadline = performance.now() + timeout;
  for (let delay = 2;; delay = Math.min(2 * delay, 100)) {
    try {
      return yield* attempt();
    } catch (error) {
      const left = deadline - performance.now();
      if (!isBusy(error) || left <= 0) throw error;
      // At random, so that processes which collided once do not collide again.
      yield* pause(Math.min(left, delay * (0.5 + Math.random())));
    }
  }
}

/** Cleans up after a failure, without hiding that failure behind a second one. */
export function* quietly(cleanUp: () => void | Promise<void>): Task<void> {
  try {
    yield* wait(cleanUp());
  } catch {
    // The connection is gone, and a database rolls back for a connection that is gone.
  }
}

/** Waits for the lock, and begins the run's transaction. */
export function takeLock<Db>(engine: Engine<Db>, keysOff: boolean): Task<void> {
  return patiently(engine.timeout, function* () {
    try {
      yield* engine.lock(keysOff);
    } catch (error) {
      yield* quietly(() => engine.connection.rollback());
      throw error;
    }
  });
}
