// The order of keys and of values, against JavaScript's own stable sort, and what a hash tells apart.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, err, Heap, ok, t, Vec } from "../../mod.ts";
import { Random } from "../model/random.ts";
import { TARGETS } from "../model/samples.ts";
import { around, property, weighted } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";

function orderOf(keys) {
  using indexes = Box.new(t.slice(t.u16), [...keys.keys()]);
  indexes.value.sortByKey((index) => keys[index]);
  return indexes.read();
}

const codePoints = (text) => Array.from(text, (character) => character.codePointAt(0));

function compare(a, b) {
  if (typeof a === "string") return compare(codePoints(a), codePoints(b));
  if (!Array.isArray(a)) return Number.isNaN(a) - Number.isNaN(b) || (a > b) - (a < b);
  const shared = a.slice(0, b.length);
  return shared.map((item, at) => compare(item, b[at])).find(Boolean) ?? a.length - b.length;
}

const bit = fc.nat(33).map((power) => 2 ** power);
const base = fc.oneof(fc.integer(), fc.maxSafeInteger().map((it) => Math.trunc(it / 2)));
const pool = (key) => fc.array(key, { minLength: 2, maxLength: 12 });
const above = (offsets) => fc.tuple(base, offsets).map(([at, all]) => all.map((it) => at + it));
const text = fc.string({
  unit: fc.constantFrom(
    "a",
    "b",
    "\ud7ff",
    "\ue000",
    "\ue001",
    "\uffff",
    "\u{10000}",
    "\u{10ffff}",
  ),
  maxLength: 2,
});
const number = fc.oneof(
  fc.integer({ min: -2, max: 2 }),
  fc.boolean(),
  fc.constant(NaN),
  fc.bigInt({ min: -2n, max: 2n }).chain((it) => fc.constantFrom(it, 2n ** 60n + it)),
);

/** A few keys of each sort, which a slice then repeats at random. */
const POOLS = {
  "small whole numbers": pool(fc.integer({ min: -3000, max: 3000 })),
  "whole numbers that differ in single bits": above(pool(bit)),
  "whole numbers about 2^32 apart": above(pool(weighted([1, fc.nat(1)], [1, around(2 ** 32)]))),
  "fractions": pool(fc.integer({ min: -20, max: 20 }).map((it) => it / 4)),
  "doubles": pool(fc.oneof(fc.double(), fc.constantFrom(NaN, 0, -0, Infinity, -Infinity))),
  "doubles that differ in their last bits": pool(
    fc.tuple(fc.constantFrom(1, -1), bit).map(([sign, it]) => sign * (1 + it * Number.EPSILON)),
  ),
  "numbers, bigints and booleans": pool(number),
  "strings": pool(text),
  "lists": pool(fc.oneof(fc.tuple(text, fc.array(number, { maxLength: 2 })), fc.tuple(text))),
};

for (const [name, keys] of Object.entries(POOLS)) {
  property(`sortByKey is a stable sort of ${name}`, 20, [
    fc.noBias(keys),
    weighted([1, fc.nat(20)], [3, around(129)]),
    fc.integer({ min: 1 }),
  ], (pool, length, seed) => {
    const random = new Random(seed);
    const keys = Array.from({ length }, () => random.pick(pool));
    assert.deepEqual(orderOf(keys), [...keys.keys()].sort((a, b) => compare(keys[a], keys[b])));
  });

  property(`binarySearchByKey finds what sortByKey has sorted: ${name}`, 15, [
    fc.noBias(keys),
    fc.array(fc.nat(), { maxLength: 12 }),
  ], (pool, picks) => {
    const keyOf = (pick) => pool[pick % pool.length];
    using rows = Vec.new(t.u32);
    rows.extend(picks);
    rows.sortByKey(keyOf);
    for (const wanted of pool) {
      const signs = picks.map((pick) => compare(keyOf(pick), wanted));
      const expected = (signs.includes(0) ? ok : err)(signs.filter((sign) => sign < 0).length);
      assert.deepEqual(rows.binarySearchByKey(wanted, keyOf), expected);
      assert.deepEqual(rows.value.binarySearchByKey(wanted, keyOf), expected);
    }
  });
}

const SORTS = { "a number": number, "a string": text, "an array": fc.array(number) };

property("keys of two sorts, or of none, are refused", 25, [
  fc.record(SORTS),
  fc.shuffledSubarray(Object.keys(SORTS), { minLength: 2, maxLength: 2 }),
  fc.constantFrom([null, "null"], [undefined, "undefined"], [new Date(0), "an object"]),
  fc.integer({ min: 1, max: 200 }),
], (keys, sorts, [bad, shown], index) => {
  for (const wrap of [(key) => key, (key) => [1, key]]) {
    // Which of the two comes first is up to the runtime's sort.
    const pair = `(${sorts.join("|")})`;
    const message = RegExp(`sortByKey\\(\\): one key is ${pair}, and another (?!\\1)${pair}$`);
    assert.throws(() => orderOf(sorts.map((sort) => wrap(keys[sort]))), {
      name: "TypeError",
      message,
    });
    const why = ["sortByKey()", `the key of element ${index} is ${shown}`, "a bigint", "an array"];
    assertRefused(() => orderOf([...Array(index).fill(1), wrap(bad)]), TypeError, ...why);

    using one = Box.new(t.slice(t.u8), [0]);
    const call = "binarySearchByKey()";
    const refused = (wanted, key, ...mentions) =>
      assertRefused(
        () => one.value.binarySearchByKey(wrap(wanted), () => wrap(key)),
        TypeError,
        call,
        ...mentions,
      );
    refused(bad, 1, `the wanted key is ${shown}`, bad === null ? "None a key with ??" : "");
    refused(1, bad, `the key of element 0 is ${shown}`);
    refused(keys[sorts[1]], keys[sorts[0]], ...sorts);
    assertRefused(() => one.value.binarySearchByKey(() => 1, 1), TypeError, call, "a function");
  }
});

const doubleOf = (bits) => new Float64Array(BigUint64Array.of(bits).buffer)[0];

/** A type, how many bits make one of its values, and that value. */
const ENCODINGS = [
  [t.u128, 128, (bits) => bits],
  [t.u32, 32, Number],
  [t.f64, 62, doubleOf],
  [t.string, 64, (bits) => bits.toString(4)],
  [t.slice(t.bool), 16, (bits) => Array.from(bits.toString(2), (digit) => digit === "1")],
  [t.slice(t.unit), 5, (bits) => Array(Number(bits)).fill()],
];

Deno.test("a hash is a u32 that equal values share, and that any one bit changes", () => {
  const drawn = 0x9e3779b9_7f4a7c15_f39cc060_5cedc834n;
  for (const [type, width, valueOf] of ENCODINGS) {
    const hashOf = (bits) => {
      using box = Box.new(type, valueOf(bits));
      return box.hash();
    };
    const bits = BigInt.asUintN(width, drawn);
    const hashes = Array.from({ length: width }, (_, at) => hashOf(bits ^ 1n << BigInt(at)));
    assert.equal(new Set([...hashes, hashOf(bits), hashOf(bits)]).size, width + 1, type.name);
    assert.deepEqual(hashes, hashes.map((hash) => hash >>> 0));
  }
  assert.equal(Box.new(t.f64, -0).hash(), Box.new(t.f64, 0).hash());
});

const words = fc.array(text, { maxLength: 3 });

property("values compare as their parts do, with a prefix first", 100, [words, words, words], (
  start,
  ...ends
) => {
  const [a, b] = ends.map((end) => [...start, ...end]);
  const [left, right] = [a, b].map((it) => Box.new(t.slice(t.string), it));
  assert.equal(left.compare(right), Math.sign(compare(a, b)));
});

Deno.test("elements of size 0 compare and hash by their count, however many", () => {
  const units = (length) => Box.newZeroedSlice(t.unit, length).assumeInit();
  const [few, many] = [units(2 ** 40), units(2 ** 40 + 1)];
  assert.deepEqual([few.compare(many), few.equals(units(2 ** 40))], [-1, true]);
  assert.notEqual(few.hash(), many.hash());
});

Deno.test("equal contents compare and hash alike on both targets", () => {
  const T = t.struct({ word: t.usize, text: t.string, last: t.option(t.box(t.u128)) });
  const value = { word: 1, text: "😀", last: 2n ** 100n };
  const [a, b] = TARGETS.map((target) => Box.new(T, value, new Heap({ target })));
  assert.deepEqual([a.compare(b), a.equals(b), a.hash()], [0, true, b.hash()]);
});
