// Numbers and text from fast-check's own arbitraries, leaning to every boundary.
import fc from "fast-check";
import { WORD } from "../reference/layout.ts";
import { isBigInt, SCALARS } from "../reference/types.ts";
import { around, weighted } from "../support/property.ts";

/** Draws from an arbitrary with a command's own `Random`, so that the command's seed decides. */
export function draw(random, arbitrary) {
  const nextInt = (min, max) => min + random.below(max - min + 1);
  const nextBigInt = (min, max) => {
    let bits = 0n;
    for (let left = max - min; left > 0n; left >>= 24n) {
      bits = bits << 24n | BigInt(random.below(2 ** 24));
    }
    return min + bits % (max - min + 1n);
  };
  // A clone is only for shrinking, which is done on the seed instead.
  return arbitrary.generate({ nextInt, nextBigInt, clone() {} }, undefined).value;
}

export function integerRange(type, target) {
  const bytes = SCALARS[type.kind] === "word" ? WORD[target] : SCALARS[type.kind];
  const isSigned = type.kind.startsWith("i");
  const max = 2n ** BigInt((type.width ?? 8 * bytes) - (isSigned ? 1 : 0)) - 1n;
  const safe = BigInt(Number.MAX_SAFE_INTEGER);
  if (max > safe && !isBigInt(type)) return [isSigned ? -safe : 0n, safe];
  return [isSigned ? -max - 1n : 0n, max];
}

/** Where a byte, a word, a small integer of the engine's or an exact double ends. */
const CARRIES = [7n, 8n, 15n, 16n, 30n, 31n, 32n, 53n, 63n, 64n]
  .flatMap((bits) => [(1n << bits) - 1n, 1n << bits, -(1n << bits), -(1n << bits) - 1n]);
const integersByRange = new Map();

export function integersIn([min, max]) {
  const key = `${min} ${max}`;
  if (!integersByRange.has(key)) {
    const inside = (list) => list.filter((value) => value >= min && value <= max);
    const arbitrary = weighted(
      [5, fc.bigInt({ min: 0n, max: max < 127n ? max : 127n })],
      [2, fc.constantFrom(...inside([min, max, min + 1n, max - 1n, -1n]))],
      [1, fc.constantFrom(0n, ...inside(CARRIES))],
      [2, fc.bigInt({ min, max })],
    );
    integersByRange.set(key, arbitrary);
  }
  return integersByRange.get(key);
}

export const LARGEST_F32 = 2 ** 128 - 2 ** 104;
const floats = (any, ...ends) =>
  weighted(
    [4, fc.constantFrom(0, 1.5, -2.25, 1024)],
    [3, fc.constantFrom(-0, NaN, ...[Infinity, ...ends].flatMap((end) => [end, -end]))],
    [3, any],
  );
export const FLOATS = {
  f32: floats(fc.float(), LARGEST_F32, 2 ** -149),
  f64: floats(fc.double(), Number.MAX_VALUE, Number.MIN_VALUE, 2 ** 128, 2 ** 53),
};

const codes = (min, max) => fc.integer({ min, max });
// The ends of each UTF-8 length, and of the surrogates. U+FF5E sorts before U+1F980 by code point,
// and after it by UTF-16 unit.
const EDGES = [1, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xe000, 0xfeff, 0xffff, 0x10000, 0x10ffff];
/** No NUL, which a C string cannot hold, and no line break, which would split a listing. */
export const character = weighted(
  [4, codes(0x61, 0x63)],
  [4, fc.constantFrom(...EDGES, 0xff5e, 0x1f980)],
  [1, codes(0x20, 0x7f)],
  [1, codes(0x80, 0xd7ff)],
  [1, codes(0xe000, 0x10ffff)],
).map((code) => String.fromCodePoint(code));

const filler = (length) => "abcdefg".repeat(length / 7 + 1).slice(0, length);
/** Text of 32 bytes is copied in a loop, of 128 has no codec kept, and of 4096 no short cut. */
const textLength = weighted([30, around(32)], [8, around(128)], [1, around(4096)]);
export const text = weighted(
  [2, fc.constantFrom("", "a", "ab")],
  [5, fc.array(character, { maxLength: 4 }).map((characters) => characters.join(""))],
  [1, textLength.map(filler)],
  [1, fc.tuple(textLength, character).map(([length, last]) => filler(length - 2) + last)],
);
