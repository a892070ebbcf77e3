// The types that C has beyond numbers, structs and arrays.
import fc from "fast-check";
import { tagType } from "../reference/layout.ts";
import {
  aligned,
  bigEndian,
  bits,
  chars,
  leaf,
  ref,
  resource,
  SCALARS,
  struct,
} from "../reference/types.ts";

const INTEGERS = ["u8", "u16", "u32", "u64", "u128", "i8", "i16", "i32", "i64", "i128"];

/** Distinct values for `count` variants, in no order, that fit the tag of `repr`. */
export function valuesArbitrary(repr, count) {
  const { kind } = tagType({ repr, values: [-1] });
  const half = 2 ** (Math.min(8 * SCALARS[kind], 48) - 1);
  const edges = kind[0] === "i" ? [-1, -2, -half, half - 1] : [half, 2 * half - 1];
  return fc.shuffledSubarray([0, 1, 2, 5, 11, ...edges], {
    minLength: count,
    maxLength: count,
  });
}

export const valuedEnum = fc
  .tuple(fc.constantFrom("C", "C", "u8", "i8", "i16", "u32", "i64"), fc.integer({ min: 1, max: 4 }))
  .chain(([repr, count]) =>
    valuesArbitrary(repr, count)
      .map((values) => ({ kind: "enum", repr, variants: values.map(() => []), bare: true, values }))
  );

export const charArray = fc.tuple(fc.constantFrom(1, 2, 3, 5, 8, 9, 80), fc.boolean())
  .map(([size, terminated]) => chars(size, terminated));

/** The last cannot be cloned, which a pointer to it still can. */
export const pointerTo = fc
  .constantFrom(leaf("u32"), leaf("cstr"), struct([leaf("f64")]), resource(leaf("u8"), false))
  .map(ref);

export const networkOrder = fc.oneof(
  fc.constantFrom(...INTEGERS, "usize", "isize", "f32", "f64").map(leaf),
  fc.constantFrom("u16", "u32").map(leaf),
  valuedEnum,
).map(bigEndian);

/** The fewest bits that hold each of an enum's values. */
function widthNeeded(type) {
  const fit = tagType(type).kind[0] === "i" ? BigInt.asIntN : BigInt.asUintN;
  let width = 1;
  while (type.values.some((value) => fit(width, BigInt(value)) !== BigInt(value))) width++;
  return width;
}

/** Narrow widths share bytes, and wide ones cross them. */
function bitsOf(type, least, most) {
  const upTo = (max) => fc.integer({ min: least, max });
  return fc.oneof(upTo(Math.min(least + 6, most)), upTo(most)).map((width) => bits(type, width));
}

export const integerBits = (...kinds) =>
  fc.constantFrom(...kinds).chain((kind) => bitsOf(leaf(kind), 1, 8 * SCALARS[kind]));

export const bitfield = fc.oneof(
  { weight: 6, arbitrary: integerBits(...INTEGERS, "u8", "u32", "i32") },
  {
    weight: 1,
    arbitrary: fc.constantFrom("usize", "isize").chain((it) => bitsOf(leaf(it), 1, 32)),
  },
  { weight: 2, arbitrary: fc.constant(bits(leaf("bool"), 1)) },
  {
    weight: 2,
    arbitrary: valuedEnum
      .chain((type) => bitsOf(type, widthNeeded(type), 8 * SCALARS[tagType(type).kind])),
  },
);

export const alignedField = (part) =>
  fc.tuple(part, fc.constantFrom(1, 4, 16, 32)).map(([inner, align]) => aligned(inner, align));
