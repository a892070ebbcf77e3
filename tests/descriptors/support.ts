// What the properties of the types share.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, read, Ref, t } from "../../mod.ts";
import { fieldName, typeName } from "../model/samples.ts";
import { assertRefused } from "../support/wording.ts";

export const quoted = JSON.stringify;
export const between = (min, max) => fc.integer({ min, max });
export const listOf = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength });
export const byName = (names, valueOf) =>
  Object.fromEntries(names.map((name, at) => [name, valueOf(at)]));

const spelt = (arbitrary, spell) => arbitrary.map((value) => ({ value, text: spell(value) }));
const long = fc.stringMatching(/^[a-z]{39,42}$/);

/** Values of each `typeof`, each with the `text` that a message has for it. */
const STRAYS = {
  number: spelt(between(-9, 300), String),
  bigint: spelt(fc.bigInt(-9n, 300n), (value) => `${value}n`),
  boolean: spelt(fc.boolean(), String),
  string: spelt(fc.oneof(fc.stringMatching(/^\d{0,2}$/), typeName), quoted),
  undefined: spelt(fc.constant(undefined), String),
  null: spelt(fc.constant(null), String),
  symbol: spelt(typeName.map(Symbol), String),
  function: spelt(fc.nat().map((it) => () => it), () => "a function"),
  array: spelt(listOf(fc.nat(9), 0, 2), () => "an array"),
  object: spelt(
    fc.dictionary(fieldName, fc.nat(9), { maxKeys: 2, noNullPrototype: true }),
    () => "an object",
  ),
};

/** A value of any sort but these. */
export function strayBut(...sorts) {
  const others = Object.keys(STRAYS).filter((sort) => !sorts.includes(sort));
  return fc.noBias(fc.oneof(...others.map((sort) => STRAYS[sort])));
}

/** What a message about a value spells in a way of its own. */
export const specialStray = fc.oneof(
  spelt(long, (text) => quoted(text.length > 40 ? `${text.slice(0, 40)}…` : text)),
  spelt(fc.nat().map((it) => Promise.resolve(it)), () => "a promise"),
  spelt(fc.nat(9).map((it) => Box.new(t.i16, it)), () => "a handle to Box<i16>"),
);

export const littleEndian = (integer, size) =>
  Array.from({ length: size }, (_, at) => Number(BigInt(integer) >> BigInt(8 * at) & 255n));

export const integerIn = (bytes) =>
  [...bytes].reduceRight((sum, byte) => sum << 8n | BigInt(byte), 0n);

/** Leans to the bytes at which a check changes its answer. */
export const byte = fc.oneof(fc.constantFrom(0, 0, 1, 2, 0x7f, 0x80, 0xff), fc.nat(255));

const copyOf = (seen) => typeof seen === "object" && seen !== null ? read(seen) : seen;

const BEFORE = 0xa5;
const AFTER = 0x5a;

/**
 * A field `Row.x` of type `T` over `contents`, with each way to read it and to write it. Its
 * neighbours show a read or a write that strays.
 */
export function fieldOver(T, contents, target) {
  const Row = t.struct({ before: t.u8, x: T, after: t.u8 }, { name: "Row", packed: true });
  const all = Uint8Array.of(BEFORE, ...contents, AFTER);
  const row = Ref.over(Row, all, { target });
  return {
    Row,
    row,
    reads: [() => copyOf(row.value.x), () => row.read().x],
    writes: [
      (x) => row.value.x = x,
      (x) => row.value = { before: BEFORE, x, after: AFTER },
      (x) => row.value = { after: AFTER, x, before: BEFORE },
    ],
    /** Only this way checks bytes that are not being read. */
    copy: () => Box.fromBytes(Row, all, heapOf(target)),
    reset: () => all.set(contents, 1),
    bytes() {
      assert.deepEqual([all[0], all.at(-1)], [BEFORE, AFTER]);
      return [...all.subarray(1, -1)];
    },
  };
}

/** Each way of writing `value` leaves `bytes`, and then each way of reading gives it back. */
export function assertWrites(field, value, bytes, readsAs = value) {
  for (const write of field.writes) {
    field.reset();
    write(value);
    assert.deepEqual(field.bytes(), bytes);
  }
  for (const read of field.reads) assert.deepEqual(read(), readsAs);
}

/** Each way of writing `value` is refused for a `reason`, and changes nothing. */
export function assertUnwritable(field, value, Failure, first, ...rest) {
  const before = field.bytes();
  for (const write of field.writes) {
    assertRefused(() => write(value), Failure, `Cannot write Row.x: ${first}`, ...rest);
    assert.deepEqual(field.bytes(), before);
  }
}

/** The field's bytes are no value: a view says why, and a copy of the row also says where. */
export function assertUnreadable(field, ...parts) {
  assertRefused(field.reads[0], RangeError, ...parts);
  const placed = parts.with(-1, `${parts.at(-1)}, in Row.x at byte 1`);
  for (const read of [field.reads[1], field.copy]) assertRefused(read, RangeError, ...placed);
}

const heaps = {};

/** One heap for each target, where a property has no need of a fresh one. */
export const heapOf = (target) => heaps[target] ??= new Heap({ target });

export const throughJson = (box, T, allocator = box.allocator) =>
  Box.fromJSON(T, JSON.parse(JSON.stringify(box)), allocator);
