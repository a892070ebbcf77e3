// A bitfield of every type and width, at every bit of a byte, against one big integer.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, layoutOf, offsetOf, Ref, t } from "../../mod.ts";
import { Descriptors } from "../model/descriptors.ts";
import { distinct, target } from "../model/samples.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";
import { layout } from "../reference/layout.ts";
import { isBigInt, isInteger, isPlain, leaf, SCALARS } from "../reference/types.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import {
  between,
  byName,
  byte,
  heapOf,
  integerIn,
  listOf,
  strayBut,
  throughJson,
} from "./support.ts";

const INTEGERS = Object.keys(SCALARS).filter((kind) => kind !== "ptr" && isInteger(leaf(kind)));
const noise = listOf(byte, 20, 20);
const shift = between(0, 7);

function rangeOf(width, isSigned) {
  const min = isSigned ? -(2n ** BigInt(width - 1)) : 0n;
  return [min, min + 2n ** BigInt(width) - 1n];
}

/** A field `Row.x` of `width` bits that starts `shift` bits into the second byte of some noise. */
function bitsOver(inner, width, shift, noise, target = "native64") {
  const fields = { low: t.bits(t.u16, 8 + shift), x: t.bits(inner, width), high: t.bits(t.u8, 3) };
  const Row = t.struct(fields, { name: "Row", packed: true });
  const [start, bytes] = [BigInt(8 + shift), Uint8Array.from(noise)];
  const mask = 2n ** BigInt(width) - 1n << start;
  const row = Ref.over(Row, bytes, { target });
  const { low, high } = row.value;
  const writes = [(x) => row.value.x = x, (x) => row.value = { low, x, high }];
  const copy = () => Box.fromBytes(Row, bytes.subarray(0, layoutOf(Row).size), heapOf(target));
  const reads = [() => row.value.x, () => row.read().x, () => copy().value.x];
  return {
    Row,
    reads,
    copy,
    found: (isSigned) =>
      (isSigned ? BigInt.asIntN : BigInt.asUintN)(width, integerIn(noise) >> start),
    assertWrites(value, integer) {
      for (const write of writes) {
        bytes.set(noise);
        write(value);
        // A whole value may clear its padding, which lies past the last field.
        const used = (all) => BigInt.asUintN(write === writes[0] ? 160 : 11 + shift + width, all);
        assert.equal(
          used(integerIn(bytes)),
          used(integerIn(noise) & ~mask | integer << start & mask),
        );
      }
      for (const read of reads) assert.equal(read(), value);
    },
    assertUnwritable(value, Failure, first, ...rest) {
      bytes.set(noise);
      for (const write of writes) {
        assertRefused(() => write(value), Failure, `Cannot write Row.x: ${first}`, ...rest);
      }
      assert.deepEqual([...bytes], noise);
    },
  };
}

for (const kind of INTEGERS) {
  const [isSigned, toValue] = [kind[0] === "i", isBigInt(leaf(kind)) ? BigInt : Number];
  // The widest that a number holds. A run of 32 bits is the longest that needs no bigint.
  const most = kind.endsWith("size") ? 53 : 8 * SCALARS[kind];
  const run = shift.chain((shift) => {
    const edges = [1, most, ...[8, 16, 24, 32].flatMap((end) => [end - shift, end - shift + 1])];
    const width = fc.oneof(between(1, most), fc.constantFrom(...edges.filter((it) => it <= most)));
    return fc.tuple(width, fc.constant(shift));
  });
  property(`bits of ${kind} hold their range, and touch no other bit`, 24, [
    fc.noBias(run),
    noise,
    fc.bigInt(),
  ], ([width, shift], noise, any) => {
    const field = bitsOver(t[kind], width, shift, noise);
    for (const read of field.reads) assert.equal(read(), toValue(field.found(isSigned)));
    assert.equal(throughJson(field.copy(), field.Row).value.x, toValue(field.found(isSigned)));
    const [min, max] = rangeOf(width, isSigned);
    for (const fits of [min, max, min + BigInt.asUintN(width, any)]) {
      field.assertWrites(toValue(fits), fits);
    }
    for (const past of [min - 1n, max + 1n]) {
      const reason = `${past} is outside ${width} bits of ${kind} (${min} to ${max})`;
      field.assertUnwritable(toValue(past), RangeError, reason);
    }
    if (toValue === BigInt) return field.assertUnwritable(0, TypeError, "expected a bigint, got 0");
    field.assertUnwritable(
      isSigned ? -0.5 : 0.5,
      RangeError,
      "",
      "not a whole",
      `as ${kind} needs`,
    );
  });
}

property("bits of a word stop where exact numbers do", 30, [
  fc.constantFrom("usize", "isize"),
  between(55, 64),
  shift,
  noise,
], (kind, width, shift, noise) => {
  const field = bitsOver(t[kind], width, shift, noise);
  const found = field.found(kind === "isize");
  for (const read of field.reads) {
    if (Number.isSafeInteger(Number(found))) assert.equal(read(), Number(found));
    else assert.throws(read, RegExp(`Cannot read ${kind}: ${found} is too large`));
  }
  field.assertWrites(2 ** 53 - 1, 2n ** 53n - 1n);
  field.assertUnwritable(2 ** 53, RangeError, `${2 ** 53} is outside ${kind}`, `${2 ** 53 - 1})`);
});

property("a bool is one bit", 20, [shift, noise, strayBut("boolean")], (shift, noise, stray) => {
  const field = bitsOver(t.bool, 1, shift, noise);
  for (const read of field.reads) assert.equal(read(), field.found(false) === 1n);
  field.assertWrites(true, 1n);
  field.assertWrites(false, 0n);
  field.assertUnwritable(stray.value, TypeError, `expected a boolean, got ${stray.text}`);
});

const valued = fc.constantFrom("C", "C", "u8", "i8", "i16", "C, i32", "u64").chain((repr) =>
  fc.tuple(fc.constant(repr), distinct(between(repr[0] === "u" ? 0 : -9, 17), 1, 4))
);

property("an enum's bits hold all of its values, signed as C has them", 60, [
  fc.noBias(valued),
  between(1, 6),
  shift,
  noise,
  target,
], ([repr, values], width, shift, noise, target) => {
  const names = values.map((_, at) => `V${at}`);
  const E = t.enum(byName(names, (at) => values[at]), { repr, name: "E" });
  const isSigned = repr === "C" ? Math.min(...values) < 0 : repr.includes("i");
  const [min, max] = rangeOf(width, isSigned);
  const make = () => bitsOver(E, width, shift, noise, target);
  const stray = values.findIndex((value) => value < min || value > max);
  if (stray >= 0) {
    const start = `Cannot put E in ${width} bits: "V${stray}" is ${values[stray]}`;
    return void assertRefused(make, RangeError, start, `hold ${min} to ${max}`);
  }
  const field = make();
  const found = Number(field.found(isSigned));
  for (const read of field.reads) {
    if (values.includes(found)) assert.equal(read(), names[values.indexOf(found)]);
    else assert.throws(read, RegExp(`Cannot read E: ${found} is no tag`));
  }
  if (!values.includes(found)) assert.throws(field.copy, /in Row.x at byte 1/);
  names.forEach((name, at) => field.assertWrites(name, BigInt(values[at])));
  field.assertUnwritable("V", RangeError, '"V" is not one of', `"${names.at(-1)}"`);
  assert.equal(Box.default(field.Row).value.x, "V0");
});

property("a width is from 1 to that of its type", 60, [
  fc.constantFrom(...INTEGERS, "bool"),
  target,
  strayBut("number"),
], (kind, target, stray) => {
  const mostOn = (target) => kind === "bool" ? 1 : 8 * layout(leaf(kind), target).size;
  const row = (width) => t.struct({ x: t.bits(t[kind], width) });
  const refused = (width, Failure, text, on, ...advice) =>
    assertRefused(
      () => layoutOf(row(width), target),
      Failure,
      `Cannot use the width ${text} in t.bits: ${kind} has 1 to ${mostOn(on)}`,
      ...advice,
    );
  for (const width of [1, mostOn(target)]) {
    assert.deepEqual(layoutOf(row(width), target), layoutOf(t[kind], target));
  }
  refused(mostOn(target) + 1, RangeError, mostOn(target) + 1, target);
  for (const width of [-1, 1.5, NaN]) refused(width, RangeError, width, "native64");
  refused(0, RangeError, 0, "native64", "`: 0`", "the rest of the unit");
  refused(stray.value, TypeError, stray.text, "native64");
  assertRefused(() => offsetOf(row(1), "x"), TypeError, "Cannot", "bitfield", "in bytes");
});

const anyType = fc.oneof(
  fc.constantFrom(...Object.keys(SCALARS)).map(leaf),
  typeArbitrary({ plain: true }),
).filter(isPlain);

property("only what is one number has bits, or an order of bytes", 200, [anyType], (type) => {
  const T = new Descriptors().of(type);
  const isWhole = !type.bigEndian && (INTEGERS.includes(type.kind) || type.bare);
  const [toBits, toBig] = [
    () => t.bits(T, type.bare ? 8 * layoutOf(T).size : 1),
    () => t.bigEndian(T),
  ];
  if (isWhole || type.kind === "bool") toBits();
  else {assertRefused(
      toBits,
      TypeError,
      `Cannot use ${T.name} in t.bits`,
      "a bool",
      "without fields",
    );}
  if (isWhole || (!type.bigEndian && /^f\d/.test(type.kind))) return void toBig();
  const start = `Cannot use ${T.name} in t.bigEndian: `;
  assertRefused(toBig, TypeError, start, "a number or an enum", "wrap each number");
});

Deno.test("a packed bitfield may touch nine bytes, and no byte after them", () => {
  const Wide = t.struct({ a: t.bits(t.u8, 7), b: t.bits(t.u64, 64) }, { packed: true });
  const wide = Ref.over(Wide, new Uint8Array(9));
  wide.value = { a: 1, b: 2n ** 64n - 1n };
  assert.deepEqual([...wide.toBytes()], [0x81, ...Array(7).fill(255), 0x7f]);
});
