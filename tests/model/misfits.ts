// Values that do not fit a type. Each kind has the types that it suits, and its values for one.
import {
  isBigInt,
  isFloat,
  isInteger,
  isSequence,
  isText,
  isUnsized,
  partType,
} from "../reference/types.ts";
import { defaultOf, parseLeaf, plain } from "../reference/values.ts";
import { integerRange, LARGEST_F32 } from "./leaf_arbitraries.ts";

export const roomOf = ({ size, terminated }) => terminated ? size - 1 : size;

const isWrapper = ({ kind }) => ["box", "vec", "evolveBox", "option", "resource"].includes(kind);

/** Whether anything at all is a value of `type`, so that nothing can misfit. */
export function takesAnything(type) {
  return isWrapper(type) ? takesAnything(partType(type)) : type.kind === "host";
}

/** What JavaScript would be glad to convert. */
function lookalikes(type) {
  if (type.kind === "option") return lookalikes(partType(type)).filter((it) => it !== null);
  if (isWrapper(type) || type.kind === "string") return lookalikes(partType(type));
  if (type.kind === "ptr" || type.kind === "ref") return ["8", true];
  if (isBigInt(type)) return [1, "1", null];
  if (isInteger(type) || isFloat(type)) return ["1", 1n, true, null, undefined, [1]];
  if (type.kind === "bool") return [0, 1, "true", null];
  if (type.kind === "unit") return [0, null, ""];
  return isSequence(type) ? ["ab", 2, {}, null] : [7, null, undefined];
}

/** Just past an end, where the value would wrap to the other, and far past it. */
function beyond(type, target, end) {
  const [min, max] = integerRange(type, target);
  const past = [1n, max - min + 1n, 2n ** 32n, 2n ** 64n];
  return past.map((by) => parseLeaf(type, String(end === "max" ? max + by : min - by)));
}

// The first is halfway to the next power of two, and so the least that rounds to infinity.
const PAST_F32 = [LARGEST_F32 + 2 ** 103, 2 ** 128, Number.MAX_VALUE];

/** Too short, and too long by elements that would fit. */
function wrongLengths({ inner, length }) {
  const isSimple = isInteger(inner) || isFloat(inner) || inner.kind === "bool";
  const element = isSimple ? plain(defaultOf(inner)) : 0;
  return [length + 1, length - 1, 0, 2 * length + 2].filter((it) => it >= 0 && it !== length)
    .map((count) => Array(count).fill(element));
}

const holdsNoNul = ({ kind }) => kind === "cstr" || kind === "chars";

export const MISFITS = {
  type: {
    suits: (type) => !isUnsized(type) && !takesAnything(type),
    values: (type) => [Symbol(), ...lookalikes(type)],
  },
  range: {
    suits: (type) => isInteger(type) || type.kind === "f32",
    values: (type, target) => isFloat(type) ? PAST_F32 : beyond(type, target, "max"),
  },
  negative: {
    suits: (type) => isInteger(type) || type.kind === "f32",
    values(type, target) {
      if (isFloat(type)) return PAST_F32.map((value) => -value);
      // A module gives a high address as a negative i32, which a pointer takes.
      return type.kind === "ptr" ? [-(2 ** 31) - 1] : beyond(type, target, "min");
    },
  },
  fraction: {
    suits: (type) => isInteger(type) && !isBigInt(type),
    values: () => [0.5, -0.5, Number.MIN_VALUE, NaN, Infinity, -Infinity],
  },
  missing: {
    suits: (type) => type.kind === "struct" && type.fields.length > 0,
    values: () => [{}, { other: 1 }],
  },
  length: {
    suits: (type) => ["array", "chars", "char"].includes(type.kind),
    values(type) {
      if (type.kind === "array") return wrongLengths(type);
      if (type.kind === "char") return ["", "ab", "🦀a", "e\u0301"];
      const room = roomOf(type);
      return ["x".repeat(room + 1), "x".repeat(Math.max(room - 1, 0)) + "é"];
    },
  },
  surrogate: {
    suits: (type) => isText(type) || type.kind === "char" || type.kind === "chars",
    values: (type) => [
      ...["\ud800", "\udbff", "\udc00", "\udfff", "a\ud800", "\udc00\ud800"],
      ...holdsNoNul(type) ? ["\0", "a\0", "\0b"] : [],
    ],
  },
  variant: {
    suits: (type) => type.kind === "enum",
    values: (type) => ["Z", "a", "", "toString", "0"].map((tag) => type.bare ? tag : { tag }),
  },
};

/** Never null, which may be the None of an option around the place. */
export function misfitValue(kind, type, target, choice = 0) {
  const values = MISFITS[kind].values(type, target).filter((value) => value !== null);
  return values[choice % values.length];
}
