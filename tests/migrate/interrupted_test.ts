// A process can die between any two statements. The version must still count what was applied.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { migrate, migrateAsync } from "../../mod.ts";
import { column, memory, PARENTS, tables } from "./support.ts";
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

const GUARDED = `${PARENTS} CREATE TABLE log (entry INTEGER);
  CREATE VIEW names AS SELECT name FROM owner; CREATE VIEW broken AS SELECT * FROM nowhere;
  CREATE TRIGGER t AFTER UPDATE ON pet BEGIN SELECT * FROM broken; END;
  CREATE TABLE tag (x); CREATE TABLE label (tag REFERENCES tag (gone))`;
/** Each sets other guards to work, and so reaches other places that catch an error. */
const WORK = [
  "SELECT 1",
  "PRAGMA ignore_check_constraints = ON",
  "CREATE TABLE IF NOT EXISTS nowhere (x); DROP TABLE nowhere",
  "DELETE FROM owner WHERE id = 1",
  `CREATE TABLE copy AS SELECT * FROM owner; DROP TABLE owner; CREATE TABLE owner (id INTEGER PRIMARY KEY, name TEXT);
    INSERT INTO owner SELECT * FROM copy; DROP TABLE copy`,
];

/** A server that ends the transaction at one request, fails that, and goes on in autocommit. */
function failingAt(request, error, db) {
  const mortal = (act) => (...values) => {
    if (request-- !== 0) return act(...values);
    if (db.isTransaction) db.exec("ROLLBACK");
    throw error;
  };
  const connection = {
    handle: { exec: mortal((sql) => db.exec(sql)) },
    run: mortal((sql, values) => values ? void db.prepare(sql).run(...values) : db.exec(sql)),
    query: mortal((sql) => db.prepare(sql).all().map(Object.values)),
    begin: mortal((keysOff) => db.exec(`PRAGMA foreign_keys = ${!keysOff}; BEGIN`)),
    commit: mortal(() => db.exec("COMMIT; PRAGMA foreign_keys = ON")),
    rollback: () => db.exec(`${db.isTransaction ? "ROLLBACK;" : ""} PRAGMA foreign_keys = ON`),
    close() {},
  };
  return { dialect: "sqlite", connect: () => connection, hasFailed: () => request < 0 };
}

Deno.test("an error at any one request, and autocommit after it, leaves the history true", async () => {
  const errors = [
    Object.assign(new Error("Transaction timed out"), { code: "TRANSACTION_TIMEOUT" }),
    // One that the guards expect, and would swallow if they went by its looks.
    Object.assign(new Error("no such table: main.nowhere"), { code: "SQLITE_ERROR" }),
  ];
  const entries = fc.array(fc.tuple(fc.constantFrom(...WORK), fc.boolean()), {
    minLength: 2,
    maxLength: 3,
  });
  const options = fc.record({
    commit: fc.constantFrom("once", "each"),
    enforceCompatibility: fc.boolean(),
  });
  const property = fc.asyncProperty(
    entries,
    options,
    fc.constantFrom(...errors),
    async (entries, options, error) => {
      const list = entries.map(([work, isFunction], index) => {
        const sql = `INSERT INTO log VALUES (${index}); ${work}`;
        return isFunction && !work.startsWith("DELETE") ? (db) => db.exec(sql) : { sql };
      });
      for (let request = 0;; request++) {
        using db = memory(GUARDED);
        const driver = failingAt(request, error, db);
        const failure = await migrateAsync(driver, list, { ...options, timeout: 0 }).then(
          () => undefined,
          (error) => error,
        );
        const recorded = tables(db).includes("_evolvebox_history")
          ? column(db, "SELECT version - 1 FROM _evolvebox_history")
          : [];
        assert.deepEqual(recorded, column(db, "SELECT entry FROM log"), `request ${request}`);
        assert.equal(failure !== undefined, driver.hasFailed(), `request ${request}: ${failure}`);
        if (!failure) return assert.equal(recorded.length, list.length);
        if (error === errors[0]) assert.equal(failure.code, "locked");
        if (options.commit === "once") assert.deepEqual(recorded, []);
      }
    },
  );
  const all = [WORK.slice(1, 3).map((work) => [work, false]), {
    commit: "once",
    enforceCompatibility: true,
  }, errors[1]];
  await fc.assert(property, { ...parameters(6), examples: [all] });
});
