// Sets in chunks of any length: loading them, looping over them, and finding their damage.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { SpentBlobs } from "../../src/records/store/spent_blobs.ts";
import { opened, resealed } from "../reference/stored.ts";
import { property } from "../support/property.ts";
import { assertDead } from "../support/trace.ts";
import { dirtyAllocator, TARGETS } from "./stored_values.ts";
import {
  assertRefused,
  between,
  boxOf,
  chunked,
  CHUNKS,
  MEBIBYTE,
  oneOf,
  peakWithoutLeak,
  Row,
  rowsFrom,
  SETS,
  sum,
} from "./stored_support.ts";

const { loadRecords, recordChunks, recordMigration, t } = lib;
const lengths = fc.array(between(2, 5), { minLength: 2, maxLength: 5 });
const allocator = oneOf(...TARGETS).map((target) => () => dirtyAllocator(target));
const append = (db, start, length) =>
  lib.appendRecords(db, "rows", boxOf(t.slice(Row), rowsFrom(start, length)));

property("a loop gives the records that the set had, whatever is appended meanwhile", 40, [
  lengths,
  fc.array(fc.nat(6), { minLength: 5, maxLength: 5 }),
  allocator,
], (lengths, appended, make) => {
  using db = chunked(lengths);
  const [allocator, seen] = [make(), []];
  let [total, last] = [sum(lengths)];
  for (const chunk of recordChunks(db, "rows", Row, allocator)) {
    if (last) assertDead(() => last.id, "the end of its turn in recordChunks()");
    last = chunk.value.at(0);
    seen.push(...chunk.read());
    const more = appended.pop() ?? 0;
    if (more > 0) append(db, (total += more) - more, more);
  }
  assert.deepEqual(seen, rowsFrom(0, sum(lengths)));
  using all = loadRecords(db, "rows", Row, allocator);
  assert.deepEqual(all.read(), rowsFrom(0, total));
  all.drop();
  assert.equal(allocator.leakReport(), "");
});

const UPHEAVALS = [
  (db) => lib.deleteRecords(db, "rows"),
  (db) => lib.saveRecords(db, "rows", loadRecords(db, "rows", Row, new lib.Heap())),
  (db) => recordMigration("rows", Row, Row, {})(db),
  (db) => db.exec("ROLLBACK"),
];

property("a loop ends with an error once its set is another, or shorter", 4, [
  lengths,
], ([first, ...rest]) => {
  for (const upheaval of UPHEAVALS) {
    // The first chunk is too long to be joined to the others.
    using db = chunked([50 + first, ...rest]);
    db.exec("BEGIN");
    append(db, 50 + first + sum(rest), 1);
    const chunks = recordChunks(db, "rows", Row);
    chunks.next();
    upheaval(db);
    assertRefused(
      () => chunks.next(),
      Error,
      `Cannot read the records "rows": the set was replaced`,
      `after ${50 + first} records were read`,
      "inside a transaction",
    );
  }
});

property("a loop's body may reset the arena that its chunk lies in", 5, [lengths], (lengths) => {
  using db = chunked(lengths);
  const arena = new lib.Bump();
  const seen = recordChunks(db, "rows", Row, arena).flatMap((chunk) => {
    const rows = chunk.read();
    arena.reset();
    return rows;
  });
  assert.deepEqual(seen.toArray(), rowsFrom(0, sum(lengths)));
});

const READERS = {
  load: (db, allocator) => loadRecords(db, "rows", Row, allocator),
  read: (db, allocator) => [...recordChunks(db, "rows", Row, allocator)],
  migrate: (db) => recordMigration("rows", Row, Row, {})(db),
};

/** Each damages the chunk from `start` or the set, and gives what a reader then says. */
const TAMPERINGS = {
  "a lost chunk"({ db, start, length, total }) {
    db.exec(`DELETE FROM ${CHUNKS} WHERE start = ${start}`);
    return [`the set has ${total} records, and its chunks have ${total - length} in `];
  },
  "more records than bytes"({ db, start, total }) {
    db.exec(`UPDATE ${SETS} SET length = length + 1e9;
      UPDATE ${CHUNKS} SET length = length + 1e9 WHERE start = ${start}`);
    return [`its chunks have ${total + 1e9} in `];
  },
  "half a record"({ db, start, total }) {
    db.exec(`UPDATE ${SETS} SET length = length + 0.5;
      UPDATE ${CHUNKS} SET length = length + 0.5 WHERE start = ${start}`);
    return [`the set has ${total + 0.5} records`];
  },
  "a chunk that starts late"({ db, start }) {
    db.exec(`UPDATE ${CHUNKS} SET start = start + 1 WHERE start = ${start}`);
    return [`damaged: its chunks leave a gap at record ${start}`];
  },
  "a chunk that starts early"({ db, start, length, verb }) {
    db.exec(`UPDATE ${CHUNKS} SET start = start - 1 WHERE start = ${start}`);
    // A loop must allow for chunks that an append has joined.
    const gap = `leave a gap at record ${start + length - 1}`;
    return [`its chunks ${verb === "read" ? gap : `overlap at record ${start}`}`];
  },
  "a false length"({ db, start }) {
    db.exec(`UPDATE ${SETS} SET length = length - 1;
      UPDATE ${CHUNKS} SET length = length - 1 WHERE start = ${start}`);
    return [`its chunks have a false length at record ${start}`];
  },
  "text for bytes"({ db, start }) {
    db.exec(`UPDATE ${CHUNKS} SET bytes = hex(bytes) WHERE start = ${start}`);
    return [`its chunks are no blobs at record ${start}`];
  },
  "a bad record"({ db, start, length }) {
    const { bytes } = db.prepare(`SELECT bytes FROM ${CHUNKS} WHERE start = ?`).get(start);
    opened(bytes).data[24 * (length - 1) + 8] = 7;
    db.prepare(`UPDATE ${CHUNKS} SET bytes = ? WHERE start = ?`).run(resealed(bytes), start);
    return [`, from record ${start} on: `, `at Row[${start + length - 1}].text, 7 stands`];
  },
  "a newer format"({ db, length }) {
    db.exec(`UPDATE ${SETS} SET format = ${length}, type = 'of a later release'`);
    return [`the format version ${length} is newer`];
  },
  "no description"({ db, length }) {
    db.exec(`UPDATE ${SETS} SET type = substr(type, ${length})`);
    return ["the description of its type is not valid"];
  },
};

for (const [name, tamper] of Object.entries(TAMPERINGS)) {
  property(`every reader refuses ${name}, and leaks nothing`, 3, [
    lengths,
    fc.nat(),
    allocator,
  ], (lengths, choice, make) => {
    const at = choice % lengths.length;
    const place = { start: sum(lengths.slice(0, at)), length: lengths[at], total: sum(lengths) };
    for (const [verb, read] of Object.entries(READERS)) {
      using db = chunked(lengths);
      const mentions = [`Cannot ${verb} the records "rows"`, ...tamper({ db, verb, ...place })];
      const allocator = make();
      peakWithoutLeak(() => assertRefused(() => read(db, allocator), RangeError, ...mentions));
      assert.deepEqual([allocator.leakReport(), db.isTransaction], ["", false]);
    }
  });
}

property("a chunk that runs past the end of its set is not written past the Vec", 4, [
  lengths,
], (lengths) => {
  using db = chunked(lengths);
  const end = sum(lengths) - 1;
  // The totals agree, through a chunk that nobody reads.
  db.exec(`UPDATE ${SETS} SET length = ${end}; INSERT INTO ${CHUNKS} VALUES (1, 99, -1, x'')`);
  assertRefused(() => loadRecords(db, "rows", Row), RangeError, `overlap at record ${end}`);
});

property("a load frees the chunks before, whichever allocation fails", 15, [
  lengths,
  fc.nat(),
  allocator,
], (lengths, choice, make) => {
  using db = chunked(lengths);
  const allocator = make();
  allocator.failAfter(choice % (sum(lengths) + 1));
  assert.throws(() => loadRecords(db, "rows", Row, allocator), lib.AllocError);
  assert.equal(allocator.leakReport(), "");
});

property("blobs are freed past the first 8 MB, if that is wanted and they are whole buffers", 20, [
  fc.array(fc.tuple(oneOf(1, 2 * MEBIBYTE, 4 * MEBIBYTE), oneOf(0, 0, 8)), { minLength: 6 }),
  oneOf(true, true, false),
], (blobs, frees) => {
  const spent = new SpentBlobs(frees);
  let total = 0;
  for (const [size, offset] of blobs) {
    const blob = new Uint8Array(new ArrayBuffer(offset + size), offset);
    spent.add(blob);
    total += size;
    assert.equal(blob.buffer.detached, frees && offset === 0 && total > 8 * MEBIBYTE);
  }
});

property("a migration frees the blobs that it has read, and loading never does", 1, [
  between(9, 10),
], (count) => {
  const Block = t.chars(MEBIBYTE);
  using real = chunked(new Array(count).fill(1), Block, () => [""]);
  const blobs = [];
  const prepare = (sql) => {
    const statement = real.prepare(sql);
    const all = (...values) => {
      const rows = statement.all(...values);
      if (rows[0]?.bytes) blobs.push(rows[0].bytes.buffer);
      return rows;
    };
    return { all, run: (...values) => statement.run(...values) };
  };
  const db = { prepare, exec: (sql) => real.exec(sql) };
  const freed = () => blobs.splice(0).filter(({ detached }) => detached).length;
  for (const _ of recordChunks(db, "rows", Block, new lib.Heap()));
  assert.equal(freed(), 0);
  recordMigration("rows", Block, t.unit, () => {})(db);
  assert.equal(freed(), count - 7);
});
