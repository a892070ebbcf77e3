// Handles on a set. The model covers what their calls do to any type, among other writers.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { Descriptors } from "../model/descriptors.ts";
import { Random } from "../model/random.ts";
import { subjects } from "../model/samples.ts";
import { show } from "../reference/values.ts";
import { column, memory, pragma } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { dirtyAllocator } from "./stored_values.ts";
import {
  assertNoLeak,
  CHUNK_SIZE,
  chunked,
  CHUNKS,
  chunksIn,
  contents,
  idsOf,
  Note,
  note,
  notes,
  Page,
  page,
  pages,
  range,
  rowsOf,
  SETS,
  watched,
} from "./support.ts";

const { Heap, openRecords, RecordsChangedError, saveRecords, t } = lib;
const formatOf = (db) => column(db, `SELECT format FROM ${SETS}`)[0];
const nth = (random, list) => random.below(list.length + 1);

Deno.test("load takes a range and an allocator, each of which may be left out", () => {
  const db = chunked([3, 2, 4]);
  db.exec("PRAGMA query_only = ON");
  const [set, allocator] = [openRecords(db, "notes", Note), dirtyAllocator("wasm32")];
  for (const given of [[], [2], [9], [1, 8], [4, 4], [undefined, 2]]) {
    using inDefault = set.load(...given), inGiven = set.load(...given, allocator);
    const expected = notes(0, 9).read().slice(...given);
    assert.deepEqual([inDefault.read(), inGiven.read()], [expected, expected]);
    assert.equal(inGiven.allocator, allocator);
  }
  assert.equal(allocator.leakReport(), "");
});

Deno.test("a call with a bad argument changes nothing, and the handle goes on working", () => {
  using db = chunked([3, 2]);
  const [set, before] = [openRecords(db, "notes", Note), contents(db)];
  const outside = [[0, 6], [-1, 1], [3, 2], [0.5, 1], ["0", 1], [0, NaN]];
  const cases = [
    ...outside.map((given) => [() => set.load(...given), RangeError, "not within the 5 records"]),
    ...[5, -1, 0.5].map((at) => [() => set.set(at, note(0)), RangeError, `edit`, `from ${at} up`]),
    [() => set.splice(4, 2), RangeError, "from 4 up to 6"],
    [() => set.splice(1), RangeError, "the number of records to remove, got undefined"],
    [() => set.splice(0, 1, note(1), { id: -1, text: "" }), RangeError, "id: -1 is outside u32"],
    [() => set.set(0, { id: 1 }), TypeError, "text: it is missing"],
    [() => set.load(0, 1, 2), TypeError, "load()", "allocator"],
    [() => set.save(pages(0, 1)), TypeError, "another type is stored"],
    [() => set.save([note(0)]), TypeError, "save(): expected a box"],
    [() => openRecords(db, "notes", Page), TypeError, "Cannot open", "another type is stored"],
    [() => openRecords(db, "other", Note), RangeError, 'no such set. It has "notes"'],
    [() => openRecords(db, "notes", Note, { readOnly: true }), TypeError, "ignoreExtraFields"],
  ];
  assertNoLeak(() => cases.forEach((refusal) => assertRefused(...refusal)));
  assert.deepEqual(contents(db), before);
  using first = set.load(0, 1);
  set.set(4, first.at(0));
  assert.deepEqual(idsOf(set.load(new Heap())), [0, 1, 2, 3, 0]);
});

Deno.test("a handle does not erase what was written since it looked", () => {
  using db = chunked([2]);
  const set = openRecords(db, "notes", Note);
  const appendAsOlderRelease = () => {
    db.prepare(`INSERT INTO ${CHUNKS} VALUES (1, 2, 1, ?)`).run(lib.encode(notes(2, 3)));
    db.exec(`UPDATE ${SETS} SET length = 3`);
  };
  const writes = [
    appendAsOlderRelease,
    () => lib.appendRecords(db, "notes", notes(3, 4)),
    () => openRecords(db, "notes", Note).set(0, note(9)),
    () => {
      db.exec("BEGIN");
      lib.appendRecords(db, "notes", notes(4, 5));
      set.refresh();
      db.exec("ROLLBACK");
      lib.appendRecords(db, "notes", notes(5, 6));
    },
  ];
  for (const write of writes) {
    const loaded = set.load(new Heap());
    write();
    const error = assertRefused(
      () => set.save(loaded),
      RecordsChangedError,
      "changed",
      "refresh()",
    );
    assert.equal(error.name, "RecordsChangedError");
    set.refresh();
  }
  assert.deepEqual(idsOf(set.load(new Heap())), [9, 1, 2, 3, 5]);
  lib.recordMigration("notes", Note, t.u8, () => 1)(db);
  assertRefused(() => set.refresh(), TypeError, "Cannot refresh", "another type is stored");
  assert.throws(() => set.set(0, note(0)), RecordsChangedError);
});

Deno.test("a call reads and writes only the chunks that it touches", () => {
  using db = memory();
  saveRecords(db, "pages", pages(0, 80));
  const counts = { read: 0, written: 0 };
  const counting = watched(db, (sql) => {
    if (/, bytes FROM/.test(sql)) counts.read++;
    if (sql.includes(`INSERT INTO main.${CHUNKS}`)) counts.written++;
  });
  const costOf = (
    call,
  ) => (call(), Object.keys(counts).map((key) => counts[key] - (counts[key] = 0)));
  let set;
  assert.deepEqual(costOf(() => set = openRecords(counting, "pages", Page)), [0, 0]);
  assert.deepEqual(costOf(() => set.load(60, 66).drop()), [2, 0]);
  assert.deepEqual([costOf(() => set.set(31, page(31))), formatOf(db)], [[1, 1], 1]);
  assert.deepEqual([costOf(() => set.splice(79, 1)), formatOf(db)], [[1, 1], 1]);
  assert.deepEqual([costOf(() => set.splice(0, 1)), formatOf(db)], [[1, 1], 2]);
  assert.deepEqual([costOf(() => set.splice(0, 0, page(0))), formatOf(db)], [[1, 1], 1]);
  assert.deepEqual(costOf(() => set.splice(8, 48)), [2, 1]);
  assert.deepEqual(idsOf(set.load(new Heap())), [...range(0, 8), ...range(56, 79)]);
});

property("a splice is an array's, wherever it falls among the chunks", 15, [
  fc.array(oneOf(1, 2, 5, 12), { minLength: 1, maxLength: 8 }),
  fc.nat(),
], (lengths, seed) => {
  using db = chunked(lengths);
  const [set, random] = [openRecords(db, "notes", Note), new Random(seed)];
  const ids = range(0, set.length);
  for (const turn of range(1, 9)) {
    const start = nth(random, ids);
    const count = nth(random, ids.slice(start, start + random.pick([1, 9])));
    const added = range(100 * turn, 100 * turn + random.below(3));
    set.splice(start, count, ...added.map(note));
    ids.splice(start, count, ...added);
    assert.deepEqual(set.load(new Heap()).read(), ids.map(note));
  }
});

Deno.test("many small edits leave chunks of a healthy size, and the file stops growing", () => {
  using db = memory();
  saveRecords(db, "pages", pages(0, 96));
  const [set, filled] = [openRecords(db, "pages", Page), pragma(db, "page_count")];
  const assertHealthy = () => {
    const sizes = chunksIn(db).map(({ size }) => size / CHUNK_SIZE);
    assert.ok(Math.max(...sizes) < 2 && sizes.length <= 1 + set.length / 6, `${sizes}`);
    assert.ok(pragma(db, "page_count") < 1.25 * filled);
  };
  for (let index = 95; index > 0; index--) if (index % 16 > 1) set.splice(index, 1);
  assertHealthy();
  for (const id of range(0, 84)) set.splice(id % 2 ? 0 : set.length >> 1, 0, page(id));
  assertHealthy();
  for (const index of range(0, 40)) set.splice(set.length - 1 - index, 1);
  assertHealthy();
});

const lenient = (db, type) => openRecords(db, "a", type, { ignoreExtraFields: true });

property("with ignoreExtraFields, a field of any type is read by its name", 40, [
  subjects(),
  oneOf("native64", "wasm32"),
], (subject, target) => {
  const { type, descriptor, next } = subject();
  using db = memory();
  const values = [next(), next(), next()];
  const New = t.struct({ added: t.string, it: descriptor, n: t.u8 });
  saveRecords(db, "a", rowsOf(New, values.map(({ input }, n) => ({ added: "x", it: input, n }))));
  const Old = t.struct({ n: t.u8, it: new Descriptors().of(type) });
  const read = lenient(db, Old).load(1, new Heap({ target })).read();
  assert.deepEqual(read.map(({ n, it }) => [n, show(it)]), [1, 2].map((n) => [n, values[n].shown]));
});

Deno.test("so are fields at any depth, but such a handle neither writes nor converts", () => {
  const typeOf = (more, id = t.u32) => {
    const Part = t.struct({ ...more, id });
    return t.struct({ parts: t.box(t.slice(Part)), kind: t.enum({ A: { ...more, id } }), ...more });
  };
  const valueOf = (more) => ({
    parts: [{ id: 1, ...more }],
    kind: { tag: "A", id: 2, ...more },
    ...more,
  });
  const Old = typeOf({});
  using db = chunked([2, 2], Old, () => valueOf({}));
  db.exec(`UPDATE ${SETS} SET name = 'a'`);
  const set = lenient(db, Old);
  assertRefused(() => set.set(0, valueOf({})), TypeError, "ignoreExtraFields only reads");
  assertRefused(() => set.save(rowsOf(Old, [])), TypeError, "ignoreExtraFields only reads");

  const New = typeOf({ note: t.string });
  lib.recordMigration("a", Old, New, () => valueOf({ note: "new" }))(db);
  assert.throws(() => set.load(), RecordsChangedError);
  set.refresh();
  assert.deepEqual(set.load(new Heap()).read(), new Array(4).fill(valueOf({})));
  const allocator = dirtyAllocator();
  allocator.failAfter(3);
  assert.throws(() => set.load(allocator), lib.AllocError);
  assert.equal(allocator.leakReport(), "");

  assertRefused(() => lenient(db, typeOf({}, t.f64)), TypeError, "record.parts[].id is u32", "f64");
  const missing = "The field record.gone is absent in the stored type";
  assertRefused(() => lenient(db, typeOf({ gone: t.u8 })), TypeError, missing);
});
