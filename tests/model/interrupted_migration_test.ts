// A process can die between any two statements. The version must still count what was applied.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { parameters } from "../support/runs.ts";

function entryOf({ isFunction, isNamed }, index) {
  const sql = `INSERT INTO log VALUES (${index})`;
  const name = isNamed ? `step_${index}` : undefined;
  return isFunction ? { name, run: (db) => db.exec(sql) } : { name, sql };
}

/** A connection that passes on `count` statements, and nothing after them, not even a rollback. */
function dyingAfter(count, db) {
  const mortal = (method) => (sql) => {
    if (count-- <= 0) throw new Error("The process is gone");
    return db[method](sql);
  };
  return { exec: mortal("exec"), prepare: mortal("prepare"), hasDied: () => count < 0 };
}

/** Runs the list on a database at version `from`, and gives what a later process would find. */
function interrupt(list, from, statements) {
  using db = new DatabaseSync(":memory:");
  db.exec("CREATE TABLE log (entry INTEGER)");
  migrate(db, list.slice(0, from));
  const connection = dyingAfter(statements, db);
  try {
    migrate(connection, list);
  } catch (error) {
    if (!connection.hasDied()) throw error;
  }
  if (db.isTransaction) db.exec("ROLLBACK");
  const log = () => db.prepare("SELECT entry FROM log").all().map(({ entry }) => entry);
  const found = { version: db.prepare("PRAGMA user_version").get().user_version, log: log() };
  migrate(db, list);
  return { ...found, logAfterRetry: log(), finished: !connection.hasDied() };
}

Deno.test("a migration run cut off at any statement applies all or nothing, and can be retried", () => {
  const entries = fc.array(fc.record({ isFunction: fc.boolean(), isNamed: fc.boolean() }), {
    minLength: 1,
    maxLength: 4,
  });
  const property = fc.property(entries, fc.nat(3), (entries, applied) => {
    const list = entries.map(entryOf);
    const [from, all] = [applied % list.length, [...list.keys()]];
    for (let statements = 0;; statements++) {
      const { version, log, logAfterRetry, finished } = interrupt(list, from, statements);
      assert.ok(version === list.length || (version === from && !finished));
      assert.deepEqual({ log, logAfterRetry }, { log: all.slice(0, version), logAfterRetry: all });
      if (finished) return;
    }
  });
  fc.assert(property, parameters(20));
});
