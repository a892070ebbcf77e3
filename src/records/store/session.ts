import { describe } from "../../codec/messages.ts";
import { messageOf } from "../../migrate/core/failure.ts";
import type { AnySqliteDatabase } from "../../migrate/core/sqlite_database.ts";
import {
  type DurableStorage,
  inTransaction,
  isDurableStorage,
  readPragma,
  runBound,
  RUNNER_SAVEPOINT,
  selectRows,
  type SqliteValue,
} from "../../migrate/sqlite/clients/calls.ts";
import { connectSqlite } from "../../migrate/sqlite/clients/synchronous.ts";
import { checkDatabase } from "../../migrate/sqlite/clients/unfit.ts";

/** A connection that can hold stored records. */
export type RecordsDatabase = AnySqliteDatabase | DurableStorage;

const SAVEPOINT = "evolvebox_records";
const WATCH = "evolvebox_records_watch";

/** What a call is about to do, as it completes "Cannot ...". Refuses a name that no set can have. */
export function actionOn(verb: string, name: unknown): string {
  if (typeof name === "string" && name !== "" && !name.includes("\0") && name.isWellFormed()) {
    return `${verb} the records ${JSON.stringify(name)}`;
  }
  throw new TypeError(
    `Cannot ${verb} the records ${describe(name)}: a set's name is a non-empty string of valid ` +
      "Unicode, without a NUL",
  );
}

/** A connection for the length of one call, whose errors all say what that call was doing. */
export class Session {
  readonly action: string;
  readonly #db: RecordsDatabase;
  #hasResumed = false;

  constructor(db: RecordsDatabase, action: string) {
    const has = (member: string) => member in Object(db);
    // The runner would advise `migrateAsync` here, which is no help.
    if (!has("prepare") && ["query", "execute", "unsafe"].some(has)) {
      throw new TypeError(
        `Cannot ${action}: records need a synchronous SQLite connection, and migrate() rather ` +
          "than migrateAsync(). For a server, put encode(value) in a column of your own",
      );
    }
    if (!isDurableStorage(db)) checkDatabase(db);
    this.action = action;
    this.#db = db;
  }

  select(sql: string, ...parameters: SqliteValue[]): unknown[][] {
    return this.#asking(() => selectRows(this.#db, sql, parameters));
  }

  run(sql: string, ...parameters: SqliteValue[]): void {
    this.#asking(() => runBound(this.#db, sql, parameters));
  }

  exec(sql: string): void {
    const db = this.#db;
    this.#asking(() => isDurableStorage(db) ? db.sql.exec(sql) : db.exec(sql));
  }

  /** Lets `work` see one state of the database. */
  reading<R>(work: () => R): R {
    if (this.#inTransaction) return work();
    try {
      this.exec(`SAVEPOINT ${SAVEPOINT}`);
    } catch (error) {
      // A statement of the caller's is under way, and its lock serves as well. SQLite objects only
      // to one that writes, and better-sqlite3 to any.
      if (/statements in progress|busy executing a query/.test(messageOf(error))) return work();
      throw error;
    }
    return keepOrUndo(work, () => this.exec("COMMIT"), () => this.exec("ROLLBACK"));
  }

  /** Keeps all that `work` writes or none of it, and leaves a transaction of the caller's open. */
  writing<R>(work: () => R): R {
    const db = this.#db;
    if (isDurableStorage(db)) return db.transactionSync(work);
    if (this.#inTransaction) {
      const release = () => this.exec(`RELEASE ${SAVEPOINT}`);
      const undo = () => this.exec(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
      this.exec(`SAVEPOINT ${SAVEPOINT}`);
      try {
        return keepOrUndo(work, release, undo);
      } catch (cause) {
        if (this.#inTransaction) throw cause;
        const outcome = "The transaction around this call has ended too";
        throw new Error(`${messageOf(cause)}. ${outcome}`, { cause });
      }
    }
    // SQLite refuses this in the middle of a write of the caller's. It would allow a BEGIN, and
    // then only a rollback, which takes that write with it.
    this.exec(`SAVEPOINT ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
    // The runner's own transaction takes the lock first, and makes sure of a journal.
    const connection = this.#asking(() =>
      connectSqlite(db, Number(readPragma(db, "busy_timeout")))
    );
    const begunWork = () => {
      this.#asking(() => connection.begin(false));
      return work();
    };
    const commit = () => this.#asking(() => connection.commit());
    return keepOrUndo(begunWork, commit, () => connection.rollback());
  }

  /**
   * As `writing`, for a caller that rolls back the whole transaction if `work` fails. The runner's
   * savepoint is lifted meanwhile: under any savepoint, SQLite copies each page before it reuses it.
   */
  writingForRunner(work: () => void): void {
    if (isDurableStorage(this.#db) || !this.#release(RUNNER_SAVEPOINT)) return this.writing(work);
    work();
    // Its absence tells the runner that the transaction is another one.
    if (!this.#hasResumed) this.exec(`SAVEPOINT ${RUNNER_SAVEPOINT}`);
  }

  /**
   * Inside `writing`, before the user's code runs. The function that it returns says whether the
   * transaction is still the same one: a statement that fails can end it, unseen behind a `catch`.
   */
  watch(): () => boolean {
    if (isDurableStorage(this.#db)) return () => true;
    this.exec(`SAVEPOINT ${WATCH}`);
    return () => this.#release(WATCH);
  }

  /** Gives `writing` a transaction again, after the user's code has committed its first. */
  resume(): void {
    this.#hasResumed = true;
    this.exec(`SAVEPOINT ${SAVEPOINT}`);
  }

  /** Says whether there was such a savepoint. */
  #release(savepoint: string): boolean {
    try {
      this.exec(`RELEASE ${savepoint}`);
      return true;
    } catch (error) {
      if (/no such savepoint/.test(messageOf(error))) return false;
      throw error;
    }
  }

  /** A Durable Object runs all synchronous code in one, which nothing can end. */
  get #inTransaction(): boolean {
    const db = this.#db;
    return isDurableStorage(db) || this.#asking(() => inTransaction(db));
  }

  #asking<R>(call: () => R): R {
    try {
      return call();
    } catch (cause) {
      throw new Error(`Cannot ${this.action}: ${messageOf(cause)}`, { cause });
    }
  }
}

function keepOrUndo<R>(work: () => R, keep: () => unknown, undo: () => unknown): R {
  try {
    const result = work();
    keep();
    return result;
  } catch (error) {
    try {
      undo();
    } catch {
      // After a full disk or an I/O error, SQLite has rolled back already.
    }
    throw error;
  }
}
