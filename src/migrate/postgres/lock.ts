import { type Connection, execute, queryRows } from "../core/connection.ts";
import { quietly } from "../core/engine.ts";
import type { Guard } from "../core/guard.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import { createHistory, historyExists, type HistoryPlace } from "./history_table.ts";

/** "evolvebx" in ASCII. Every release must use the same key, or two could migrate at once. */
const KEY = "7311153556716085880";
/** How long a lease must show no sign of life before its holder is taken for dead. */
const GRACE_SECONDS = 5;

/**
 * Shuts out other runners. In a transaction an advisory lock does that, and between two a session
 * lock. Behind a pooler no session lasts, so there a lease does: the history's row of version 0.
 */
export class RunLock implements Guard {
  /** Whether the session may change from one transaction to the next. */
  isPooled = false;
  /** Whether a step is running between two transactions. */
  isHeld = false;
  readonly #connection: Connection;
  readonly #history: HistoryPlace;
  #silent: { lease: unknown; since: number } | undefined;

  constructor(connection: Connection, history: HistoryPlace) {
    this.#connection = connection;
    this.#history = history;
  }

  /** Begins a transaction that has the lock, or throws a busy error. */
  *take(): Task<void> {
    const connection = this.#connection;
    yield* wait(connection.begin(false));
    if (this.isHeld) return yield* execute(connection, `SELECT pg_advisory_xact_lock(${KEY})`);
    // Not the waiting form: CREATE INDEX CONCURRENTLY in the holder waits for every open
    // statement, so it would deadlock with one that waits for the holder.
    const [[granted, backend]] = yield* queryRows(
      connection,
      `SELECT pg_try_advisory_xact_lock(${KEY})::int AS granted, pg_backend_pid() AS backend`,
    );
    // A pooler answers the client's greeting itself, with a process number of its own.
    const { processID } = Object(connection.handle);
    this.isPooled = typeof processID === "number" && processID !== Number(backend);
    if (Number(granted) === 1 && !(yield* this.#isLeased())) return;
    throw Object.assign(new Error("another process is migrating"), { code: "55P03" });
  }

  /** Keeps other runners out while a step runs between two transactions. */
  *around({ entry, outside }: Step, work: Task<void>): Task<void> {
    if (!outside) return yield* work;
    const connection = this.#connection;
    // A lease is alive while its statements run, and a function's are unknown.
    const leases = this.isPooled && entry.sql !== undefined;
    if (leases) {
      yield* createHistory(connection, this.#history);
      const insert = `INSERT INTO ${this.#history.qualified} (version, name, checksum)`;
      const values = [`lease ${Math.random()}`, entry.sql!];
      yield* execute(connection, `${insert} VALUES (0, $1, $2)`, values);
    } else {
      // Granted at once: this session's transaction already holds the same key.
      yield* execute(connection, `SELECT pg_advisory_lock(${KEY})`);
    }
    this.isHeld = true;
    const unlock = leases ? this.#endOfLease : `SELECT pg_advisory_unlock(${KEY})`;
    try {
      yield* work;
    } catch (error) {
      yield* quietly(() => connection.rollback());
      yield* quietly(() => connection.run(unlock));
      throw error;
    } finally {
      this.isHeld = false;
    }
    // By now the transaction that will record the step has the lock.
    yield* execute(connection, unlock);
  }

  get #endOfLease(): string {
    return `DELETE FROM ${this.#history.qualified} WHERE version = 0`;
  }

  *#isLeased(): Task<boolean> {
    if (!(yield* historyExists(this.#connection, this.#history))) return false;
    // So short a query as BEGIN could be anybody's.
    const [[lease, alive] = []] = yield* queryRows(
      this.#connection,
      `SELECT name, EXISTS (SELECT 1 FROM pg_catalog.pg_stat_activity
        WHERE datname = current_database() AND query !~* '^(BEGIN|COMMIT|ROLLBACK|SELECT 1)?$'
          AND strpos(checksum, query) > 0
          AND (state <> 'idle' OR state_change > now() - interval '1 second'))::int AS alive
        FROM ${this.#history.qualified} WHERE version = 0`,
    );
    if (lease === undefined) return false;
    const now = performance.now();
    if (Number(alive) || this.#silent?.lease !== lease) this.#silent = { lease, since: now };
    if (now - this.#silent!.since < 1000 * GRACE_SECONDS) return true;
    yield* execute(this.#connection, this.#endOfLease);
    return false;
  }
}
