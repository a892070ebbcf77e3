// What may be encoded and decoded: any handle or view of a value, and bytes wherever they lie.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { checksum } from "../../src/records/format/checksum.ts";
import { memory } from "../migrate/support.ts";
import { opened, xxh32 } from "../reference/stored.ts";
import { around, property } from "../support/property.ts";
import { TARGETS } from "./stored_values.ts";
import { between, boxOf, oneOf, word } from "./stored_support.ts";

const { Box, decode, encode, Heap, t } = lib;

const Pet = t.struct({ name: t.string, toys: t.box(t.slice(t.cstring)), age: t.box(t.u8) });
const pet = fc.record({ name: word, toys: fc.array(word, { maxLength: 3 }), age: fc.nat(255) }, {
  noNullPrototype: true,
});
const pets = fc.array(pet, { minLength: 1, maxLength: 4 });

/** Each gives `use` the same records in another way. */
const HOLDINGS = {
  view: (values, heap, use) => use(Box.new(t.slice(Pet), values, heap).value),
  vec(values, heap, use) {
    const vec = lib.Vec.withCapacity(Pet, 9, heap);
    vec.extend(values);
    use(vec);
  },
  evolving: (values, heap, use) =>
    use(lib.EvolveSlice.new(lib.stages(Pet, t.array(t.u8, 99)), values, heap)),
  field: (values, heap, use) =>
    use(Box.new(t.struct({ it: t.box(t.slice(Pet)) }), { it: values }, heap).value.it),
  array: (values, heap, use) => use(Box.new(t.array(Pet, values.length), values, heap)),
  // Its own bytes have left the heap, and those of its boxes have not.
  movedOut(values, heap, use) {
    const type = t.resource(t.array(Pet, values.length), { drop: use });
    Box.new(type, values, heap).intoInner().drop();
  },
};

property("every way to hold records gives the same data", 8, [
  pets,
  oneOf(...TARGETS),
], (values, target) => {
  const { data } = opened(encode(boxOf(t.slice(Pet), values)));
  using db = memory();
  for (const hold of Object.values(HOLDINGS)) {
    hold(values, new Heap({ target }), (records) => {
      const bytes = encode(records);
      assert.deepEqual([opened(bytes).data, bytes.buffer.byteLength], [data, bytes.length]);
      lib.appendRecords(db, "pets", records);
    });
  }
  const all = Object.keys(HOLDINGS).flatMap(() => values);
  assert.deepEqual(lib.loadRecords(db, "pets", Pet, new Heap()).read(), all);
});

function copiedTo(Buffer, bytes, offset) {
  const window = new Uint8Array(new Buffer(offset + bytes.length), offset);
  window.set(bytes);
  return window;
}

property("bytes may lie anywhere, even where decoding or another thread changes them", 8, [
  pets,
  between(1, 9),
], (values, offset) => {
  // Long enough that the heap outgrows its buffer.
  values[0].name = values[0].name.repeat(2500);
  const bytes = encode(boxOf(t.slice(Pet), values));
  const heap = new Heap();
  const own = lib.bytesOf(Box.fromBytes(t.slice(t.u8), bytes, heap));
  const { buffer } = copiedTo(ArrayBuffer, bytes, offset);
  for (const given of [own, bytes.buffer, new DataView(buffer, offset)]) {
    assert.deepEqual(decode(t.slice(Pet), given, heap).read(), values);
  }
  for (const at of [0, offset]) {
    const shared = copiedTo(SharedArrayBuffer, bytes, at);
    const meddling = new lib.TracingAllocator(heap, { onEvent: () => shared.fill(0xff) });
    assert.deepEqual(decode(t.slice(Pet), at ? shared : shared.buffer, meddling).read(), values);
  }
});

property("the checksum is XXH32 at any length and offset", 40, [
  fc.oneof({ weight: 5, arbitrary: between(0, 70) }, { weight: 1, arbitrary: around(16_400) }),
  between(0, 9),
], (length, offset) => {
  const bytes = Uint8Array.from({ length: length + offset }, (_, at) => (at + length) ** 2 >> 3);
  assert.equal(checksum(bytes.subarray(offset)), xxh32(bytes.subarray(offset)));
});

property("a word that is an enum's tag keeps its value between targets", 20, [
  fc.uniqueArray(fc.integer(), { minLength: 2, maxLength: 2 }),
  word,
  oneOf("isize", "C, isize", "i64"),
], ([A, B], text, repr) => {
  const Tagged = t.enum({ A: { text: t.string }, B: {} }, { repr, values: { A, B } });
  const Bare = t.enum({ A, B }, { repr: "isize" });
  const type = t.struct({
    tagged: t.array(Tagged, 2),
    bare: Bare,
    bits: t.struct({ it: t.bits(Bare, 32) }),
  });
  const value = { tagged: [{ tag: "A", text }, { tag: "B" }], bare: "B", bits: { it: "A" } };
  const bytes = encode(boxOf(type, value, "wasm32"));
  assert.deepEqual(bytes, encode(boxOf(type, value)));
  assert.equal(new BigInt64Array(opened(bytes).data.slice(0, 8).buffer)[0], BigInt(A));
  assert.deepEqual(decode(type, bytes, new Heap({ target: "wasm32" })).read(), value);
});

property("a union keeps the bytes that any field could be using, and no others", 15, [
  fc.uint8Array({ minLength: 8, maxLength: 8 }),
  between(1, 4),
], (junk, length) => {
  const type = t.union({ pair: t.struct({ a: t.u8, b: t.u32 }), bytes: t.array(t.u8, length) });
  const { data } = opened(encode(lib.Ref.over(type, junk)));
  assert.deepEqual(data, junk.slice().fill(0, length, 4));
});
