import { deepEqual, equal } from "node:assert/strict";
import type { DatabaseSync } from "node:sqlite";
import { basicMigration, migrate } from "../../src/migrate/mod.ts";
import { column, failure, memory, pragma, snapshot, table } from "./support.ts";

const insert = (value: string) => `INSERT INTO a VALUES ('${value}');`;
const around = (run: (db: DatabaseSync) => unknown) => [table("a"), { name: "f", run }, table("b")];

function standing(db: DatabaseSync) {
  return {
    version: pragma(db, "user_version"),
    history: column(db, "SELECT name FROM _evolvebox_history"),
    rows: column(db, "SELECT x FROM a"),
    settled: !db.isTransaction && pragma(db, "foreign_keys") === 1,
  };
}

function undone(run: (db: DatabaseSync) => unknown, code: string, message: RegExp) {
  const db = memory();
  const error = failure(() => migrate(db, around(run)), code, message);
  equal(error.index, 1);
  deepEqual(snapshot(db), snapshot(memory()));
  return error;
}

Deno.test("whatever a function throws is the cause", () => {
  for (const thrown of [new RangeError("no"), "no", undefined, Object.create(null)]) {
    const error = undone(
      () => {
        throw thrown;
      },
      "failed",
      /^Cannot apply migration 2 \(f\): /,
    );
    equal(error.cause, thrown);
  }
});

Deno.test("an async function or a generator is refused without being started", () => {
  let started = false;
  undone(async () => await (started = true), "invalid", /returns a promise/);
  undone(
    function* () {
      yield started = true;
    },
    "invalid",
    /a generator/,
  );
  equal(started, false);
});

Deno.test("a function that returns a promise is rolled back", () => {
  undone((db) => Promise.resolve(db.exec(insert("x"))), "invalid", /returns a promise/);
  undone(() => Promise.reject(new Error("later")), "invalid", /returns a promise/);
});

Deno.test("a function that sets the version, or begins a transaction, is rolled back", () => {
  undone((db) => db.exec("PRAGMA user_version = 9"), "invalid", /it set user_version/);
  undone((db) => db.exec(`BEGIN; ${insert("x")} COMMIT`), "failed", /within a transaction/);
});

Deno.test("a function that rolls back is reported, also when it begins again", () => {
  undone((db) => db.exec("ROLLBACK"), "invalid", /it rolled back/);
  undone((db) => db.exec("ROLLBACK; BEGIN; CREATE TABLE c (x)"), "invalid", /it rolled back/);
});

for (const rest of ["COMMIT;", "COMMIT; BEGIN;"]) {
  Deno.test(`a function that runs ${rest} and returns is recorded, and never runs again`, () => {
    const db = memory();
    const list = around((db) => db.exec(insert("before") + rest + insert("after")));
    failure(() => migrate(db, list), "committed", /recorded as applied.* at version 2/);
    const rows = ["before", "after"];
    deepEqual(standing(db), { version: 2, history: ["a", "f"], rows, settled: true });
    migrate(db, list);
    deepEqual(standing(db), { version: 3, history: ["a", "f", "b"], rows, settled: true });
  });
}

Deno.test("a function that commits and then throws leaves the version before it", () => {
  const db = memory();
  const list = around((db) =>
    db.exec(`${insert("kept")} COMMIT; BEGIN; ${insert("lost")} nonsense`)
  );
  failure(() => migrate(db, list), "committed", /syntax error.*at version 1, with a part/);
  deepEqual(standing(db), { version: 1, history: ["a"], rows: ["kept"], settled: true });
});

Deno.test("a commit is told from a rollback when the function is all that is pending", () => {
  const db = memory();
  failure(() => migrate(db, [(db) => db.exec("COMMIT")]), "committed", /version 1/);
  failure(() => migrate(db, [() => {}, (db) => db.exec("ROLLBACK")]), "invalid", /rolled back/);
  equal(pragma(db, "user_version"), 1);
});

Deno.test("a named function is called as a method", () => {
  const db = memory();
  const entry = {
    name: "own",
    run(db: DatabaseSync) {
      db.exec(insert(this.name));
    },
  };
  migrate(db, [table("a"), entry]);
  deepEqual(column(db, "SELECT x FROM a"), ["own"]);
});

Deno.test("a function that returns its work instead of doing it is rolled back", () => {
  const sql = "CREATE TABLE c (x)";
  undone(() => sql, "invalid", /returns SQL text.*never run.*basicMigration/);
  undone(() => `-- more\n${sql.toLowerCase()}`, "invalid", /returns SQL text/);
  undone(() => [sql, insert("x")], "invalid", /returns SQL text/);
  undone(() => basicMigration(sql), "invalid", /returns a migration/);
  undone(() => [table("c")], "invalid", /returns a migration/);
  undone(() => ({ run: (db: DatabaseSync) => db.exec(sql) }), "invalid", /returns a migration/);
  undone(() => (db: DatabaseSync) => db.exec(sql), "invalid", /returns a function/);
  undone((db) => db.prepare(sql), "invalid", /returns a prepared statement/);
});

Deno.test("a function may return what the database gives it", () => {
  const functions: ((db: DatabaseSync) => unknown)[] = [
    (db) => db.exec(insert("x")),
    (db) => db.prepare(insert("x")).run(),
    (db) => db.prepare("SELECT sql FROM sqlite_master").get(),
    (db) => db.prepare("SELECT name, sql FROM sqlite_master").all(),
    (db) => db,
    (db) => ({ exec: db.exec, run: db.exec }),
    (db) => pragma(db, "journal_mode"),
    () => [],
    () => null,
  ];
  for (const run of functions) equal(migrate(memory(), around(run)).to, 3);
});
