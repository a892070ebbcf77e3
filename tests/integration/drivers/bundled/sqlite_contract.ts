// What holds behind every driver for SQLite, on top of the contract of all drivers.
import { deepEqual, equal } from "node:assert/strict";
import { migrateAsync } from "@evolvebox/core";
import { rejection, testContract } from "../../async/contract.ts";

const OWNER = "(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT)";
export const FAMILY = {
  name: "family",
  sql: `CREATE TABLE owner ${OWNER}; CREATE INDEX by_name ON owner (name);
    CREATE TABLE pet (id INTEGER PRIMARY KEY, owner REFERENCES owner ON DELETE CASCADE);
    CREATE TABLE toy (pet REFERENCES pet ON DELETE CASCADE);
    CREATE TABLE card (owner, FOREIGN KEY (owner) REFERENCES owner (id) ON DELETE SET NULL);
    INSERT INTO owner VALUES (1, 'a'), (2, 'b'), (9, 'c'); DELETE FROM owner WHERE id = 9;
    INSERT INTO pet VALUES (10, 1), (20, 2); INSERT INTO toy VALUES (10), (20);
    INSERT INTO card VALUES (1), (2)`,
};
export const REBUILD = `CREATE TABLE fresh ${OWNER}; INSERT INTO fresh SELECT id, name FROM owner;
  DROP TABLE owner; ALTER TABLE fresh RENAME TO owner;`;
const OFF = "PRAGMA foreign_keys = OFF;";
const KEYS = "SELECT owner FROM pet UNION ALL SELECT pet FROM toy UNION ALL SELECT owner FROM card";
const keysOf = async (column) => (await column(KEYS)).map((key) => key && Number(key));

const CASES = {
  async "a rebuild leaves last_insert_rowid() alone"({ driver, column }) {
    const rebuild = REBUILD.replace("DROP", "INSERT INTO pet VALUES (41, NULL); DROP");
    const sql = `${rebuild} INSERT INTO toy VALUES (last_insert_rowid())`;
    await migrateAsync(driver, [FAMILY, { sql }]);
    deepEqual((await column("SELECT pet FROM toy")).map(Number), [10, 20, 41]);
  },
  async "a rebuild keeps children, grandchildren and the counter"({ driver, column }) {
    const list = [FAMILY, { sql: REBUILD }, { sql: `${OFF} ${REBUILD} PRAGMA foreign_keys = ON` }];
    deepEqual((await migrateAsync(driver, list, { to: 2 })).warnings, [
      "In migration 2, table owner is made again without its index by_name. Create that again, " +
      "or drop it by name first",
    ]);
    equal((await migrateAsync(driver, list)).warnings, undefined);
    deepEqual(await keysOf(column), [1, 2, 10, 20, 1, 2]);
    await column("INSERT INTO owner (name) VALUES ('d')");
    await column("DELETE FROM owner WHERE id = 1");
    deepEqual((await column("SELECT id FROM owner ORDER BY id")).map(Number), [2, 10]);
    deepEqual(await keysOf(column), [2, 20, null, 2]);
  },

  async "an overtaken rebuild may not lose a newer column"({ driver, column }) {
    const fix = { name: "fix", sql: "ALTER TABLE owner ADD paid DEFAULT 'yes'" };
    await migrateAsync(driver, [FAMILY, fix]);
    const list = [FAMILY, { name: "rebuild", sql: REBUILD }, fix];
    await rejection(migrateAsync(driver, list, { outOfOrder: true }), "history", /column paid/);
    deepEqual(await column("SELECT paid FROM owner"), ["yes", "yes"]);
  },

  async "a cascade runs beside a rebuild, but not where keys are off"({ driver, column }) {
    const again = { sql: `${OFF} DELETE FROM owner; INSERT INTO owner VALUES (1, 'a'), (2, 'b')` };
    await migrateAsync(driver, [FAMILY, again, {
      sql: `DELETE FROM owner WHERE id = 1; ${REBUILD}`,
    }]);
    deepEqual(await keysOf(column), [2, 20, null, 2]);
  },

  async "a rebuild that would lose or mislead rows rolls back"({ driver, column }) {
    const notes = {
      sql:
        `CREATE TABLE note (body TEXT PRIMARY KEY); INSERT INTO note (rowid, body) VALUES (5, 'x');
        CREATE TABLE search (note);
        CREATE TRIGGER t AFTER INSERT ON note BEGIN INSERT INTO search VALUES (new.rowid); END`,
    };
    await migrateAsync(driver, [FAMILY, notes]);
    const cases = [
      [REBUILD.replace("FROM owner", "$& LIMIT 1"), "foreign-key", /of pet would have no parent/],
      ["DROP TABLE owner", "foreign-key", /key of pet refers to .*migration 3 drops/],
      [
        `ALTER TABLE owner RENAME TO old; CREATE TABLE owner ${OWNER};
          INSERT INTO owner SELECT * FROM old; DROP TABLE old`,
        "foreign-key",
        /in this order/,
      ],
      [
        `CREATE TABLE fresh (body); INSERT INTO fresh SELECT body FROM note; DROP TABLE note;
          ALTER TABLE fresh RENAME TO note`,
        "incompatible",
        /new rowids, so search/,
      ],
      [
        `CREATE TABLE fresh (body); INSERT INTO fresh SELECT body FROM note; DROP TABLE note;
          ALTER TABLE fresh RENAME TO note; DELETE FROM sqlite_sequence WHERE name = 'fresh'`,
        "incompatible",
        /new rowids, so search/,
      ],
    ];
    for (const [sql, code, message] of cases) {
      await rejection(migrateAsync(driver, [FAMILY, notes, { sql }]), code, message);
    }
    deepEqual(await keysOf(column), [1, 2, 10, 20, 1, 2]);
  },

  async "a parent may go once its child has lost the key, and not before"({ driver }) {
    const start = `CREATE TABLE "É" (id PRIMARY KEY); CREATE TABLE kid (x);
      ALTER TABLE kid ADD up REFERENCES "É"; ALTER TABLE kid RENAME up TO parent;
      ALTER TABLE "É" RENAME TO "Ö";`;
    const dropping = (first) => [{ sql: start }, { sql: `${first} DROP TABLE "Ö"` }];
    await rejection(migrateAsync(driver, dropping("")), "foreign-key", /key of kid refers to Ö/);
    equal((await migrateAsync(driver, dropping("ALTER TABLE kid DROP COLUMN parent;"))).to, 2);
  },

  async "a rebuild that puts saved children back never doubles them"({ driver, column }) {
    const saving = (table, restore) => ({
      sql: `CREATE TABLE saved AS SELECT * FROM ${table}; ${REBUILD} ${restore}; DROP TABLE saved`,
    });
    const back = (table, verb = "INSERT") => `${verb} INTO ${table} SELECT * FROM saved`;
    const updating = ["toy", "UPDATE toy SET pet = pet; INSERT"];
    for (const [table, verb] of [["pet"], ["toy"], ["toy", "INSERT OR IGNORE"], updating]) {
      const migrating = migrateAsync(driver, [FAMILY, saving(table, back(table, verb))]);
      await rejection(migrating, "invalid", new RegExp(`line 2: ${table} still has the rows`));
    }
    const list = [
      FAMILY,
      saving("pet", back("pet", "INSERT OR IGNORE")),
      saving("toy", `${back("toy")} EXCEPT SELECT * FROM toy`),
      saving("toy", `DELETE FROM toy; ${back("toy")} LIMIT 1; ${back("toy")} LIMIT 1, 1`),
    ];
    const missing = saving(
      "pet WHERE id NOT IN (SELECT pet FROM toy)",
      back("toy").replace("*", "id"),
    );
    list.push(missing);
    await migrateAsync(driver, list);
    deepEqual(await keysOf(column), [1, 2, 10, 20, 1, 2]);
    list.push(saving("toy", `-- evolvebox: breaking\n${back("toy")}`));
    await migrateAsync(driver, list);
    equal((await column("SELECT pet FROM toy")).length, 4);
    await migrateAsync(driver, [...list, { sql: "DELETE FROM toy" }, saving("toy", back("toy"))]);
  },

  async "a long list is recorded, and a pragma ends with its entry"({ driver, column }) {
    const list = Array.from({ length: 60 }, (_, at) => ({ name: `m${at}`, sql: `SELECT ${at}` }));
    const like = "CREATE TABLE a AS SELECT 'a' LIKE 'A' AS alike";
    list.push({ sql: "PRAGMA case_sensitive_like = ON" }, { sql: like });
    equal((await migrateAsync(driver, list, { to: 3, commit: "each" })).to, 3);
    equal((await migrateAsync(driver, list)).applied.length, 59);
    deepEqual((await column("SELECT alike FROM a")).map(Number), [1]);
    equal((await migrateAsync(driver, [{ sql: "SELECT 1" }], { historyTable: "other" })).to, 1);
  },

  async "functions and savepoints are guarded as on a file"({ driver, column, execute }) {
    const each = (sql) => async (db) => {
      for (const statement of sql.split(";").filter(Boolean)) await execute(db, statement);
    };
    const undone = { sql: "SAVEPOINT a; DELETE FROM owner; ROLLBACK TO a; RELEASE a" };
    const list = [FAMILY, each(REBUILD), undone, { sql: "CREATE VIEW v AS SELECT * FROM toy" }];
    equal((await migrateAsync(driver, list)).warnings.length, 1);
    const run = (entry, options) => migrateAsync(driver, [...list, entry], options);
    await rejection(run(each("DELETE FROM owner")), "foreign-key", /2 rows of pet/);
    await rejection(run(each("DROP TABLE toy")), "incompatible", /breaks view v/);
    const enforced = run({ sql: "DROP TABLE card" }, { enforceCompatibility: true });
    await rejection(enforced, "incompatible", /table card is dropped/);
    deepEqual(await keysOf(column), [1, 2, 10, 20, 1, 2]);
    deepEqual((await column("PRAGMA foreign_keys")).map(Number), [1]);
  },
};

/** A client's tests by name. `open` gives what `testContract` needs, but for `tables`. */
export function testsOf(client, open, more = {}) {
  const tests = {};
  async function openWithTables() {
    const subject = await open();
    const sql = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB '_cf_*'";
    const tables = () => subject.column(`${sql} ORDER BY name`);
    return { tables, [Symbol.asyncDispose]: () => Promise.resolve(), ...subject };
  }
  testContract(client, openWithTables, (name, body) => tests[name] = body);
  for (const [name, body] of Object.entries({ ...CASES, ...more })) {
    tests[`${client}: ${name}`] = async () => await body(await openWithTables());
  }
  return tests;
}

/** What each test threw, or null. */
export async function runAll(tests) {
  const results = {};
  for (const [name, test] of Object.entries(tests)) {
    results[name] = await test().then(
      () => null,
      (error) => `${error.actual ?? ""} ${error}\n${error.stack}`,
    );
  }
  return results;
}
