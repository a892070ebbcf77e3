import type { Connection } from "../../core/connection.ts";
import { openTransactionError } from "../../core/failure.ts";
import type { AnySqliteDatabase } from "../../core/sqlite_database.ts";
import { runSync } from "../../core/task.ts";
import { inTransaction, readPragma, runBound, runToEnd, selectRows } from "./calls.ts";
import { withTransactions } from "./transaction.ts";

const LONGEST_BUSY_TIMEOUT = 0x7fff_ffff;

/** Borrows a connection for one run. Every setting that the run changes is put back. */
export function connectSqlite<Db extends AnySqliteDatabase>(
  db: Db,
  timeout: number,
): Connection<Db> {
  if (inTransaction(db)) throw openTransactionError();
  const busyTimeout = Number(readPragma(db, "busy_timeout"));
  db.exec(`PRAGMA busy_timeout = ${Math.min(Math.ceil(timeout), LONGEST_BUSY_TIMEOUT)}`);
  return withTransactions({
    handle: db,
    run: (sql, parameters) => parameters ? runBound(db, sql, parameters) : runToEnd(db, sql),
    query: (sql) => selectRows(db, sql),
    close: () => void db.exec(`PRAGMA busy_timeout = ${busyTimeout}`),
  }, runSync);
}
