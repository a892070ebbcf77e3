import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, decode, encode, Heap, t } from "../../mod.ts";
import { sharedHeap } from "../../src/memory/heap.ts";
import { memory } from "../migrate/support.ts";
import { opened, sealed } from "../reference/stored.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";

export const [SETS, CHUNKS] = ["_evolvebox_record_sets", "_evolvebox_record_chunks"];
export const MEBIBYTE = 2 ** 20;

export { oneOf } from "../support/rows.ts";
export const between = (min, max) => fc.noBias(fc.integer({ min, max }));
/** The digit keeps it apart from reserved names, and from the words of a message. */
export const word = fc.stringMatching(/^[a-z]{1,7}[0-9]$/);
export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** Checks the class of what `action` throws, and the parts of its message in their order. */
export function assertRefused(action, Class, ...mentions) {
  const error = thrownBy(action);
  assertMentions(error.message, ...mentions);
  assertWellWorded(error);
  assert.equal(error.constructor, Class, error.message);
  return error;
}

/** In a heap of its own, so that nothing need be dropped. */
export const boxOf = (type, value, target) => Box.new(type, value, new Heap({ target }));

/** The description of a slice of this type, as plain data. */
export const schemaOf = (type) => JSON.parse(opened(encode(boxOf(t.slice(type), []))).type);

/** Decodes an empty slice that claims to be of this description. */
export function decodeAs(type, schema) {
  const text = ArrayBuffer.isView(schema) ? schema : JSON.stringify(schema);
  return decode(t.slice(type), sealed(text, []), new Heap());
}

export const Row = t.struct({ id: t.u32, text: t.string }, { name: "Row" });
export const rowsFrom = (start, length) =>
  Array.from({ length }, (_, at) => ({ id: start + at, text: `row ${start + at}` }));

/** The tables as docs/reference/record-format.md declares them. */
const TABLES =
  Deno.readTextFileSync(new URL("../../docs/reference/record-format.md", import.meta.url))
    .match(/```sql\n(.*?)```/s)[1];

/**
 * A database whose set "rows" another writer has made, in chunks of these lengths. Their size is the
 * writer's choice, so a few bytes reach all that the library's own megabytes would.
 */
export function chunked(lengths, type = Row, valuesFrom = rowsFrom) {
  const db = memory(TABLES);
  db.prepare(`INSERT INTO ${SETS} VALUES (1, 'rows', 1, ?, ?)`)
    .run(JSON.stringify(schemaOf(type)), sum(lengths));
  const insert = db.prepare(`INSERT INTO ${CHUNKS} VALUES (1, ?, ?, ?)`);
  let start = 0;
  for (const length of lengths) {
    using records = Box.new(t.slice(type), valuesFrom(start, length));
    insert.run(start, length, encode(records));
    start += length;
  }
  return db;
}

export function chunksIn(db) {
  const sql = `SELECT start, length, length(bytes) AS size FROM ${CHUNKS} ORDER BY set_id, start`;
  return db.prepare(sql).all();
}

/** A conversion works in the default heap. Returns the most bytes that were held there at once. */
export function peakWithoutLeak(action) {
  const live = new Map();
  let [held, peak] = [0, 0];
  const { allocate, deallocate } = Heap.prototype;
  sharedHeap.allocate = (size, align) => {
    const address = allocate.call(sharedHeap, size, align);
    live.set(address, size);
    peak = Math.max(peak, held += size);
    return address;
  };
  sharedHeap.deallocate = (address, size, align) => {
    assert.equal(live.get(address), size, "a block was freed twice, or with another size");
    live.delete(address);
    held -= size;
    deallocate.call(sharedHeap, address, size, align);
  };
  sharedHeap.reallocate = undefined;
  try {
    action();
  } finally {
    for (const method of ["allocate", "deallocate", "reallocate"]) delete sharedHeap[method];
  }
  assert.deepEqual([...live.values()], [], "blocks of these sizes leaked");
  return peak;
}
