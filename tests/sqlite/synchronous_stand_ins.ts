// The synchronous clients, played by node:sqlite. Each has the habits that the runner works around.
import assert from "node:assert/strict";

/** Runs each statement of the SQL with the method `get`, which stops at one row, or `all`. */
export function runEach(db, sql, method = "all") {
  let rows = [];
  while (/\w/.test(sql)) {
    const statement = db.prepare(sql);

    sql = sql.slice(statement.sourceSQL.length);
    rows = statement[method]();
  }
  return rows;
}

function whole(db, tally, sql) {
  const statement = db.prepare(sql);
  return {
    all: (...values) => tally.hold(statement.all(...values)),
    // It takes one step.
    run: (...values) => void statement.get(...values),
  };
}

function stepped(db, tally, sql, { end, get }) {
  const statement = db.prepare(sql);
  let values = [], rows, row;
  tally.unfreed++;
  return {
    bind(given) {
      assert.ok(given.length > 0, "This statement has no bindable parameters");
      values = given;
    },
    step: () => (row = (rows ??= statement.all(...values)).shift()) !== undefined,
    get: (given) => get(given, Object.values(row)),
    [end]: () => void tally.unfreed--,
  };
}

/** Each makes its client over a database, and counts in `tally` what the runner costs it. */
const CLIENTS = {
  "node:sqlite": (db, tally) => ({
    isOpen: true,
    get isTransaction() {
      return db.isTransaction;
    },
    exec: (sql) => void runEach(db, sql, "get"),
    prepare: (sql) => ({ ...whole(db, tally, sql), setReadBigInts() {} }),
  }),
  "better-sqlite3": (db, tally) => ({
    get inTransaction() {
      return db.isTransaction;
    },
    exec: (sql) => void runEach(db, sql),
    prepare: (sql) => whole(db, tally, sql),
  }),
  "sql.js": (db, tally) => ({
    iterateStatements() {},
    get db() {
      return db.isOpen ? 1 : null;
    },
    exec: (sql) => tally.hold(runEach(db, sql)),
    prepare: (sql) =>
      stepped(db, tally, sql, {
        end: "free",
        get: (given, row) => given ? assert.fail("It would bind that") : row,
      }),
  }),
  "sqlite-wasm": (db, tally) => ({
    exec: (sql) => void runEach(db, sql, "get"),
    prepare: (sql) =>
      stepped(db, tally, sql, {
        end: "finalize",
        get: (given, row) => (given.push(...row), given),
      }),
  }),
  "node-sqlite3-wasm": (db, tally) => ({
    isOpen: true,
    get inTransaction() {
      return db.isTransaction;
    },
    exec: (sql) => void runEach(db, sql),
    all: (sql, values) => whole(db, tally, sql).all(...values),
    run: (sql, values) => whole(db, tally, sql).run(...values),
    prepare: () => assert.fail("Its statements bind only their first argument"),
  }),
};

export const CLIENT_NAMES = Object.keys(CLIENTS);

export function standIn(name, db) {
  const tally = {
    unfreed: 0,
    mostRows: 0,
    hold: (rows) => (tally.mostRows = Math.max(tally.mostRows, rows.length), rows),
  };
  return { client: CLIENTS[name](db, tally), tally };
}
