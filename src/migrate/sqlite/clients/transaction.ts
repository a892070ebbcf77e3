import { type Connection, execute, queryValue } from "../../core/connection.ts";
import { messageOf, openTransactionError } from "../../core/failure.ts";
import type { Task } from "../../core/task.ts";
import { keysAreOn } from "../schema/orphans.ts";

/**
 * Completes a connection of SQLite's own with a transaction that puts back the settings which it
 * changes. `drive` is `runSync` or `runAsync`.
 */
export function withTransactions<Db>(
  client: Omit<Connection<Db>, "begin" | "commit" | "rollback">,
  drive: (task: Task<void>) => void | Promise<void>,
): Connection<Db> {
  const undo: string[] = [];
  let isOpen = false;

  function* begin(keysOff: boolean): Task<void> {
    // Without a journal on disk, a crash or even a rollback would corrupt the file.
    const journal = yield* queryValue(connection, "PRAGMA main.journal_mode");
    if (journal === "off" || journal === "memory") {
      undo.push(`PRAGMA main.journal_mode = ${journal}`);
      yield* execute(connection, "PRAGMA main.journal_mode = MEMORY");
      yield* execute(connection, "PRAGMA main.journal_mode = DELETE");
    }
    // Inside a transaction this pragma is ignored.
    if (keysOff && (yield* keysAreOn(connection))) {
      undo.push("PRAGMA foreign_keys = ON");
      yield* execute(connection, "PRAGMA foreign_keys = OFF");
    }
    try {
      yield* execute(connection, "BEGIN EXCLUSIVE");
    } catch (error) {
      throw /within a transaction/.test(messageOf(error)) ? openTransactionError() : error;
    }
    isOpen = true;
  }

  function* end(verb: "COMMIT" | "ROLLBACK"): Task<void> {
    try {
      if (isOpen || verb === "COMMIT") yield* execute(connection, verb);
    } catch (error) {
      // Some failures roll back by themselves.
      if (verb === "COMMIT" || !/no transaction is active/.test(messageOf(error))) throw error;
    }
    isOpen = false;
    for (const sql of undo.splice(0)) yield* execute(connection, sql);
  }

  const connection: Connection<Db> = {
    ...client,
    sqliteHost: "file",
    begin: (keysOff) => drive(begin(keysOff)),
    commit: () => drive(end("COMMIT")),
    rollback: () => drive(end("ROLLBACK")),
  };
  return connection;
}
