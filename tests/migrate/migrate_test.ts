import { deepEqual, equal, throws } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { basicMigration, migrate } from "../../mod.ts";
import { column, failure, memory, pragma, snapshot, table, tables } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";

const ABC = [table("a"), table("b"), table("c")];

Deno.test("a database at version 7 with no table of ours, like Cargo's, gets an eighth entry", () => {
  const seven = Array.from({ length: 7 }, (_, n) => `CREATE TABLE t${n} (x);`);
  const db = memory(`${seven.join("")} INSERT INTO t0 VALUES ('kept'); PRAGMA user_version = 7`);
  const list = [...seven, "ALTER TABLE t0 ADD COLUMN y"].map(basicMigration);

  deepEqual(migrate(db, list).applied, [{ index: 7, name: undefined }]);
  equal(pragma(db, "user_version"), 8);
  deepEqual(tables(db), ["t0", "t1", "t2", "t3", "t4", "t5", "t6"]);
  deepEqual(column(db, "SELECT x FROM t0 WHERE y IS NULL"), ["kept"]);
  deepEqual(migrate(db, list.slice(0, 7)), { from: 8, to: 8, applied: [], ahead: true });
});

Deno.test("a failure undoes the whole run, and names the entry, the line and the cause", () => {
  const db = memory();
  migrate(db, ABC.slice(0, 1));
  const before = snapshot(db);
  const bad = {
    name: "bad",
    sql: "INSERT INTO a VALUES ('x');\n-- a comment\n\nINSERT INTO\nnope VALUES (1)",
  };
  const error = failure(
    () => migrate(db, [...ABC, bad]),
    "failed",
    /^Cannot apply migration 4 \(bad\), line 4: no such table: nope$/,
  );
  deepEqual([error.index, error.line, (error.cause as Error).message], [
    3,
    4,
    "no such table: nope",
  ]);
  deepEqual(snapshot(db), before);
});

Deno.test("a statement that ends the transaction itself still reports its own error", () => {
  const db = memory();
  const sql = "CREATE TABLE a (x UNIQUE); INSERT OR ROLLBACK INTO a VALUES (1), (1)";
  failure(() => migrate(db, [{ sql }]), "failed", /UNIQUE constraint failed: a.x/);
  deepEqual(snapshot(db), snapshot(memory()));
});

Deno.test("`to` takes a version or a name, and never goes down", () => {
  const db = memory();
  equal(migrate(db, ABC, { to: 0 }).to, 0);
  deepEqual(tables(db), []);
  equal(migrate(db, ABC, { to: 1 }).to, 1);
  equal(migrate(db, ABC, { to: "b" }).to, 2);
  deepEqual(migrate(db, ABC, { to: 1 }), { from: 2, to: 2, applied: [], ahead: false });
  for (const to of [4, -1, 1.5, NaN, "d"]) throws(() => migrate(db, ABC, { to }), RangeError);
  deepEqual(tables(db), ["_evolvebox_history", "a", "b"]);
});

Deno.test("a dry run sees the real rows, and leaves the file's bytes as they were", () => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  const first = { name: "a", sql: "CREATE TABLE a (x); INSERT INTO a VALUES (1), (1)" };
  migrate(db, [first]);
  const bytes = Deno.readFileSync(folder.file("a.db"));

  const unique = { sql: "CREATE UNIQUE INDEX i ON a (x)" };
  failure(() => migrate(db, [first, unique], { dryRun: true }), "failed", /UNIQUE/);
  const clear = { sql: "DELETE FROM a; PRAGMA journal_mode = WAL; VACUUM" };
  equal(migrate(db, [first, clear, unique], { dryRun: true }).to, 3);
  deepEqual(Deno.readFileSync(folder.file("a.db")), bytes);
});

Deno.test("progress is reported before each entry, and a callback that throws undoes the run", () => {
  const db = memory();
  const seen: unknown[] = [];
  const stop = new Error("stop");
  const onProgress = (progress: { index: number }) => {
    seen.push({ ...progress, tables: tables(db) });
    if (progress.index === 1) throw stop;
  };
  equal(failure(() => migrate(db, ABC, { onProgress }), "failed", /stop/).cause, stop);
  deepEqual(seen, [
    { index: 0, name: "a", to: 3, tables: [] },
    { index: 1, name: "b", to: 3, tables: ["a"] },
  ]);
  deepEqual(tables(db), []);
});

Deno.test("the shape in which a connection gives rows does not matter", () => {
  for (const options of [{ readBigInts: true }, { returnArrays: true }]) {
    const db = new DatabaseSync(":memory:", options as object);
    const list = [table("a"), () => {}, {
      sql: "CREATE TABLE b (x REFERENCES gone); DROP TABLE a",
    }];
    equal(migrate(db, list).to, 3);
    deepEqual(migrate(db, list), { from: 3, to: 3, applied: [], ahead: false });
    equal(migrate(db, [() => {}]).from, 3);
    const orphan = { sql: "PRAGMA foreign_keys = 0; INSERT INTO b VALUES (1)" };
    failure(() => migrate(db, [...list, orphan]), "foreign-key", /1 row of b/);
  }
});

Deno.test("a connection needs only exec and prepare", () => {
  const real = memory();
  const db = { exec: (sql: string) => real.exec(sql), prepare: (sql: string) => real.prepare(sql) };
  failure(() => migrate(db, [table("a"), { sql: "nonsense" }]), "failed", /syntax error/);
  equal(migrate(db, ABC).to, 3);
  real.exec("BEGIN");
  failure(() => migrate(db, ABC), "database", /is in a transaction/);
});

Deno.test("a name is stored as text, whatever it holds", () => {
  const db = memory();
  const name = "'); DROP TABLE a; -- \"ü😀";
  migrate(db, [table("a"), { name, sql: "" }]);
  deepEqual(column(db, "SELECT name FROM _evolvebox_history"), ["a", name]);
});
