import { type Connection, execute, queryValue } from "../../core/connection.ts";
import { messageOf, openTransactionError } from "../../core/failure.ts";
import type { Task } from "../../core/task.ts";
import { keysAreOn } from "../schema/orphans.ts";

/** A run's transaction on a connection of SQLite's own. It puts back the settings that it changes. */
export class Transaction {
  readonly #connection: Connection;
  readonly #undo: string[] = [];
  #isOpen = false;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  *begin(keysOff: boolean): Task<void> {
    const connection = this.#connection;
    // Without a journal on disk, a crash or even a rollback would corrupt the file.
    const journal = yield* queryValue(connection, "PRAGMA main.journal_mode");
    if (journal === "off" || journal === "memory") {
      this.#undo.push(`PRAGMA main.journal_mode = ${journal}`);
      yield* execute(connection, "PRAGMA main.journal_mode = MEMORY");
      yield* execute(connection, "PRAGMA main.journal_mode = DELETE");
    }
    // Inside a transaction this pragma is ignored.
    if (keysOff && (yield* keysAreOn(connection))) {
      this.#undo.push("PRAGMA foreign_keys = ON");
      yield* execute(connection, "PRAGMA foreign_keys = OFF");
    }
    try {
      yield* execute(connection, "BEGIN EXCLUSIVE");
    } catch (error) {
      throw /within a transaction/.test(messageOf(error)) ? openTransactionError() : error;
    }
    this.#isOpen = true;
  }

  *end(verb: "COMMIT" | "ROLLBACK"): Task<void> {
    try {
      if (this.#isOpen || verb === "COMMIT") yield* execute(this.#connection, verb);
    } catch (error) {
      // Some failures roll back by themselves.
      if (verb === "COMMIT" || !/no transaction is active/.test(messageOf(error))) throw error;
    }
    this.#isOpen = false;
    for (const sql of this.#undo.splice(0)) yield* execute(this.#connection, sql);
  }
}
