// A record migration over chunks of any length: its batches, its reports and its failures.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { column, memory, snapshot } from "../migrate/support.ts";
import { property } from "../support/property.ts";
import {
  assertRefused,
  between,
  boxOf,
  chunked,
  CHUNKS,
  chunksIn,
  MEBIBYTE,
  oneOf,
  peakWithoutLeak,
  Row,
  rowsFrom,
  SETS,
  sum,
  word,
} from "./stored_support.ts";

const { Heap, loadRecords, migrate, recordMigration, t } = lib;
const Ranked = t.struct({ text: t.string, rank: t.u16 }, { name: "Ranked" });
const lengths = fc.array(between(1, 4), { minLength: 1, maxLength: 10 });
const ranked = (length) => rowsFrom(0, length).map(({ id, text }) => ({ text, rank: id }));
const loaded = (db, type) => loadRecords(db, "rows", type, new Heap()).read();

/** The two forms of a conversion that gets each rank from a function. */
const FORMS = [
  (rank) => ({ rank }),
  (rank) => (old, index) => ({ text: old.text, rank: rank(old, index) }),
];
const form = oneOf(...FORMS);

/** An entry that calls `visit` with each record's index. */
const visiting = (form, visit) =>
  recordMigration("rows", Row, Ranked, form((_, index) => (visit(index), index)));

/** How many records were done at each report of progress. */
function reportsOf(db, entry, total) {
  const reports = [];
  migrate(db, [entry], { onProgress: ({ records }) => records && reports.push(records) });
  assert.ok(reports.every((report) => report.total === total));
  return reports.map(({ done }) => done);
}

property("records are converted first to last, with a report after every third chunk", 20, [
  lengths,
  form,
], (lengths, form) => {
  using db = chunked(lengths);
  const [total, visited] = [sum(lengths), []];
  const ends = lengths.map((_, at) => sum(lengths.slice(0, at + 1)))
    .filter((end, at) => at > 0 && (at % 3 === 2 || end === total));
  const entry = visiting(form, (index) => visited.push(index));
  peakWithoutLeak(() => assert.deepEqual(reportsOf(db, entry, total), ends));
  assert.deepEqual([visited, loaded(db, Ranked)], [[...Array(total).keys()], ranked(total)]);
});

property("records that grow are converted about a mebibyte at a time, after a first 256", 3, [
  between(600, 700),
  between(4200, 6000),
], (length, size) => {
  const ids = (start, length) => rowsFrom(start, length).map(({ id }) => id);
  for (const [New, first] of [[t.string, 256], [t.chars(size), Math.ceil(MEBIBYTE / size)]]) {
    using db = chunked([length], t.u32, ids);
    const entry = recordMigration("rows", t.u32, New, (id) => `${id}`.padEnd(size - 1));
    const [start, next] = reportsOf(db, entry, length);
    assert.equal(start, first);
    assert.ok(Math.abs((next - start) * size - MEBIBYTE) < 3 * size);
  }
});

property("plain records need no cautious first batch", 2, [between(257, 300)], (length) => {
  using db = chunked([length, 1]);
  const entry = recordMigration("rows", Row, t.u32, ({ id }) => id);
  assert.deepEqual(reportsOf(db, entry, length + 1), [length + 1]);
});

property("a batch of records that shrink holds 3 MB of the old ones", 1, [
  between(200_000, 400_000),
], (size) => {
  const [Old, length] = [t.chars(size), Math.ceil(5 * MEBIBYTE / size)];
  using db = chunked([length - 1, 1], Old, (_, length) => new Array(length).fill(""));
  const entry = recordMigration("rows", Old, t.u8, () => 1);
  // The first batch ends inside the first chunk, and so is not reported.
  assert.deepEqual(reportsOf(db, entry, length), [length]);
  using again = chunked([1, length - 1], Old, (_, length) => new Array(length).fill(""));
  assert.deepEqual(reportsOf(again, entry, length), [Math.ceil(3 * MEBIBYTE / size), length]);
});

property("a failure names its record and field, keeps its cause, and changes nothing", 16, [
  lengths,
  fc.nat(),
  form,
  word,
], (lengths, choice, form, reason) => {
  // The first batch ends inside this last chunk.
  using db = chunked([...lengths.slice(0, 2), 260]);
  const [before, failure] = [snapshot(db), new Error(reason)];
  const bad = choice % 261;
  const entry = visiting(form, (index) => {
    if (index === bad) throw failure;
  });
  const field = form === FORMS[0] ? ', field "rank"' : "";
  const message = `Cannot migrate the records "rows", record ${bad}${field}: ${reason}`;
  peakWithoutLeak(() => assert.throws(() => entry(db), { name: "Error", message, cause: failure }));
  assert.deepEqual(snapshot(db), before);
});

property("a mistake in an entry shows whether or not there are records", 4, [
  word,
  lengths,
], (name, lengths) => {
  const New = t.struct({ id: t.u32, [`${name}_`]: t.u8 });
  const action = 'Cannot migrate the records "rows": ';
  for (using db of [memory(), chunked(lengths)]) {
    const entry = recordMigration("rows", Row, New, {});
    assertRefused(() => entry(db), TypeError, action, "recordMigration()", `"${name}_"`);
  }
  const Other = t.enum(["A"], { name });
  for (const types of [[Other, New], [Row, Other]]) {
    const reason = [`${action}${name} is not a struct`, "Give a function"];
    assertRefused(() => recordMigration("rows", ...types, {}), TypeError, ...reason);
  }
});

property("a set that is not of the old type is refused, with the cause if it is the new", 4, [
  lengths,
], (lengths) => {
  using db = chunked(lengths);
  const run = (to) => () => recordMigration("rows", Ranked, to, () => assert.fail())(db);
  assertRefused(run(Row), TypeError, "has the new type already", "wrong order", "Call migrate()");
  assertRefused(run(t.u8), TypeError, 'another type is stored. Field 1 of Ranked is "id"');
});

const MEDDLINGS = [
  (db) => lib.appendRecords(db, "rows", boxOf(t.slice(Row), rowsFrom(0, 4))),
  (db) => lib.saveRecords(db, "rows", loadRecords(db, "rows", Row, new Heap())),
  (db) => lib.deleteRecords(db, "rows"),
];

property("a conversion that changes its own set is told so, whenever it does", 5, [
  lengths,
  fc.nat(),
  form,
], (lengths, choice, form) => {
  using db = chunked(lengths);
  const before = snapshot(db);
  for (const meddle of MEDDLINGS) {
    const entry = visiting(form, (index) => index === choice % sum(lengths) && meddle(db));
    assertRefused(() => entry(db), Error, '"rows": its conversion changed the set itself');
    assert.deepEqual(snapshot(db), before);
  }
});

const ENDED = ["its conversion or onProgress ended the transaction", "ON CONFLICT ROLLBACK"];

property("a conversion or an onProgress that ends the transaction leaves the old set alone", 4, [
  lengths,
  fc.nat(),
  form,
], (some, choice, form) => {
  const lengths = [1, ...some];
  for (const sql of ["ROLLBACK", "ROLLBACK; BEGIN", "COMMIT"]) {
    using db = chunked(lengths);
    const rows = () => [db.prepare(`SELECT * FROM ${SETS}`).all(), chunksIn(db)];
    const before = rows();
    const entry = visiting(form, (index) => index === choice % sum(lengths) && db.exec(sql));
    peakWithoutLeak(() => assertRefused(() => entry(db), Error, ...ENDED));
    const onProgress = ({ records }) => records && db.exec(sql);
    const run = () => migrate(db, [visiting(form, () => {})], { onProgress });
    assertRefused(run, lib.MigrationError, ...ENDED);
    assert.deepEqual([rows(), db.isTransaction], [before, false]);
  }
});

property("what a conversion saves after its rollback is not taken for the new set", 3, [
  lengths,
], (lengths) => {
  const saveAfterRollback = (db) => (index) => {
    if (index > 0) return;
    db.exec("ROLLBACK");
    lib.saveRecords(db, "other", boxOf(t.slice(t.u8), lengths));
  };
  using db = chunked(lengths);
  assertRefused(() => visiting(FORMS[0], saveAfterRollback(db))(db), Error, ...ENDED);
  assert.deepEqual(loadRecords(db, "other", t.u8, new Heap()).read(), lengths);

  // Here the rollback takes the store's tables away.
  using fresh = memory("BEGIN");
  lib.saveRecords(fresh, "rows", boxOf(t.slice(Row), rowsFrom(0, sum(lengths))));
  const entry = visiting(FORMS[0], (index) => index === 0 && fresh.exec("ROLLBACK"));
  assertRefused(() => entry(fresh), Error, ...ENDED);
});

property("old chunks are deleted 64 behind, and a commit past that point is seen through", 2, [
  between(70, 76),
  between(66, 69),
  form,
], (count, last, form) => {
  for (const sql of ["COMMIT", "ROLLBACK"]) {
    using db = chunked(new Array(count).fill(1));
    const entry = visiting(form, (index) => {
      if (index > last) return;
      const read = Math.min(index - index % 3 + 3, count);
      const [oldest] = column(db, `SELECT min(start) FROM ${CHUNKS} WHERE set_id = 1`);
      assert.equal(oldest, Math.max(read - 64, 0));
      if (index === last) db.exec(sql);
    });
    if (sql === "COMMIT") entry(db);
    else assertRefused(() => entry(db), Error, ...ENDED);
    const [type, rows] = sql === "COMMIT" ? [Ranked, ranked(count)] : [Row, rowsFrom(0, count)];
    assert.deepEqual([loaded(db, type), db.isTransaction], [rows, false]);
  }
});
