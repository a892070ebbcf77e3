// Saving, appending and loading, and the chunks that they leave.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { memory, tables } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertDead } from "../support/trace.ts";
import { assertRefused } from "../support/wording.ts";
import { dirtyAllocator, TARGETS } from "./stored_values.ts";
import {
  boxOf,
  CHUNK_SIZE,
  chunked,
  CHUNKS,
  chunksIn,
  lengthsIn,
  Note,
  note,
  notes,
  range,
  rowsOf,
  SETS,
  sum,
  TABLES,
} from "./support.ts";

const { appendRecords, Box, deleteRecords, hasRecords, Heap, loadRecords, t } = lib;
const { recordChunks, recordMigration, saveRecords } = lib;
const numbers = (...values) => rowsOf(t.u32, values);
const texts = (sizes) => rowsOf(t.string, sizes.map((size) => "x".repeat(size)));
const zeroed = (type, length) => Box.newZeroedSlice(type, length, new Heap()).assumeInit();
const loaded = (db, name, type = t.u32) => loadRecords(db, name, type, new Heap()).read();

Deno.test("a set is saved, appended to, replaced by another type, and deleted", () => {
  const db = new DatabaseSync(":memory:", { readBigInts: true, returnArrays: true });
  assert.deepEqual([hasRecords(db, "a"), deleteRecords(db, "a"), tables(db)], [false, false, []]);
  assertRefused(
    () => loaded(db, "a"),
    RangeError,
    'load the records "a"',
    "no such set. It has none",
  );
  saveRecords(db, "a", numbers());
  appendRecords(db, "b", numbers(7));
  assert.deepEqual([hasRecords(db, "a"), loaded(db, "a")], [true, []]);
  appendRecords(db, "a", numbers(1, 2).value);
  appendRecords(db, "a", boxOf(t.array(t.u32, 1), [3]));
  assert.deepEqual(loaded(db, "a"), [1, 2, 3]);
  saveRecords(db, "a", rowsOf(t.string, ["x"]));
  assert.deepEqual(loaded(db, "a", t.string), ["x"]);
  assert.deepEqual(lib.listRecords(db), [{ name: "a", length: 1 }, { name: "b", length: 1 }]);
  assert.equal(deleteRecords(db, "a"), true);
  assert.throws(() => recordChunks(db, "a", t.u32), /no such set. It has "b"$/);
  assert.deepEqual([loaded(db, "b"), chunksIn(db).length], [[7], 1]);
});

Deno.test("the tables are those that the specification declares", () => {
  const [ours, theirs] = [memory(), memory(TABLES.join(""))];
  saveRecords(ours, "notes", notes(0, 3));
  const schema = (db) =>
    db.prepare("SELECT sql FROM sqlite_master WHERE sql NOT NULL ORDER BY name").all()
      .map(({ sql }) => sql.replace(/--.*|\s/g, ""));
  assert.deepEqual(schema(ours), schema(theirs));
});

Deno.test("each call names what is wrong with its arguments", () => {
  const db = chunked([0]);
  const Swapped = t.struct({ text: t.string, id: t.u32 });
  const other = 'the records "notes": another type is stored. Field 1 of record is "id"';
  const cases = [
    [
      () => loadRecords(db, "notes", Swapped),
      `Cannot load ${other}`,
      "recordMigration()",
      "ignoreExtraFields",
    ],
    [() => recordChunks(db, "notes", Swapped), `Cannot read ${other}`],
    [() => appendRecords(db, "notes", rowsOf(Swapped, [])), `Cannot append to ${other}`],
    [() => saveRecords(db, "a", boxOf(Note, note(1))), "a Vec or a slice, got a Note", "encode("],
    [() => saveRecords(db, "a", [1]), "saveRecords()", "Plain values have no type"],
    [() => saveRecords(db, "a", rowsOf(t.struct({ p: t.ptr }), [])), "record.p is a t.ptr"],
    [() => hasRecords({}, "a"), "must be an open SQLite connection"],
    ...["query", "execute", "unsafe"].map((member) => [
      () => hasRecords({ [member]() {} }, "a"),
      "a synchronous SQLite connection",
      "encode(value)",
    ]),
    ...["loadRecords", "recordChunks"].flatMap((call) => [
      [() => lib[call](db, "a", t.slice(Note)), `${call}() takes the type of one record`],
      [() => lib[call](db, "a", 1), `${call}()`, "not a type"],
      [() => lib[call](db, "a", Note, 1), `${call}()`, "an allocator"],
      [() => lib[call](db, "a", Note, { ignoreExtraFields: true }), "only openRecords() takes"],
    ]),
    ...["", "a\0b", "\ud800", 1, undefined].map((name) => [
      () => hasRecords(db, name),
      "Cannot look for the records ",
      "a set's name is a non-empty string",
    ]),
  ];
  for (const [call, ...mentions] of cases) assertRefused(call, TypeError, ...mentions);
});

Deno.test("a name stays text, and a missing set names the first eight that there are", () => {
  const db = memory();
  const names = [
    "%",
    "'; DROP TABLE x; --",
    "01",
    "1",
    "1.0",
    "A",
    "a",
    "a ",
    "e\u0301",
    "é",
    "🦀",
  ];
  for (const [index, name] of names.entries()) saveRecords(db, name, numbers(index));
  assert.deepEqual(names.flatMap((name) => loaded(db, name)), [...names.keys()]);
  // A set that is being written has no name yet.
  db.exec(`INSERT INTO ${SETS} (format, type, length) VALUES (1, '', 0)`);
  const listed = names.slice(0, 8).map((name) => JSON.stringify(name)).join(", ");
  assertRefused(() => loaded(db, "_"), RangeError, `It has ${listed}, …`);
});

Deno.test("plain records fill their chunks, or have one each", () => {
  for (const size of [24, 0.3 * CHUNK_SIZE | 0, CHUNK_SIZE + 9]) {
    using db = memory();
    const length = Math.ceil(2.6 * CHUNK_SIZE / size);
    saveRecords(db, "a", zeroed(t.array(t.u8, size), length));
    const lengths = lengthsIn(db);
    assert.equal(sum(lengths), length);
    for (const count of lengths.slice(0, -1)) {
      assert.ok(count * size > CHUNK_SIZE - 64 && count * size < CHUNK_SIZE + size, `${lengths}`);
    }
  }
  const db = memory();
  for (const length of [140_000, 65_536, 1]) appendRecords(db, "a", zeroed(t.unit, length));
  assert.deepEqual(lengthsIn(db), [65_536, 74_464, 65_536, 1]);
});

Deno.test("chunks of records that own much stay near that size too", () => {
  using db = memory();
  const sizes = [...Array(90).fill(CHUNK_SIZE >> 5), 2.5 * CHUNK_SIZE, ...Array(900).fill(1)];
  saveRecords(db, "a", texts(sizes));
  const chunks = chunksIn(db);
  assert.ok(chunks.every(({ length, size }) => length === 1 || size < 2 * CHUNK_SIZE + 200));
  assert.ok(chunks.length < 16, JSON.stringify(chunks));
  assert.deepEqual(loaded(db, "a", t.string).map(({ length }) => length), sizes);
});

property("an append joins the last chunks while each is at most twice all that follow it", 15, [
  fc.array(fc.tuple(fc.nat(6), oneOf(...TARGETS)), { minLength: 4, maxLength: 12 }),
], (appends) => {
  using db = memory();
  const expected = [];
  for (const [length, target] of appends) {
    const start = sum(expected);
    appendRecords(db, "a", rowsOf(Note, range(start, start + length).map(note), target));
    if (length > 0) expected.push(length);
    while (expected.at(-2) <= 2 * expected.at(-1)) expected.push(expected.pop() + expected.pop());
    assert.deepEqual(lengthsIn(db), expected);
  }
  assert.deepEqual(loaded(db, "a", Note), notes(0, sum(expected)).read());
});

Deno.test("two chunks are joined only if they fit in one", () => {
  for (const excess of [0, 1]) {
    using db = memory();
    saveRecords(db, "a", texts([1000]));
    appendRecords(db, "a", texts([CHUNK_SIZE + 1000 - 2 * chunksIn(db)[0].size + excess]));
    assert.deepEqual(lengthsIn(db), excess ? [1, 1] : [2]);
  }
});

Deno.test("a record that is no value is named by its place among those given", () => {
  using db = memory();
  const Row = t.struct({ on: t.bool, rest: t.array(t.u8, CHUNK_SIZE / 2 - 1) }, { name: "Row" });
  const rows = zeroed(Row, 4);
  lib.bytesOf(rows)[3 * CHUNK_SIZE / 2] = 2;
  assertRefused(() => saveRecords(db, "a", rows), RangeError, 'records "a": at Row[3].on, 2 is');
  assert.equal(hasRecords(db, "a"), false);
});

property("a loop gives the records that the set had, whatever is appended meanwhile", 25, [
  fc.array(oneOf(2, 3, 4, 5), { minLength: 2, maxLength: 5 }),
  fc.array(fc.nat(6), { minLength: 5, maxLength: 5 }),
  oneOf(...TARGETS),
], (lengths, appended, target) => {
  using db = chunked(lengths);
  const [allocator, seen] = [dirtyAllocator(target), []];
  let [total, last] = [sum(lengths)];
  for (const chunk of recordChunks(db, "notes", Note, allocator)) {
    if (last) assertDead(() => last.id, "the end of its turn in recordChunks()");
    last = chunk.value.at(0);
    seen.push(...chunk.read());
    appendRecords(db, "notes", notes(total, total += appended.pop() ?? 0));
  }
  for (using chunk of recordChunks(db, "notes", Note, allocator)) if (chunk.alive) break;
  assert.deepEqual([seen, allocator.leakReport()], [notes(0, sum(lengths)).read(), ""]);
});

Deno.test("a loop ends with an error once its set is another, edited or shorter", () => {
  const upheavals = [
    (db) => deleteRecords(db, "notes"),
    (db) => saveRecords(db, "notes", notes(0, 53)),
    (db) => recordMigration("notes", Note, Note, {})(db),
    (db) => lib.openRecords(db, "notes", Note).set(51, note(0)),
    (db) => db.exec("ROLLBACK"),
  ];
  for (const upheaval of upheavals) {
    using db = chunked([50, 2]);
    db.exec("BEGIN");
    appendRecords(db, "notes", notes(52, 53));
    const chunks = recordChunks(db, "notes", Note);
    chunks.next();
    upheaval(db);
    assertRefused(() => chunks.next(), Error, "replaced", "after 50 records", "a transaction");
  }
});

Deno.test("a loop's body may reset the arena that its chunk lies in", () => {
  const [arena, seen] = [new lib.Bump(), []];
  for (const chunk of recordChunks(chunked([2, 3]), "notes", Note, arena)) {
    seen.push(...chunk.read());
    arena.reset();
  }
  assert.deepEqual(seen, notes(0, 5).read());
});

Deno.test("a record that no row can hold is refused by its index", () => {
  using db = chunked([1]);
  const refusal = [RangeError, "is too large", "999999000 bytes", "Split it"];
  // It only claims to be so long, which is seen before any of it is read.
  const giant = texts([1]);
  giant.allocator.memory.view.setUint32(giant.address + 8, 999_999_000, true);
  assertRefused(() => saveRecords(db, "notes", giant), ...refusal);
  // As a database with a lower limit does.
  db.exec(`CREATE TRIGGER low BEFORE INSERT ON ${CHUNKS} WHEN length(new.bytes) > 900
    BEGIN SELECT RAISE(ABORT, 'string or blob too big'); END`);
  const { message } = assertRefused(() => saveRecords(db, "notes", texts([1, 2, 900])), ...refusal);
  assert.match(message, /"notes": record 2 is/);
  assert.deepEqual(loaded(db, "notes", Note), [note(0)]);
});

Deno.test("a load frees the chunks before, whichever allocation fails", () => {
  using db = chunked([2, 3]);
  for (const count of range(0, 6)) {
    const allocator = dirtyAllocator();
    allocator.failAfter(count);
    assert.throws(() => loadRecords(db, "notes", Note, allocator), lib.AllocError);
    assert.equal(allocator.leakReport(), "");
  }
});

Deno.test("past 8 MB a migration frees the blobs that it has read, and loading never does", () => {
  const Block = t.struct({ bytes: t.array(t.u8, 3 * 2 ** 20) });
  using real = memory();
  saveRecords(real, "a", zeroed(Block, 4));
  const blobs = [];
  const prepare = (sql) => {
    const statement = real.prepare(sql);
    const all = (...values) => {
      const rows = statement.all(...values);
      if (rows[0]?.bytes?.length > 2 ** 20) blobs.push(rows[0].bytes.buffer);
      return rows;
    };
    return { all, run: (...values) => statement.run(...values) };
  };
  // With a query(), it must not be taken for a client that answers later.
  const db = { prepare, exec: (sql) => real.exec(sql), query() {} };
  const freed = () => blobs.splice(0).map(({ detached }) => detached);
  loadRecords(db, "a", Block, new Heap());
  assert.deepEqual(freed(), [false, false, false, false]);
  recordMigration("a", Block, t.struct({}), {})(db);
  assert.deepEqual(freed(), [false, false, true, false]);
});
