import type { MigrationConnection } from "../../core/connection.ts";
import { openTransactionError } from "../../core/failure.ts";
import type { AnySqliteDatabase } from "../../core/sqlite_database.ts";
import { runSync } from "../../core/task.ts";
import { inTransaction, readPragma, runBound, runToEnd, selectRows } from "./calls.ts";
import { Transaction } from "./transaction.ts";

const LONGEST_BUSY_TIMEOUT = 0x7fff_ffff;

/** Borrows a connection for one run. Every setting that the run changes is put back. */
export function connectSqlite<Db extends AnySqliteDatabase>(
  db: Db,
  timeout: number,
): MigrationConnection<Db> {
  if (inTransaction(db)) throw openTransactionError();
  const busyTimeout = Number(readPragma(db, "busy_timeout"));
  db.exec(`PRAGMA busy_timeout = ${Math.min(Math.ceil(timeout), LONGEST_BUSY_TIMEOUT)}`);
  const connection: MigrationConnection<Db> = {
    handle: db,
    run(sql, parameters) {
      if (parameters) runBound(db, sql, parameters);
      else runToEnd(db, sql);
    },
    query: (sql) => selectRows(db, sql),
    begin: (keysOff) => runSync(transaction.begin(keysOff)),
    commit: () => runSync(transaction.end("COMMIT")),
    rollback: () => runSync(transaction.end("ROLLBACK")),
    close: () => void db.exec(`PRAGMA busy_timeout = ${busyTimeout}`),
  };
  const transaction = new Transaction(connection);
  return connection;
}
