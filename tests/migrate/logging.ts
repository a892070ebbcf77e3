// Entries that log their number to a table of SQLite's, and connections that let a test step in.
import { migrate } from "../../mod.ts";
import { column, memory } from "../support/databases.ts";
import { oneOf } from "../support/rows.ts";

export const commit = oneOf("once", "each");
export const LOG = "CREATE TABLE log (x);";
export const sqlOf = (id) => `INSERT INTO log VALUES ( ${id} ) `;
export const named = (id) => ({ name: `m${id}`, sql: sqlOf(id) });
export const logOf = (db) => column(db, "SELECT x FROM log");

/** The same connection, which calls `before(sql)` ahead of each call. */
export function hooked(db, before) {
  const passing = (method) => (sql) => (before(sql), db[method](sql));
  return {
    exec: passing("exec"),
    prepare: passing("prepare"),
    get isTransaction() {
      return db.isTransaction;
    },
  };
}

/** A connection that calls `meanwhile` before its nth call outside a transaction. */
export function interleaved(db, nth, meanwhile) {
  const { exec, prepare } = hooked(db, () => !db.isTransaction && nth-- === 0 && meanwhile());
  return { exec, prepare };
}

/**
 * A driver over a synchronous connection. `before` gets each statement, and the name of each other
 * call, and may throw in its place.
 */
export function driverOver(db, before = () => {}) {
  async function call(request, action) {
    await before(request);
    return action();
  }
  const connection = {
    handle: db,
    run: (sql, values = []) => call(sql, () => void db.prepare(sql).run(...values)),
    query: (sql) => call(sql, () => db.prepare(sql).all().map(Object.values)),
    begin: (keysOff) => call("begin", () => db.exec(`PRAGMA foreign_keys = ${+!keysOff}; BEGIN`)),
    commit: () => call("commit", () => db.exec("COMMIT")),
    rollback: () => call("rollback", () => db.isTransaction && db.exec("ROLLBACK")),
    close: () => call("close", () => {}),
  };
  return { dialect: "sqlite", connect: () => call("connect", () => connection) };
}

/** A driver that throws `fault` in place of each request that holds `text`. */
export function failingAt(db, text, fault) {
  return driverOver(db, (request) => request.includes(text) && Promise.reject(fault));
}

/** An error as a client makes it. */
export function coded(code, message) {
  return Object.assign(new Error(message), { code });
}

/** Gives an object another member until the end of a `using` scope. */
export function standIn(object, name, value) {
  const own = Object.getOwnPropertyDescriptor(object, name);
  Object.defineProperty(object, name, { value, configurable: true, writable: true });
  return {
    [Symbol.dispose]: () => own ? Object.defineProperty(object, name, own) : delete object[name],
  };
}

/** A new database that has applied the list. */
export function applied(list) {
  const db = memory();
  migrate(db, list);
  return db;
}
