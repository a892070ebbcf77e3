// The chunks that a save or an append leaves.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { column, memory } from "../migrate/support.ts";
import { property } from "../support/property.ts";
import { TARGETS } from "./stored_values.ts";
import {
  assertRefused,
  between,
  boxOf,
  chunked,
  chunksIn,
  MEBIBYTE,
  oneOf,
  Row,
  rowsFrom,
  SETS,
  sum,
} from "./stored_support.ts";

const { appendRecords, Box, Heap, loadRecords, saveRecords, t } = lib;
const lengthsIn = (db) => chunksIn(db).map(({ length }) => length);
const zeroed = (type, length) => Box.newZeroedSlice(type, length, new Heap()).assumeInit();
const texts = (sizes) => boxOf(t.slice(t.string), sizes.map((size) => "x".repeat(size)));

property("the tables are those that the specification declares", 3, [between(1, 5)], (length) => {
  using theirs = chunked([length]);
  using ours = memory();
  saveRecords(ours, "rows", boxOf(t.slice(Row), rowsFrom(0, length)));
  const contents = (db) =>
    db.prepare("SELECT name, sql FROM sqlite_master WHERE type = 'table'").all()
      .map(({ name, sql }) => [
        sql.replace(/--.*|\s/g, ""),
        db.prepare(`SELECT * FROM ${name}`).all(),
      ]);
  assert.deepEqual(contents(ours), contents(theirs));
});

property("plain records fill chunks of a mebibyte, or hold one each", 6, [
  oneOf(1, 24, 1000, 300_000, 1_200_000),
  between(2_100_000, 3_000_000),
], (size, total) => {
  using db = memory();
  const length = Math.ceil(total / size);
  saveRecords(db, "rows", zeroed(t.array(t.u8, size), length));
  const lengths = lengthsIn(db);
  assert.equal(sum(lengths), length);
  for (const count of lengths.slice(0, -1)) {
    assert.ok(count * size > MEBIBYTE - 64 && count * size < MEBIBYTE + size, `${lengths}`);
  }
});

property("records with no size go 65,536 to a chunk, however they come", 8, [
  fc.array(oneOf(1, 32_768, 32_769, 65_536, 140_000), { minLength: 2, maxLength: 4 }),
], (appended) => {
  using db = memory();
  for (const length of appended) appendRecords(db, "rows", zeroed(t.unit, length));
  const lengths = lengthsIn(db);
  assert.equal(loadRecords(db, "rows", t.unit).length, sum(appended));
  assert.ok(Math.max(...lengths) <= 65_536 && lengths.length <= 2 + sum(appended) / 32_768);
});

property("chunks of records that own much stay near a mebibyte too", 4, [
  between(20_000, 60_000),
  fc.nat(2000),
  fc.boolean(),
], (size, small, hasGiant) => {
  using db = memory();
  const large = new Array(Math.ceil(4.5 * MEBIBYTE / size)).fill(size);
  const sizes = [...large, ...hasGiant ? [2.5 * MEBIBYTE] : [], ...new Array(small).fill(1)];
  saveRecords(db, "rows", texts(sizes));
  const chunks = chunksIn(db);
  assert.ok(chunks.every(({ length, size }) => length === 1 || size < 2 * MEBIBYTE + 200));
  const full = chunks.filter((chunk) => chunk.size > MEBIBYTE && chunk.size < MEBIBYTE + 2 * size);
  assert.ok(full.length >= 2 && chunks.length < 16, JSON.stringify(chunks));
  const loaded = loadRecords(db, "rows", t.string, new Heap()).read();
  assert.deepEqual(loaded.map(({ length }) => length), sizes);
});

property("an append joins the last chunks while each is at most twice all that follow it", 15, [
  fc.array(fc.tuple(fc.nat(6), oneOf(...TARGETS)), { minLength: 4, maxLength: 12 }),
], (appends) => {
  using db = memory();
  const expected = [];
  for (const [length, target] of appends) {
    appendRecords(db, "rows", boxOf(t.slice(Row), rowsFrom(sum(expected), length), target));
    if (length > 0) expected.push(length);
    while (expected.at(-2) <= 2 * expected.at(-1)) expected.push(expected.pop() + expected.pop());
    assert.deepEqual(lengthsIn(db), expected);
  }
  assert.deepEqual(loadRecords(db, "rows", Row, new Heap()).read(), rowsFrom(0, sum(expected)));
});

property("two chunks are joined only if they fit in a mebibyte together", 2, [
  between(1000, 900_000),
], (first) => {
  for (const excess of [0, 1]) {
    using db = memory();
    saveRecords(db, "rows", texts([first]));
    const overhead = chunksIn(db)[0].size - first;
    appendRecords(db, "rows", texts([MEBIBYTE - first - 2 * overhead + excess]));
    assert.deepEqual(lengthsIn(db), excess ? [1, 1] : [2]);
  }
});

property("a record that is no value is named by its place among those given", 3, [
  between(0, 6),
], (index) => {
  using db = memory();
  const Page = t.struct({ on: t.bool, rest: t.array(t.u8, 299_999) }, { name: "Page" });
  const pages = zeroed(Page, 7);
  lib.bytesOf(pages)[300_000 * index] = 2;
  const reason = `Cannot save the records "rows": at Page[${index}].on, 2 is`;
  assertRefused(() => saveRecords(db, "rows", pages), RangeError, reason);
  assert.equal(lib.hasRecords(db, "rows"), false);
});

const name = fc.string({ unit: oneOf("a", "A", "1", " ", "'", '"', "%", "é", "🦀"), minLength: 1 });

property("a name is any text but for a NUL or half a character, and is matched exactly", 10, [
  fc.uniqueArray(name, { minLength: 2, maxLength: 4 }),
], ([absent, ...names]) => {
  using db = memory();
  for (const [at, name] of names.entries()) saveRecords(db, name, boxOf(t.slice(t.u8), [at]));
  for (const [at, name] of names.entries()) assert.equal(loadRecords(db, name, t.u8).at(0), at);
  // A set that is being written has no name yet.
  db.exec(`INSERT INTO ${SETS} (format, type, length) VALUES (1, '', 0)`);
  const listed = column(db, `SELECT json_quote(name) FROM ${SETS} WHERE name > '' ORDER BY name`);
  const missing = `${JSON.stringify(absent)}: the database has no such set. It has ${
    listed.join(", ")
  }`;
  assert.throws(() => loadRecords(db, absent, t.u8), {
    name: "RangeError",
    message: `Cannot load the records ${missing}`,
  });
  for (const bad of [`${absent}\0`, `\ud800${absent}`]) {
    const rule = ["Cannot look for the records ", "a set's name is", "without a NUL"];
    assertRefused(() => lib.hasRecords(db, bad), TypeError, ...rule);
  }
});

property("the store takes the type of one record, and records in a row", 4, [
  between(1, 9),
], (length) => {
  using db = memory();
  const Rows = t.slice(t.chars(length));
  const calls = [
    ["load", "loadRecords", () => loadRecords(db, "a", Rows)],
    ["read", "recordChunks", () => lib.recordChunks(db, "a", Rows)],
    ["migrate", "recordMigration", () => lib.recordMigration("a", Row, Rows, {})],
  ];
  for (const [verb, name, call] of calls) {
    assertRefused(call, TypeError, `${verb} the records "a": ${name}() takes the type of one`);
  }
  for (const name of ["loadRecords", "recordChunks"]) {
    assertRefused(() => lib[name](db, "a", Row, length), TypeError, `${name}()`, "an allocator");
  }
  assertRefused(
    () => lib.decode(Row, new Uint8Array(), length),
    TypeError,
    "decode()",
    "allocator",
  );
});
