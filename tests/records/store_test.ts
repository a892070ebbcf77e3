import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { AllocError, Box, EvolveSlice, Heap, stages, t, TracingAllocator, Vec } from "../../mod.ts";
import {
  appendRecords,
  deleteRecords,
  hasRecords,
  loadRecords,
  recordChunks,
  saveRecords,
} from "../../src/records/mod.ts";
import { column, folderOf, memory, pragma, tables } from "../migrate/support.ts";
import { assertDead } from "../support/trace.ts";
import { chunkSizes, contents, idsOf, Note, notes, Page, pages, rowsOf } from "./support.ts";

const numbers = (...values) => rowsOf(t.u32, values);
const loaded = (db, name, type = t.u32) => loadRecords(db, name, type, new Heap()).read();

Deno.test("a set is saved, appended to, replaced by another type, and deleted", () => {
  const db = memory();
  assert.deepEqual([hasRecords(db, "a"), deleteRecords(db, "a"), tables(db)], [false, false, []]);
  assert.throws(() => loaded(db, "a"), {
    name: "RangeError",
    message: 'Cannot load the records "a": the database has no such set. It has none',
  });
  saveRecords(db, "a", numbers());
  appendRecords(db, "b", numbers(7));
  assert.deepEqual([hasRecords(db, "a"), loaded(db, "a")], [true, []]);
  appendRecords(db, "a", numbers(1, 2));
  appendRecords(db, "a", numbers(3));
  assert.deepEqual(loaded(db, "a"), [1, 2, 3]);
  saveRecords(db, "a", rowsOf(t.string, ["x"]));
  assert.deepEqual(loaded(db, "a", t.string), ["x"]);
  assert.equal(deleteRecords(db, "a"), true);
  assert.throws(() => recordChunks(db, "a", t.u32), /no such set. It has "b"$/);
  assert.deepEqual([loaded(db, "b"), chunkSizes(db).length], [[7], 1]);
});

Deno.test("a Vec, an EvolveSlice, an array and a view are records, and nothing else is", () => {
  const db = memory();
  using vec = Vec.withCapacity(t.u32, 9);
  vec.push(1);
  using slice = EvolveSlice.new(stages(t.u8, t.u32), [2]).evolve((n) => n);
  using pair = Box.new(t.struct({ it: t.array(t.u32, 2) }), { it: [3, 4] });
  for (const records of [vec, slice, pair.value.it]) appendRecords(db, "a", records);
  assert.deepEqual(loaded(db, "a"), [1, 2, 3, 4]);
  assert.throws(() => saveRecords(db, "a", pair), /expected a Vec or a slice, got a struct/);
  assert.throws(() => saveRecords(db, "a", [1]), /Plain values have no type/);
  assert.throws(
    () => saveRecords(db, "a", rowsOf(t.struct({ p: t.ptr }), [])),
    /record.p is a t.ptr/,
  );
  assert.throws(() => loaded(db, "a", t.slice(t.u32)), /the type of one record, not a t.slice/);
  assert.throws(() => loaded({ query() {} }, "a"), /records need a synchronous SQLite connection/);
  assert.throws(() => loaded({}, "a"), /must be an open SQLite connection/);
  assert.deepEqual(loaded(db, "a"), [1, 2, 3, 4]);
});

Deno.test("another type is neither loaded nor appended, even where the set is empty", () => {
  const db = memory();
  saveRecords(db, "prices", rowsOf(t.struct({ id: t.u32, cents: t.u32 }), []));
  const Swapped = t.struct({ cents: t.u32, id: t.u32 }, { name: "Price" });
  const difference = 'the records "prices": another type is stored. Field 1 of Price is "id" in ' +
    'the stored type, and "cents" in this one';
  const calls = {
    "load": () => loaded(db, "prices", Swapped),
    "read": () => recordChunks(db, "prices", Swapped),
    "append to": () => appendRecords(db, "prices", rowsOf(Swapped, [])),
  };
  for (const [verb, call] of Object.entries(calls)) {
    assert.throws(call, { name: "TypeError", message: `Cannot ${verb} ${difference}` });
  }
});

Deno.test("a name stays text", () => {
  const db = memory();
  const names = [
    "1",
    "01",
    "1.0",
    "a",
    "A",
    "a ",
    "%",
    "é",
    "e\u0301",
    "🦀",
    "'; DROP TABLE x; --",
  ];
  for (const [index, name] of names.entries()) saveRecords(db, name, numbers(index));
  assert.deepEqual(names.flatMap((name) => loaded(db, name)), [...names.keys()]);
  for (const name of ["", "a\0b", "\ud800", 1, undefined]) {
    assert.throws(() => saveRecords(db, name, numbers()), /a set's name is a non-empty string/);
  }
});

Deno.test("chunks are about a megabyte, whatever the records own", () => {
  const db = memory();
  const lengths = [...Array(3000).fill(1), ...Array(300).fill(20_000), 3_000_000, 5, 5];
  const texts = lengths.map((length) => "x".repeat(length));
  saveRecords(db, "texts", rowsOf(t.string, texts));
  const sizes = chunkSizes(db);
  assert.equal(sizes.filter((size) => size > 2.1 * 2 ** 20).length, 1);
  assert.ok(sizes.length < 20, sizes.join());
  assert.deepEqual(loaded(db, "texts", t.string), texts);
});

Deno.test("many small appends leave few chunks", () => {
  const db = memory();
  for (let id = 0; id < 300; id++) appendRecords(db, "notes", notes(id, id + 1));
  assert.ok(chunkSizes(db).length <= 8, chunkSizes(db).join());
  assert.deepEqual(loaded(db, "notes", Note), notes(0, 300).read());
});

Deno.test("a chunk lives for one turn, and is freed however the loop ends", () => {
  const db = memory();
  saveRecords(db, "pages", pages(0, 40));
  const allocator = new TracingAllocator(new Heap({ target: "wasm32" }));
  const seen = [];
  let last;
  for (const chunk of recordChunks(db, "pages", Page, allocator)) {
    if (last) assertDead(() => last.id, "the end of its turn in recordChunks()");
    last = chunk.value.at(0);
    seen.push(idsOf(chunk.value));
  }
  assert.deepEqual([seen.length, seen.flat()], [3, idsOf(pages(0, 40).value)]);
  for (using chunk of recordChunks(db, "pages", Page, allocator)) if (chunk.alive) break;
  assert.equal(allocator.leakReport(), "");
});

Deno.test("a loop over chunks sees the set as it was, or says that it is gone", () => {
  const db = memory();
  saveRecords(db, "pages", pages(0, 16));
  appendRecords(db, "pages", pages(16, 19));
  appendRecords(db, "pages", pages(19, 20));
  const seen = [];
  for (const chunk of recordChunks(db, "pages", Page)) {
    seen.push(...idsOf(chunk.value));
    // This joins the chunk that was just read to the next, and to new records.
    if (seen.length === 19) appendRecords(db, "pages", pages(20, 22));
  }
  assert.deepEqual([seen, chunkSizes(db).length], [idsOf(pages(0, 20).value), 2]);

  const chunks = recordChunks(db, "pages", Page);
  chunks.next();
  deleteRecords(db, "pages");
  saveRecords(db, "pages", pages(100, 122));
  assert.throws(
    () => chunks.next(),
    /the set was replaced, deleted or rolled back after 16 records were read/,
  );
});

Deno.test("a loop over records that a rollback takes away says so, and not that they are damaged", () => {
  const db = memory();
  saveRecords(db, "pages", pages(0, 16));
  db.exec("BEGIN");
  appendRecords(db, "pages", pages(16, 32));
  const chunks = recordChunks(db, "pages", Page);
  chunks.next();
  db.exec("ROLLBACK");
  assert.throws(() => chunks.next(), /rolled back after 16 records were read/);
});

Deno.test("calls join the caller's transaction, and one that fails leaves it as it was", () => {
  const db = memory("CREATE TABLE log (line TEXT)");
  saveRecords(db, "pages", pages(0, 2));
  db.exec(`CREATE TRIGGER full BEFORE INSERT ON _evolvebox_record_chunks WHEN new.start > 20
    BEGIN SELECT RAISE(ABORT, 'no room'); END`);
  const before = contents(db);
  const fail = () => {
    assert.throws(
      () => saveRecords(db, "pages", pages(0, 40)),
      /save the records "pages": no room/,
    );
    assert.throws(() => appendRecords(db, "pages", pages(2, 40)), /no room/);
  };
  fail();
  assert.deepEqual([contents(db), db.isTransaction], [before, false]);

  db.exec("BEGIN; INSERT INTO log VALUES ('kept')");
  appendRecords(db, "pages", pages(2, 3));
  fail();
  assert.deepEqual(idsOf(loaded(db, "pages", Page)), [0, 1, 2]);
  assert.deepEqual(column(db, "SELECT line FROM log"), ["kept"]);
  db.exec("ROLLBACK");
  assert.deepEqual(contents(db), before);
});

for (const journal of ["delete", "wal", "memory", "off"]) {
  Deno.test(`a full disk loses nothing (journal_mode = ${journal})`, () => {
    using folder = folderOf();
    using db = new DatabaseSync(folder.file("a.db"), { defensive: false });
    db.exec(`PRAGMA journal_mode = ${journal}; PRAGMA cache_size = 2`);
    saveRecords(db, "pages", pages(0, 20));
    db.exec(`PRAGMA max_page_count = ${pragma(db, "page_count") + 300}`);
    assert.throws(
      () => saveRecords(db, "pages", pages(100, 160)),
      /"pages": database or disk is full/,
    );
    assert.deepEqual(idsOf(loaded(db, "pages", Page)), idsOf(pages(0, 20).value));
    assert.deepEqual([pragma(db, "journal_mode"), db.isTransaction], [journal, false]);
  });
}

Deno.test("a load sees one state, though another connection saves between its chunks", () => {
  using folder = folderOf();
  using reader = new DatabaseSync(folder.file("a.db"));
  using writer = new DatabaseSync(folder.file("a.db"));
  writer.exec("PRAGMA journal_mode = WAL");
  saveRecords(writer, "pages", pages(0, 40));
  let saves = 0;
  const allocator = new TracingAllocator(new Heap(), {
    onEvent: () => saves++ === 5 && saveRecords(writer, "pages", pages(100, 101)),
  });
  assert.deepEqual(idsOf(loadRecords(reader, "pages", Page, allocator)), idsOf(pages(0, 40).value));
  assert.deepEqual(idsOf(loaded(reader, "pages", Page)), [100]);

  writer.exec("BEGIN IMMEDIATE");
  assert.throws(() => saveRecords(reader, "pages", pages(0, 1)), /"pages": database is locked/);
  assert.equal(reader.isTransaction, false);
});

Deno.test("damage to the tables is refused, and leaks nothing", () => {
  const [SETS, CHUNKS] = ["_evolvebox_record_sets", "_evolvebox_record_chunks"];
  const cases = {
    [`DELETE FROM ${CHUNKS} WHERE start = 16`]: /has 40 records, and its chunks have 24/,
    [`UPDATE ${SETS} SET length = 39`]: /has 39 records, and its chunks have 40/,
    [`UPDATE ${SETS} SET length = 3e12; UPDATE ${CHUNKS} SET length = 1e12`]:
      /chunks have 3000000000000 in/,
    [`UPDATE ${SETS} SET type = '{}'`]: /the description of its type is not valid/,
    [`UPDATE ${SETS} SET format = 2`]: /format version 2 is newer/,
    [`UPDATE ${CHUNKS} SET start = 17 WHERE start = 16`]: /leave a gap at record 16/,
    [`UPDATE ${CHUNKS} SET start = 15 WHERE start = 16`]: /overlap at record 16/,
    [`UPDATE ${CHUNKS} SET length = length + (start = 16) - (start = 32)`]:
      /false length at record 16/,
    [`UPDATE ${CHUNKS} SET bytes = hex(bytes) WHERE start = 32`]: /are no blobs at record 32/,
    [`UPDATE ${CHUNKS} SET bytes = unhex(hex(bytes) || '00') WHERE start = 32`]:
      /"pages", from record 32 on: the data is damaged/,
  };
  for (const [sql, message] of Object.entries(cases)) {
    const db = memory();
    saveRecords(db, "pages", pages(0, 40));
    db.exec(sql);
    const allocator = new TracingAllocator(new Heap());
    assert.throws(() => loadRecords(db, "pages", Page, allocator), { name: "RangeError", message });
    assert.throws(() => [...recordChunks(db, "pages", Page, allocator)], RangeError, sql);
    assert.deepEqual([allocator.leakReport(), db.isTransaction], ["", false]);
    saveRecords(db, "pages", pages(0, 1));
    assert.deepEqual([idsOf(loaded(db, "pages", Page)), chunkSizes(db).length], [[0], 1]);
  }
});

Deno.test("a load that runs out of memory frees the chunks before", () => {
  const db = memory();
  saveRecords(db, "pages", pages(0, 40));
  const allocator = new TracingAllocator(new Heap());
  allocator.failAfter(35);
  assert.throws(() => loadRecords(db, "pages", Page, allocator), AllocError);
  assert.equal(allocator.leakReport(), "");
});

Deno.test("the connection's own way of giving rows changes nothing", () => {
  const db = new DatabaseSync(":memory:", { readBigInts: true, returnArrays: true });
  for (const start of [0, 1, 2]) appendRecords(db, "notes", notes(start, start + 1));
  assert.deepEqual(loaded(db, "notes", Note), notes(0, 3).read());
});

Deno.test("a connection that is closed and opened again still saves", () => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  saveRecords(db, "a", numbers(1));
  db.close();
  assert.throws(() => saveRecords(db, "a", numbers(3)), /Cannot save the records "a": .*not open/);
  db.open();
  appendRecords(db, "a", numbers(2));
  assert.deepEqual(loaded(db, "a"), [1, 2]);
});

Deno.test("a failure that makes SQLite roll back the caller's transaction says so", () => {
  const db = memory();
  saveRecords(db, "a", numbers(1));
  db.exec(`CREATE TRIGGER fatal BEFORE INSERT ON _evolvebox_record_chunks
    BEGIN SELECT RAISE(ROLLBACK, 'gone'); END; BEGIN`);
  assert.throws(
    () => saveRecords(db, "a", numbers(2)),
    /gone. The transaction around this call has/,
  );
  assert.deepEqual(loaded(db, "a"), [1]);
});
