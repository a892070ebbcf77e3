// @libsql/client, played by node:sqlite on one connection.
import assert from "node:assert/strict";
import { runEach } from "./synchronous_stand_ins.ts";

const BEGIN = { write: "BEGIN IMMEDIATE", deferred: "BEGIN DEFERRED" };
const coded = (code, message) => Object.assign(new Error(`${code}: ${message}`), { code });

/**
 * A client over `db`. An `old` one is from before version 0.18, and leaves open a transaction that
 * a call begins. `before` is shown the SQL of each request, and may change it or throw.
 */
export function libsqlStandIn(db, { protocol = "file", old = false, before = (sql) => sql } = {}) {
  let lent;
  const execute = (input) => {
    const [sql, args = []] = typeof input === "string"
      ? [input]
      : Array.isArray(input)
      ? input
      : [input.sql, input.args];
    try {
      const rows = db.prepare(before(sql)).all(...args).map(Object.values);
      // A row is like an array, and is none.
      return { rows: rows.map((row) => ({ ...row, length: row.length })) };
    } catch (error) {
      // Such a statement is left unfinished, and its connection can let go of no lock.
      client.isStuck ||= protocol === "file" && /locked/.test(error.message);
      throw error;
    }
  };
  const executorOf = (request) => ({
    execute: (input) => request(() => execute(input)),
    executeMultiple: (sql) => request(() => void runEach(db, before(sql))),
    batch: (inputs) => request(() => inputs.map(execute)),
  });
  const endTransaction = () => db.isTransaction && db.exec("ROLLBACK");
  const request = (work) =>
    Promise.try(() => {
      if (client.closed) throw coded("CLIENT_CLOSED", "The client is closed");
      assert.ok(!lent, "This would go to another connection than the transaction's");
      return work();
    });

  function lend(mode) {
    db.exec(before(BEGIN[mode]));
    const transaction = {
      ...executorOf((work) =>
        Promise.try(() => {
          if (transaction.closed) throw coded("TRANSACTION_CLOSED", "The transaction is closed");
          return work();
        })
      ),
      get closed() {
        return client.closed || lent !== transaction || !db.isTransaction;
      },
      close() {
        endTransaction();
        lent = undefined;
      },
    };
    return lent = transaction;
  }

  const client = {
    protocol,
    closed: false,
    isStuck: false,
    ...executorOf((work) => request(work).finally(() => old || lent || endTransaction())),
    transaction: (mode) => request(() => lend(mode)),
    hasLent: () => lent !== undefined,
  };
  return client;
}
