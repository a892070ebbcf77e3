// Each scalar, in both byte orders: any bytes against plain arithmetic, and values at every end.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, t } from "../../mod.ts";
import { FLOATS, integerRange, integersIn } from "../model/leaf_arbitraries.ts";
import { target } from "../model/samples.ts";
import { layout } from "../reference/layout.ts";
import { isBigInt, isInteger, leaf, SCALARS } from "../reference/types.ts";
import { property, weighted } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import {
  assertUnreadable,
  assertUnwritable,
  assertWrites,
  between,
  byte,
  fieldOver,
  heapOf,
  integerIn,
  listOf,
  littleEndian,
  quoted,
  specialStray,
  strayBut,
  throughJson,
} from "./support.ts";

const INTEGERS = Object.keys(SCALARS).filter((kind) => kind !== "ptr" && isInteger(leaf(kind)));

/** The type in one order of bytes, and what puts little-endian bytes in that order. */
const inOrder = (kind, isBig) =>
  isBig ? [t.bigEndian(t[kind]), (bytes) => bytes.toReversed()] : [t[kind], (bytes) => bytes];

for (const kind of INTEGERS) {
  const type = leaf(kind);
  const toValue = isBigInt(type) ? BigInt : Number;
  const drawn = target.chain((target) =>
    fc.tuple(fc.constant(target), integersIn(integerRange(type, target)))
  );
  property(`${kind} holds its range in two's complement, and nothing past it`, 25, [
    fc.noBias(drawn),
    fc.boolean(),
    listOf(byte, 16, 16),
  ], ([target, integer], isBig, noise) => {
    const [{ size }, [min, max]] = [layout(type, target), integerRange(type, target)];
    const [T, order] = inOrder(kind, isBig);
    const field = fieldOver(T, order(noise.slice(0, size)), target);
    const found = (min < 0n ? BigInt.asIntN : BigInt.asUintN)(8 * size, integerIn(noise));
    if (found < min || found > max) {
      assertUnreadable(field, `Cannot read ${kind}: ${found} is too large`, "u64 or i64");
    } else for (const read of field.reads) assert.equal(read(), toValue(found));

    for (const fits of [min, max, integer]) {
      assertWrites(field, toValue(fits), order(littleEndian(fits, size)));
    }
    for (const past of [min - 1n, max + 1n]) {
      assertUnwritable(
        field,
        toValue(past),
        RangeError,
        `${past} is outside ${kind} (${min} to ${max})`,
      );
    }
    if (isBigInt(type)) return;
    const fraction = Number(integer % 100n) + 0.5;
    assertUnwritable(field, fraction, RangeError, `${fraction} is not a whole`, `${kind} needs`);
  });
}

for (const [kind, Floats] of [["f32", Float32Array], ["f64", Float64Array]]) {
  property(`${kind} has IEEE's bytes, and survives JSON`, 60, [
    fc.noBias(FLOATS[kind]),
    fc.boolean(),
    target,
  ], (number, isBig, target) => {
    const [T, order] = inOrder(kind, isBig);
    const bytes = order([...new Uint8Array(Floats.of(number).buffer)]);
    const field = fieldOver(T, bytes.map((it) => ~it & 255), target);
    // A NaN has many encodings.
    if (Number.isNaN(number)) field.writes[0](number);
    else assertWrites(field, number, bytes);
    const isSpelt = !Number.isFinite(number) || Object.is(number, -0);
    const spelt = Object.is(number, -0) ? "-0" : String(number);
    assert.equal(field.copy().toJSON().x, isSpelt ? spelt : number);
    assert.equal(throughJson(field.copy(), field.Row).value.x, number);
    const asText = () => Box.fromJSON(t[kind], spelt);
    if (!isSpelt) assertRefused(asText, TypeError, "Cannot write", `number, got "${spelt}"`);
    assert.throws(() => Box.new(T, spelt), TypeError);
  });
}

property("a bigint in JSON is its digits, or a number that is exact", 150, [
  fc.constantFrom("u64", "i64", "u128", "i128"),
  fc.oneof(
    fc.stringMatching(/^[-+ ]?(0x)?\d{0,3}[ n.]?$/),
    fc.stringMatching(/^-?0{20}\d{19,21}$/),
    fc.constantFrom(2 ** 53 - 1, 2 ** 53, 0.5, null),
    between(-9, 9),
    listOf(fc.nat(9), 1, 1),
  ),
], (kind, json) => {
  const digits = typeof json === "string" ? [...json.replace(/^-/, "")] : [];
  const isDigits = digits.length > 0 && digits.length <= 40 &&
    digits.every((digit) => "0123456789".includes(digit));
  const take = () => Box.fromJSON(t[kind], json);
  if (!isDigits && !Number.isSafeInteger(json)) return assert.throws(take, /expected a bigint/);
  const [min, max] = integerRange(leaf(kind));
  if (BigInt(json) < min || BigInt(json) > max) return assert.throws(take, RangeError);
  assert.deepEqual([take().value, take().toJSON()], [BigInt(json), String(BigInt(json))]);
});

property("a unit in JSON is an empty object", 20, [strayBut("undefined", "bigint")], (stray) => {
  const T = t.option(t.unit);
  assert.equal(throughJson(Box.new(T, undefined), T).read(), undefined);
  if (quoted(stray.value) === "{}") return;
  const message = `Cannot write (): expected undefined, got ${stray.text}`;
  assertRefused(() => Box.fromJSON(t.unit, stray.value), TypeError, message);
});

property("a bool is the byte 0 or 1", 20, [byte, fc.boolean(), target], (found, value, target) => {
  const field = fieldOver(t.bool, [found], target);
  if (found > 1) assertUnreadable(field, `Cannot read bool: ${found} is neither 0 nor 1`);
  else for (const read of field.reads) assert.equal(read(), found === 1);
  assertWrites(field, value, [Number(value)]);
});

const code = weighted(
  [
    3,
    fc.tuple(fc.constantFrom(1, 0xd800, 0xe000, 0x10000, 0x110000), between(-1, 0))
      .map(([edge, by]) => edge + by),
  ],
  [1, fc.nat(0x11ffff)],
);

property("a char is one code point that is no surrogate", 40, [
  fc.noBias(code),
  fc.constantFrom("a", "🦀", "\udc00"),
  target,
], (code, other, target) => {
  const field = fieldOver(t.char, littleEndian(code, 4), target);
  const text = code <= 0x10ffff ? String.fromCodePoint(code) : "";
  const isChar = (text) => text.isWellFormed() && [...text].length === 1;
  if (!isChar(text)) {
    assertUnreadable(field, `Cannot read char: 0x${code.toString(16)} is no`, "scalar value");
  }
  for (const given of [text, text + other]) {
    if (isChar(given)) assertWrites(field, given, littleEndian(given.codePointAt(0), 4));
    else assertUnwritable(field, given, RangeError, `${quoted(given)} is not a char`, "surrogate");
  }
});

/** The `typeof` of a scalar's values, and its default. */
function sortOf(kind) {
  const zero = isBigInt(leaf(kind)) ? 0n : { bool: false, char: "\0" }[kind] ?? 0;
  return kind === "unit" ? ["undefined", undefined] : [typeof zero, zero];
}

for (const kind of Object.keys(SCALARS).filter((kind) => kind !== "ptr")) {
  const [sort, zero] = sortOf(kind);
  property(`${kind} takes no other sort of value, and converts none`, 15, [
    weighted([4, strayBut(sort)], [sort === "string" ? 0 : 1, specialStray]),
    target,
  ], ({ value, text }, target) => {
    const field = fieldOver(t[kind], Array(layout(leaf(kind), target).size).fill(0), target);
    const wanted = kind === "unit" ? sort : `a ${sort}`;
    assertUnwritable(field, value, TypeError, `expected ${wanted}, got ${text}`);
    assert.equal(Box.default(t[kind], heapOf(target)).value, zero);
  });
}

Deno.test("big-endian numbers come in from a typed array, and cannot be seen as one", () => {
  using ports = Box.new(t.slice(t.bigEndian(t.u16)), Uint16Array.of(80, 256));
  assert.deepEqual([...ports.toBytes()], [0, 80, 1, 0]);
  assert.throws(() => ports.value.typedArray(), TypeError);
});
