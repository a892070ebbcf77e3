// A union of any plain types over any bytes, against each of its fields alone over those bytes.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, layoutOf, Ref, t } from "../../mod.ts";
import { target, typeName } from "../model/samples.ts";
import { property, weighted } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import { between, byName, byte, heapOf, listOf, strayBut, throughJson } from "./support.ts";

const NAMES = ["a", "b", "c", "d"];
const fieldsOf = (types) => byName(NAMES.slice(0, types.length), (at) => types[at]);

const number = fc.constantFrom(t.u8, t.i16, t.u32, t.u64, t.bigEndian(t.u16));
const leaf = fc.oneof(
  number,
  fc.constantFrom(t.bool, t.char, t.enum({ One: 1, Zero: 0 }, { repr: "u8" })),
  between(1, 8).map((length) => t.chars(length, { terminated: false })),
);
const around = (part) =>
  weighted(
    [4, part],
    [1, fc.tuple(part, between(0, 3)).map(([type, length]) => t.array(type, length))],
    [1, part.map((type) => t.option(t.struct({ a: type })))],
    [2, listOf(part, 1, 3).map((types) => t.struct(fieldsOf(types)))],
    [1, part.map((type) => t.union({ a: t.u8, b: type }))],
  );
const members = fc.noBias(listOf(around(around(leaf)), 1, 3));
const noise = listOf(weighted([3, byte], [1, between(0x61, 0x63)]), 24, 24);
const bytesFor = (size, noise) => Uint8Array.from({ length: size }, (_, at) => noise[at % 24]);

/** What each field would be on its own, but for those whose bytes are no value. */
function validFields(types, bytes) {
  return Object.fromEntries(types.flatMap((type, at) => {
    try {
      return [[NAMES[at], Ref.over(type, bytes.subarray(0, layoutOf(type).size)).read()]];
    } catch {
      return [];
    }
  }));
}

const isDeeplyFrozen = (value) =>
  Object(value) !== value || (Object.isFrozen(value) && Object.values(value).every(isDeeplyFrozen));

/** JSON has no bytes, so a field that was no value may come back as one. The others must stay. */
function assertKeeps(found, expected) {
  if (Object(expected) !== expected) return assert.equal(found, expected);
  for (const key in expected) assertKeeps(found[key], expected[key]);
}

property("every field comes out frozen, and goes back in with nothing lost", 75, [
  members,
  noise,
], (types, noise) => {
  const U = t.union(fieldsOf(types));
  const bytes = bytesFor(layoutOf(U).size, noise);
  const expected = validFields(types, bytes);
  using box = Box.fromBytes(U, bytes);
  const copy = box.read();
  assert.deepEqual(copy, expected);
  assert.ok(isDeeplyFrozen(copy));
  for (const name of Object.keys(fieldsOf(types)).filter((name) => !(name in expected))) {
    assert.throws(() => copy[name], { name: "RangeError", message: /^Cannot read / });
  }
  for (const again of [copy, box.value]) assert.ok(Box.new(U, again).equals(box));
  assert.deepEqual(Box.new(U, copy, heapOf("wasm32")).toBytes(), box.toBytes());
  if (Object.keys(expected).length > 0) assertKeeps(throughJson(box, U).read(), expected);
});

const floats = fc.constantFrom(t.f32, t.f64, t.bigEndian(t.f32), t.array(t.f32, 2));
const halves = fc.constantFrom(0, 1, 0x3f80, 0x7fc0, 0x7ff8, 0xffff);

property("a NaN in JSON leaves the bits that the other fields give it", 60, [
  fc.shuffledSubarray([0, 1], { minLength: 2 }),
  floats,
  listOf(halves, 4, 4),
], (order, Float, words) => {
  const U = t.union(fieldsOf(order.map((at) => [Float, t.u64][at])));
  using box = Box.fromBytes(U, Uint16Array.from(words));
  assert.deepEqual(throughJson(box, U).toBytes(), box.toBytes());
});

property("one field goes in over zeros, and the first is the default", 60, [
  members,
  noise,
  fc.nat(),
], (types, noise, choice) => {
  const U = t.union(fieldsOf(types));
  const bytes = bytesFor(layoutOf(U).size, noise);
  const padded = (box) => Uint8Array.from(bytes, (_, at) => box.toBytes()[at] ?? 0);
  assert.deepEqual(Box.default(U).toBytes(), padded(Box.default(types[0])));
  const at = choice % types.length;
  const value = validFields(types, bytes)[NAMES[at]] ?? Box.default(types[at]).read();
  using box = Box.fromBytes(U, bytes);
  box.value = { [NAMES[at]]: value, other: 1 };
  assert.deepEqual(box.toBytes(), padded(Box.new(types[at], value)));
});

property("anything but one field is refused, even a copy of another union", 25, [
  listOf(number, 2, 4),
  typeName,
  strayBut("object", "array"),
], (types, name, stray) => {
  const [U, Twin] = [0, 1].map(() => t.union(fieldsOf(types), { name }));
  const refused = (make, reason) => assertRefused(make, TypeError, `Cannot write ${name}${reason}`);
  const expected = `: expected one of the fields ${NAMES.slice(0, types.length).join(", ")}, got`;
  using twin = Box.default(Twin);
  for (const make of [Box.new, Box.fromJSON]) {
    refused(() => make(U, stray.value), `: expected an object with one field, got ${stray.text}`);
    refused(() => make(U, Object.create({ a: 0 })), `${expected} 0`);
    assert.throws(() => make(U, { b: "x" }), RegExp(`Cannot write ${name}.b: expected a `));
  }
  refused(() => Box.new(U, twin.value), `${expected} 0`);
  refused(() => Box.new(U, twin.read()), `${expected} ${types.length}`);
  assert.match(String(twin), RegExp(`^${name} { a: 0`));
});

const word = fc.constantFrom(
  t.usize,
  t.isize,
  t.ptr,
  t.bits(t.usize, 3),
  t.enum({ A: { a: t.u64 } }, { repr: "isize", values: { A: -1 } }),
);

property("a copy goes to the other target only if no word would move its bytes", 60, [
  fc.noBias(fc.option(word, { freq: 4 })),
  listOf(number, 0, 2),
  target,
], (word, numbers, from) => {
  // The last field keeps the struct at one size on both targets.
  const Record = t.struct(fieldsOf([word ?? t.u32, ...numbers, t.struct({}, { align: 64 })]));
  const U = t.union({ record: Record, byte: t.u8 }, { name: "U" });
  const copy = Box.default(U, heapOf(from)).read();
  const send = (target) => Box.new(U, copy, heapOf(target)).read();
  assert.deepEqual(send(from), copy);
  const other = from === "wasm32" ? "native64" : "wasm32";
  if (word === null) return assert.deepEqual(send(other), copy);
  assertRefused(() => send(other), TypeError, "Cannot write U: ", "got 2");
});
