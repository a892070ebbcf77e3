import type { MigrationConnection } from "../../core/connection.ts";
import { openTransactionError } from "../../core/failure.ts";
import type { AnySqliteDatabase } from "../../core/sqlite_database.ts";
import { inTransaction, readPragma, runBound, runToEnd, selectRows } from "./calls.ts";

const LONGEST_BUSY_TIMEOUT = 0x7fff_ffff;

/** Borrows a connection for one run. Every setting that the run changes is put back. */
export function connectSqlite<Db extends AnySqliteDatabase>(
  db: Db,
  timeout: number,
): MigrationConnection<Db> {
  if (inTransaction(db)) throw openTransactionError();
  const busyTimeout = Number(readPragma(db, "busy_timeout"));
  db.exec(`PRAGMA busy_timeout = ${Math.min(Math.ceil(timeout), LONGEST_BUSY_TIMEOUT)}`);
  const undo: string[] = [];
  const restore = () => undo.splice(0).forEach((sql) => db.exec(sql));

  return {
    handle: db,
    run(sql, parameters) {
      if (parameters) runBound(db, sql, parameters);
      else runToEnd(db, sql);
    },
    query: (sql) => selectRows(db, sql),
    begin(keysOff) {
      // Without a journal on disk, a crash or even a rollback would corrupt the file.
      const journal = readPragma(db, "main.journal_mode");
      if (journal === "off" || journal === "memory") {
        undo.push(`PRAGMA main.journal_mode = ${journal}`);
        db.exec("PRAGMA main.journal_mode = MEMORY; PRAGMA main.journal_mode = DELETE");
      }
      // Inside a transaction this pragma is ignored.
      if (keysOff && Number(readPragma(db, "foreign_keys")) !== 0) {
        undo.push("PRAGMA foreign_keys = ON");
        db.exec("PRAGMA foreign_keys = OFF");
      }
      db.exec("BEGIN EXCLUSIVE");
    },
    commit() {
      db.exec("COMMIT");
      restore();
    },
    rollback() {
      if (inTransaction(db)) db.exec("ROLLBACK");
      restore();
    },
    close: () => void db.exec(`PRAGMA busy_timeout = ${busyTimeout}`),
  };
}
