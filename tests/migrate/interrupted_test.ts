// A server can end the transaction at any request. The history must still count what was applied.
import assert from "node:assert/strict";
import { migrateAsync } from "../../mod.ts";
import { column, memory, PARENTS, tables } from "../support/databases.ts";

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
  const list = WORK.map((work, index) => {
    const sql = `INSERT INTO log VALUES (${index}); ${work}`;
    return index === 2 ? (db) => db.exec(sql) : { sql };
  });
  for (const [at, error] of errors.entries()) {
    const options = { commit: at ? "once" : "each", enforceCompatibility: at === 1 };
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
      if (!failure) {
        assert.equal(recorded.length, list.length);
        break;
      }
      if (error === errors[0]) assert.equal(failure.code, "locked");
      if (options.commit === "once") assert.deepEqual(recorded, []);
    }
  }
});
