import { deepEqual, equal } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { migrate } from "../../mod.ts";
import { column, failure, memory, pragma, snapshot, table, tables } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";

const NAMED = [table("a"), table("b")];
const UNNAMED = NAMED.map(({ sql }) => ({ sql }));

for (const mode of ["delete", "wal"]) {
  for (const [kind, list] of Object.entries({ named: NAMED, unnamed: UNNAMED })) {
    Deno.test(`an up-to-date database needs no write lock (${mode}, ${kind})`, () => {
      using folder = folderOf();
      using writer = new DatabaseSync(folder.file("a.db"));
      writer.exec(`PRAGMA journal_mode = ${mode}`);
      migrate(writer, list);
      writer.exec("BEGIN IMMEDIATE");

      using db = new DatabaseSync(folder.file("a.db"));
      equal(migrate(db, list, { timeout: 0 }).from, 2);
      const longer = [...list, table("c")];
      const before = snapshot(db);
      failure(() => migrate(db, longer, { timeout: 20 }), "locked", /longer than the timeout/);
      deepEqual(snapshot(db), before);
      writer.exec("ROLLBACK");

      using readOnly = new DatabaseSync(folder.file("a.db"), { readOnly: true });
      equal(migrate(readOnly, list).from, 2);
      failure(() => migrate(readOnly, longer), "database", /the database is read-only/);
      equal(readOnly.isTransaction, false);
      equal(migrate(db, longer).to, 3);
    });
  }
}

Deno.test("a lock that blocks even reading times out too", () => {
  using folder = folderOf();
  using writer = new DatabaseSync(folder.file("a.db"));
  writer.exec("BEGIN EXCLUSIVE");
  using db = new DatabaseSync(folder.file("a.db"));
  failure(() => migrate(db, UNNAMED, { timeout: 20 }), "locked", /raise the timeout/);
});

Deno.test("a file that is no database is refused and left alone", () => {
  const text = "These are notes, and they are the only copy.\n".repeat(20);
  using folder = folderOf({ "notes.txt": text });
  using db = new DatabaseSync(folder.file("notes.txt"));
  failure(() => migrate(db, UNNAMED), "database", /is not a SQLite database/);
  equal(Deno.readTextFileSync(folder.file("notes.txt")), text);
});

Deno.test("a full disk undoes the run, and the next run finishes", () => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  migrate(db, NAMED);
  const before = snapshot(db);
  const list = [...NAMED, table("c"), { sql: "INSERT INTO a VALUES (zeroblob(1000000))" }];
  db.exec("PRAGMA max_page_count = 20");
  equal(failure(() => migrate(db, list), "database", /the disk is full/).index, 3);
  deepEqual(snapshot(db), before);
  db.exec("PRAGMA max_page_count = 10000");
  equal(migrate(db, list).to, 4);
});

Deno.test("the caller's open transaction is refused and left open", () => {
  const db = memory("BEGIN; CREATE TABLE mine (x)");
  for (const list of [[], NAMED]) {
    failure(() => migrate(db, list), "database", /Commit or roll it back first/);
  }
  db.exec("COMMIT");
  deepEqual(tables(db), ["mine"]);
});

Deno.test("a closed connection gets a MigrationError", () => {
  const db = memory();
  db.close();
  failure(() => migrate(db, UNNAMED), "database", /not open|closed/);
});

for (const mode of ["off", "memory"]) {
  Deno.test(`a connection with journal_mode ${mode} has a journal for the run`, () => {
    using folder = folderOf();
    using db = new DatabaseSync(folder.file("a.db"));
    db.exec(`PRAGMA journal_mode = ${mode}; CREATE TABLE a (x); INSERT INTO a VALUES (1)`);
    const before = snapshot(db);
    const list = [{ sql: "DELETE FROM a" }, () => {
      throw new Error(`the mode is ${pragma(db, "journal_mode")}`);
    }];
    failure(() => migrate(db, list), "failed", /the mode is delete/);
    deepEqual(snapshot(db), before);
    deepEqual(column(db, "SELECT x FROM a"), [1]);
  });
}
