import type { MigrationError } from "../error.ts";
import type { Dialect } from "../sql/tokenizer.ts";
import type { Connection } from "./connection.ts";
import type { Entry } from "./entry.ts";
import { isBusy } from "./failure.ts";
import type { Guard } from "./guard.ts";
import type { Settings } from "./options.ts";
import type { Step } from "./step.ts";
import { pause, type Task, wait } from "./task.ts";

export const HISTORY_TABLE = "_evolvebox_history";
export const HISTORY_COLUMNS =
  "(version INTEGER PRIMARY KEY, name TEXT, checksum TEXT, applied_at TEXT)";

/** Watches the open transaction while a user's function has the connection. */
export interface TransactionWatch {
  /** What has become of the transaction. */
  fate(): Task<"open" | "committed" | "rolled back">;
  /** After the function has committed: commits whatever transaction it then left open. */
  commitRest?(): Task<void>;
}

/** What a database holds about how far it has come. */
export interface StoredState {
  readonly tables: string[];
  /** The history's rows from version 1, in order, or undefined if there is no such table. */
  readonly rows: unknown[][] | undefined;
  readonly userVersion: number;
}

/**
 * All that the runner asks of one kind of database. `S` is a step with whatever that database
 * notes about it.
 */
export interface Engine<S extends Step = Step> {
  readonly connection: Connection;
  readonly settings: Settings;
  /** Whose rules split SQL into tokens. */
  readonly dialect: Dialect;
  /** The schema in which entries make their tables. */
  readonly schema: string;
  /** The history table's name, with its schema. */
  readonly historyTable: string;
  /** Whether `user_version` holds the version. If not, the history table does. */
  readonly writesUserVersion: boolean;
  /** What the report must say, whether or not this run commits anything. */
  readonly warnings?: readonly string[];
  /** How a statement's parameter is written, counting from 1. */
  placeholder(position: number): string;
  /** The tables of `schema`. */
  tables(): Task<string[]>;
  hasHistory(): Task<boolean>;
  /** Creates the history table in the open transaction, unless it exists. */
  makeHistory(): Task<void>;
  /** 0 where that number does not belong to this list. */
  userVersion(): Task<number>;
  /** The whole state at once, for a database whose every request is costly. */
  readAll?(): Task<StoredState>;
  /** Scans an entry, and refuses it if it cannot be run safely. */
  toStep(entry: Entry): S;
  /** What an empty database must be given before the transaction of its first step. */
  prepareEmpty?(first: S): Task<void>;
  /** Begins a transaction for these steps that shuts out other runners, or throws a busy error. */
  lock(steps: readonly S[]): Task<void>;
  /** The guards of the open transaction. The first is the nearest to the step. */
  guards(steps: readonly S[]): Task<Guard<S>[]>;
  /** What the steps hold that must wait until after the commit. */
  finish?(steps: readonly S[]): Task<void>;
  /** Begins to watch the open transaction, before an entry's function is called. */
  watch(): Task<TransactionWatch>;
  /** Does `work`, which calls an entry's function, and keeps that function within the run. */
  aroundFunction?<T>(entry: Entry, work: Task<T>): Task<T>;
  /** What deserves a look before these entries are run. */
  warningsFor?(entries: readonly Entry[]): string[];
  /** If a batch that failed so is worth another try: the milliseconds to pause before it. */
  retryDelay?(error: MigrationError, batch: readonly S[]): number | undefined;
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

/** Does `work`, and rolls back if it fails. */
export function* orRollBack<T>({ connection }: Engine, work: Task<T>): Task<T> {
  try {
    return yield* work;
  } catch (error) {
    yield* quietly(() => connection.rollback());
    throw error;
  }
}

/** Waits for the lock, and begins the run's transaction. */
export function takeLock(engine: Engine, steps: readonly Step[] = []): Task<void> {
  return patiently(engine.settings.timeout, () => orRollBack(engine, engine.lock(steps)));
}

/** Does `work` with the lock held, and commits it unless this is a dry run. */
export function* withLock<T>(engine: Engine, work: Task<T>): Task<T> {
  const { connection, settings: { dryRun } } = engine;
  function* workAndEnd(): Task<T> {
    const result = yield* work;
    yield* wait(dryRun ? connection.rollback() : connection.commit());
    return result;
  }
  yield* takeLock(engine);
  return yield* orRollBack(engine, workAndEnd());
}
