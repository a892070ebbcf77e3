import { deepEqual, equal, throws } from "node:assert/strict";
import { baseline, checkCompatibility, migrate } from "@evolvebox/core";
import { inTransaction, runBound, selectRows } from "../../../src/migrate/sqlite/clients/calls.ts";
import { connectSqlite } from "../../../src/migrate/sqlite/clients/synchronous.ts";
import { waitForClient } from "../../../src/migrate/core/connection.ts";
import { SIMULATED } from "../../takeover/other_tools.ts";
import { failure, memory, PARENTS, REBUILD_OWNER, table } from "../../support/databases.ts";
import { checkTakeover } from "../../takeover/takeover_contract.ts";
import { testContract } from "../async/contract.ts";
import { MODULES, WASM_CLIENTS } from "./wasm_clients.ts";

const [a, b] = ["a", "b"].map(table);
const TABLES = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name";
const column = (db, sql) => selectRows(db, sql).map(([first]) => first);
const openStatements = (db) => db.openStatementCount?.() ?? preparedOn.get(db).size;

/** Only sqlite-wasm says which statements are open, so elsewhere they are counted as they come and go. */
const preparedOn = new WeakMap();
function counting(db) {
  if (db.openStatementCount) return db;
  const open = new Set(), prepare = db.prepare.bind(db);
  preparedOn.set(db, open);
  db.prepare = (sql) => {
    const statement = prepare(sql), method = statement.free ? "free" : "finalize";
    const free = statement[method].bind(statement);
    open.add(statement);
    return Object.assign(statement, { [method]: () => open.delete(statement) && free() });
  };
  return db;
}

for (const [client, open] of Object.entries(WASM_CLIENTS)) {
  // The contract is written for drivers, so it gets the connection that `migrate` would make.
  testContract(client, () => {
    const db = open();
    db.exec("PRAGMA foreign_keys = ON");
    async function connect() {
      const close = await waitForClient(db);
      return { ...connectSqlite(db, 0), close };
    }
    return Promise.resolve({
      driver: { dialect: "sqlite", connect },
      column: (sql) => Promise.resolve(column(db, sql)),
      execute: (db, sql) => Promise.resolve(void db.exec(sql)),
      tables: () => Promise.resolve(column(db, TABLES)),
      [Symbol.asyncDispose]: () => Promise.resolve(db.close()),
    });
  });

  Deno.test(`${client}: each tool's database is taken over`, async () => {
    const later = (work) => (...args) => Promise.try(work, ...args);
    const subjectOf = (db) => ({
      exec: later((sql) => db.exec(sql)),
      query: later((sql) => column(db, sql).map((path) => ({ path }))),
      migrate: later((list, options) => migrate(db, list, options)),
      baseline: later((list, options) => baseline(db, list, options)),
      [Symbol.dispose]: () => db.close(),
    });
    for (const tool of SIMULATED) await checkTakeover(tool, "sqlite", () => subjectOf(open()));
  });

  const test = (name, body) =>
    Deno.test(`${client}: ${name}`, () => {
      const db = counting(open());
      body(db);
      deepEqual([openStatements(db), inTransaction(db)], [0, false]);
      db.close();
    });

  test("it goes straight into migrate, and a function receives it", (db) => {
    const list = [a, (given) => equal(given, db), { name: "it's é ?", sql: b.sql }];
    equal(migrate(db, list, { to: 1 }).to, 1);
    equal(migrate(db, list, { dryRun: true }).to, 3);
    deepEqual(column(db, "PRAGMA user_version"), [1]);
    equal(migrate(db, list).from, 1);
    deepEqual(migrate(db, [{ sql: a.sql }]), { from: 3, to: 3, applied: [], ahead: true });

    const native = memory();
    migrate(native, [a, () => {}, list[2]]);
    const history = "SELECT version, typeof(version), name, checksum FROM _evolvebox_history";
    deepEqual(selectRows(db, history), selectRows(native, history));
  });

  test("a failure has its line, and undoes the run", (db) => {
    const bad = { sql: "SELECT 1;\nDROP TABLE vet" };
    failure(() => migrate(db, [a, bad]), "failed", /migration 2, line 2: .*no such table: vet/);
    const ends = { sql: "CREATE TABLE u (x UNIQUE); INSERT OR ROLLBACK INTO u VALUES (1), (1)" };
    failure(() => migrate(db, [a, ends]), "failed", /UNIQUE/);
    deepEqual([column(db, TABLES), column(db, "PRAGMA user_version")], [[], [0]]);
  });

  test("a rebuild keeps the child rows, and a delete cascades", (db) => {
    db.exec("PRAGMA foreign_keys = ON");
    const list = [PARENTS, "DELETE FROM owner WHERE id = 1", REBUILD_OWNER].map((sql) => ({ sql }));
    migrate(db, list, { to: 2 });
    migrate(db, list);
    deepEqual([column(db, "SELECT id FROM pet"), column(db, "PRAGMA foreign_keys")], [[20], [1]]);
    failure(() => migrate(db, [...list, { sql: "DROP TABLE owner" }]), "foreign-key", /pet/);
  });

  test("a view that a run breaks is noticed", (db) => {
    migrate(db, [a, { sql: "CREATE VIEW v AS SELECT x FROM a" }]);
    const list = [a, { sql: "CREATE VIEW v AS SELECT x FROM a" }, { sql: "DROP TABLE a" }];
    failure(() => migrate(db, list), "incompatible", /view v/);
  });

  test("a query runs to its last row, with a function that an entry registered", (db) => {
    const seen = [];
    const see = (x) => seen.push(x);
    const register = (db) =>
      void (db.createFunction?.("see", (_, x) => see(x)) ??
        (db.create_function ?? db.function).call(db, "see", see));
    migrate(db, [register, { sql: "SELECT see(column1) FROM (VALUES (1), (2), (3))" }]);
    deepEqual(seen, [1, 2, 3]);
    const late = { sql: "SELECT json(column1) FROM (VALUES ('1'), ('{'))" };
    failure(() => migrate(db, [register, () => {}, late]), "failed", /malformed JSON/);
  });

  test("a function that ends the transaction is refused", (db) => {
    const run = (sql) => () => migrate(db, [a, (db) => db.exec(sql), b]);
    for (const sql of ["ROLLBACK", "COMMIT"]) failure(run(sql), "failed", /tried to end/);
    equal(run("SELECT 1")().from, 0);
  });

  test("the caller's transaction is refused and left open", (db) => {
    db.exec(`BEGIN; ${b.sql}`);
    for (const list of [[], [a]]) failure(() => migrate(db, list), "database", /in a transaction/);
    db.exec("COMMIT");
    deepEqual(column(db, TABLES), ["b"]);
  });

  test("checkCompatibility and baseline take it", (db) => {
    const findings = checkCompatibility(db, [a, { sql: "DROP TABLE a" }]);
    deepEqual(findings.map(({ kind, index }) => [kind, index]), [["break", 1]]);
    db.exec(a.sql);
    baseline(db, [a, b], { to: "a" });
    deepEqual(migrate(db, [a, b]).applied, [{ index: 1, name: "b" }]);
  });

  test("every kind of value is bound and comes back", (db) => {
    const blob = Uint8Array.from({ length: 1 << 20 }, (_, at) => at * 7).subarray(3);
    const values = [blob, "é'?", 2 ** 53 - 1, -0.5, null];
    db.exec("CREATE TABLE v (a BLOB, b TEXT, c INTEGER, d REAL, e)");
    runBound(db, "INSERT INTO v VALUES (?, ?, ?, ?, ?)", values);
    deepEqual(selectRows(db, "SELECT * FROM v WHERE c = ?", [values[2]]), [values]);
  });

  Deno.test(`${client}: a closed database says so`, () => {
    const db = open();
    db.close();
    for (const list of [[], [a]]) failure(() => migrate(db, list), "database", /closed/);
  });
}

Deno.test("a module in place of its database is named", () => {
  throws(() => migrate(MODULES.sqlJs, []), { name: "TypeError", message: /new Database/ });
  throws(() => migrate(MODULES.sqliteWasm, []), { name: "TypeError", message: /oo1\.DB/ });
});

Deno.test("sql.js keeps its place in the bytes that it exports", () => {
  const first = WASM_CLIENTS["sql.js"]();
  migrate(first, [a]);
  const second = new MODULES.sqlJs.Database(first.export());
  deepEqual(migrate(second, [a, b]).applied, [{ index: 1, name: "b" }]);
});
