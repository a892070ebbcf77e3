// Each call of the store among the caller's own transactions, and when SQLite fails.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import * as lib from "../../mod.ts";
import { column, pragma, snapshot } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { assertRefused, thrownBy } from "../support/wording.ts";
import { chunked, idsOf, Note, note, notes, Page, page, pages, range, watched } from "./support.ts";

const { Heap, loadRecords, saveRecords } = lib;
const FIVE = notes(0, 5).read();

const READS = {
  load: (db) => loadRecords(db, "notes", Note, new Heap()).read(),
  read: (db) => lib.recordChunks(db, "notes", Note).flatMap((chunk) => chunk.read()).toArray(),
};
const WRITES = {
  "save": (db) => saveRecords(db, "notes", notes(7, 9)),
  "append to": (db) => lib.appendRecords(db, "notes", notes(7, 9)),
  "(open|edit)": (db) => lib.openRecords(db, "notes", Note).splice(1, 3, note(7)),
  "delete": (db) => lib.deleteRecords(db, "notes"),
  "migrate": (db) => lib.recordMigration("notes", Note, Note, { id: 0 })(db),
};

/** These only put settings back, or undo. */
const CLEANS_UP = /^(ROLLBACK|PRAGMA main.journal_mode = memory)/;

/** The same connection, which fails in place of its statement number `count`, after `before`. */
function failing(db, count, failure, before = () => {}) {
  return watched(db, (sql) => {
    if (CLEANS_UP.test(sql) || count-- !== 0) return;
    before();
    throw failure;
  });
}

function statementsOf(call, isNested) {
  using db = chunked([3, 2]);
  db.exec(`PRAGMA busy_timeout = 77; ${isNested ? "BEGIN" : ""}`);
  const { pragmas } = snapshot(db);
  const statements = [];
  call(watched(db, (sql) => {
    assert.ok(db.isTransaction || !/record_|sqlite_master/.test(sql), `${sql} saw no one state`);
    assert.equal(pragma(db, "foreign_keys"), 1);
    if (!CLEANS_UP.test(sql)) statements.push(sql);
  }));
  assert.deepEqual([db.isTransaction, snapshot(db).pragmas], [isNested, pragmas]);
  for (const savepoint of ["evolvebox_records", "evolvebox_records_watch"]) {
    assert.throws(() => db.exec(`RELEASE ${savepoint}`), /no such savepoint/);
  }
  return statements;
}

for (const [verb, call] of Object.entries({ ...READS, ...WRITES })) {
  Deno.test(`a failure at any statement of "${verb}" is named, and changes nothing`, () => {
    for (const isNested of [false, true]) {
      using db = chunked([3, 2]);
      if (isNested) db.exec("BEGIN; CREATE TABLE mine (x)");
      const [before, failure] = [snapshot(db), new Error("no room")];
      for (const [count, sql] of statementsOf(call, isNested).entries()) {
        const { message, cause } = thrownBy(() => call(failing(db, count, failure)));
        assert.match(message, new RegExp(`^Cannot ${verb} the records "notes": no room$`));
        assert.deepEqual([cause, db.isTransaction], [failure, isNested], sql);
      }
      assert.deepEqual(snapshot(db), before);
    }
  });
}

Deno.test("a failure that takes the caller's transaction with it says so", () => {
  for (const call of Object.values(WRITES)) {
    using db = chunked([3, 2]);
    db.exec("BEGIN");
    const fatal = failing(
      db,
      statementsOf(call, true).length - 2,
      new Error("gone"),
      () => db.exec("ROLLBACK"),
    );
    const mentions = ["gone. The transaction around this call has ended"];
    assert.match(assertRefused(() => call(fatal), Error, ...mentions).cause.message, /gone$/);
  }
});

Deno.test("in the middle of the caller's write, a set can be read, and that write is kept", () => {
  using db = chunked([3, 2]);
  db.exec("CREATE TABLE mine (x)");
  for (const _ of db.prepare("INSERT INTO mine VALUES (1), (2) RETURNING x").iterate()) {
    for (const read of Object.values(READS)) assert.deepEqual(read(db), FIVE);
    for (const write of Object.values(WRITES)) {
      assertRefused(() => write(db), Error, "Cannot ", "statements in progress");
    }
  }
  assert.deepEqual(column(db, "SELECT x FROM mine"), [1, 2]);
  // As better-sqlite3 is during any query.
  db.exec = () => assert.fail("This database connection is busy executing a query");
  for (const read of Object.values(READS)) assert.deepEqual(read(db), FIVE);
});

function openFile(folder, journal) {
  const db = new DatabaseSync(folder.file("a.db"), { defensive: false });
  db.exec(`PRAGMA synchronous = OFF; PRAGMA journal_mode = ${journal}; PRAGMA cache_size = 2`);
  return db;
}

Deno.test("a full disk loses nothing, whatever the journal", () => {
  for (const journal of ["delete", "wal", "memory", "off"]) {
    using folder = folderOf();
    using db = openFile(folder, journal);
    saveRecords(db, "pages", pages(0, 4));
    const set = lib.openRecords(db, "pages", Page);
    db.exec(`PRAGMA max_page_count = ${pragma(db, "page_count") + 8}`);
    assertRefused(() => saveRecords(db, "pages", pages(10, 20)), Error, '"pages"', "disk is full");
    const added = range(10, 20).map(page);
    assertRefused(() => set.splice(1, 1, ...added), Error, 'edit the records "pages"', "is full");
    assert.deepEqual(idsOf(set.load(new Heap())), range(0, 4));
    assert.deepEqual([pragma(db, "journal_mode"), db.isTransaction], [journal, false]);
  }
});

Deno.test("a load sees one state, though another connection saves between its chunks", () => {
  using folder = folderOf();
  using writer = chunked([3, 2], Note, note, openFile(folder, "wal"));
  using reader = openFile(folder, "wal");
  let events = 0;
  const allocator = new lib.TracingAllocator(new Heap(), {
    onEvent: () => events++ === 2 && WRITES.save(writer),
  });
  assert.deepEqual(loadRecords(reader, "notes", Note, allocator).read(), FIVE);
  assert.deepEqual(READS.load(reader), [note(7), note(8)]);

  writer.exec("BEGIN IMMEDIATE");
  assertRefused(() => WRITES.save(reader), Error, '"notes": database is locked');
  assert.equal(reader.isTransaction, false);
});

Deno.test("a connection that is closed and opened again still saves", () => {
  using db = new DatabaseSync(":memory:");
  WRITES.save(db);
  db.close();
  assertRefused(() => WRITES.save(db), Error, 'Cannot save the records "notes"', "not open");
  db.open();
  WRITES.save(db);
  assert.deepEqual(READS.load(db), [note(7), note(8)]);
});
