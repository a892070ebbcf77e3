// Random values of a type, as literals, and ways to spoil them.
import { WORD } from "../reference/layout.ts";
import { handlesIn } from "../reference/ownership.ts";
import {
  fieldTypes,
  isBigInt,
  isFloat,
  isInteger,
  isText,
  isUnsized,
  leaf,
  partType,
  reachesKind,
  SCALARS,
} from "../reference/types.ts";
import { parseLeaf, utf8 } from "../reference/values.ts";

const FLOATS = ["0", "1.5", "-2.25", "1024", "-0", "NaN", "Infinity"];
// U+FF5E sorts before U+1F980 by code point, and after it by UTF-16 unit.
const CHARS = ["a", "b", "é", "\uff5e", "🦀"];
const TEXTS = ["", "a", "ab", "grüße", "\ufeffmark", "\uff5e", "🦀", "long enough ".repeat(6)];
const DEEPEST_RECURSION = 7;

function integerRange(type, target) {
  const bytes = SCALARS[type.kind] === "word" ? WORD[target] : SCALARS[type.kind];
  const isSigned = type.kind.startsWith("i");
  const max = 2n ** BigInt((type.width ?? 8 * bytes) - (isSigned ? 1 : 0)) - 1n;
  const safe = BigInt(Number.MAX_SAFE_INTEGER);
  if (max > safe && !isBigInt(type)) return [isSigned ? -safe : 0n, safe];
  return [isSigned ? -max - 1n : 0n, max];
}

function integerOf(planner, type) {
  const [min, max] = integerRange(type, planner.world.target);
  const small = BigInt(planner.random.below(128)) % (max + 1n);
  return String(planner.random.chance(25) ? planner.random.pick([min, max, max / 3n]) : small);
}

function unionOf(planner, type) {
  const field = planner.random.below(type.fields.length);
  const { kind, length, width } = partType(type, field);
  const bits = 0x0123456789abcdef_fedcba9876543210n * BigInt(planner.random.below(1000));
  return { field, bits: String(BigInt.asUintN(width ?? 8 * (length ?? SCALARS[kind]), bits)) };
}

const roomOf = ({ size, terminated }) => terminated ? size - 1 : size;

function charsOf(planner, type) {
  const texts = [...TEXTS, "x".repeat(roomOf(type))];
  return planner.random.pick(texts.filter((text) => utf8(text).length <= roomOf(type)));
}

/** `length` fixes the length of a slice at the top. */
export function literalOf(planner, type, { length, depth = 0 } = {}) {
  const { random } = planner;
  const part = (type) => literalOf(planner, type, { depth: depth + 1 });
  const repeated = (length) => Array.from({ length }, () => part(partType(type)));
  const below = (limit) => depth > DEEPEST_RECURSION ? 0 : random.below(limit);

  const moved = random.chance(65) && planner.movable(type);
  if (moved) return { handle: moved };
  const needsHandle = type.inner?.kind === "any";
  const mayBeHandle = type.kind === "box" || type.kind === "evolveBox";
  if (needsHandle || (mayBeHandle && depth < 3 && random.chance(12))) {
    return { handle: planner.claim(planner.make(type, { depth: depth + 1 })) };
  }
  switch (type.kind) {
    case "struct":
      return fieldTypes(type).map(part);
    case "enum": {
      const tag = below(type.variants.length);
      return { tag, parts: fieldTypes(type, tag).map(part) };
    }
    case "option":
      return below(3) > 0 ? { tag: 1, parts: repeated(1) } : { tag: 0, parts: [] };
    case "array":
      return repeated(type.length);
    case "slice":
      return repeated(length ?? below(depth === 0 ? 6 : 3));
    case "box":
    case "evolveBox":
    case "string":
    case "resource":
      return repeated(1);
    case "union":
      return unionOf(planner, type);
    case "str":
    case "cstr":
      return random.pick(TEXTS);
    case "ref":
      return random.chance(30) ? "0" : integerOf(planner, leaf("ptr"));
    case "chars":
      return charsOf(planner, type);
    case "char":
      return random.pick(CHARS);
    case "bool":
      return random.pick(["false", "true"]);
    case "unit":
      return "";
    case "host":
      return planner.name("js");
    default:
      return isFloat(type) ? random.pick(FLOATS) : integerOf(planner, type);
  }
}

/** Every place in `holder[key]` that holds a literal, as { holder, key, type }. */
function sitesOf(holder, key, type) {
  const literal = holder[key];
  const parts = Array.isArray(literal) ? literal : literal.parts ?? [];
  const inner = parts.flatMap((_, index) =>
    sitesOf(parts, index, partType(type, index, literal.tag))
  );
  return [...inner, { holder, key, type }];
}

/** Whether anything at all is a value of `type`, so that nothing can misfit. */
function takesAnything(type) {
  const isWrapper = ["box", "evolveBox", "option", "resource"].includes(type.kind);
  return isWrapper ? takesAnything(partType(type)) : type.kind === "host";
}

const beyond = (end, step) => (type, target) =>
  parseLeaf(type, String(integerRange(type, target)[end] + step));

/** Bad values: the types that each one suits, and the JavaScript value for one of those. */
export const MISFITS = {
  type: { suits: (type) => !isUnsized(type) && !takesAnything(type), valueFor: () => Symbol() },
  range: { suits: isInteger, valueFor: beyond(1, 1n) },
  negative: {
    suits: isInteger,
    // A module gives a high address as a negative i32, which a pointer takes.
    valueFor: (type, target) => type.kind === "ptr" ? -(2 ** 31) - 1 : beyond(0, -1n)(type, target),
  },
  fraction: { suits: (type) => isInteger(type) && !isBigInt(type), valueFor: () => 1.5 },
  missing: {
    suits: (type) => type.kind === "struct" && type.fields.length > 0,
    valueFor: () => ({}),
  },
  length: {
    suits: (type) => type.length > 0 || type.kind === "chars",
    valueFor: (type) => type.kind === "chars" ? "x".repeat(roomOf(type) + 1) : [],
  },
  surrogate: {
    suits: (type) => isText(type) || type.kind === "char" || type.kind === "chars",
    valueFor: () => "\ud800",
  },
  variant: {
    suits: (type) => type.kind === "enum",
    valueFor: (type) => type.bare ? "Z" : { tag: "Z" },
  },
};

/** Puts one bad part into the value that a step or callback writes, if there is a place for one. */
export function spoil(planner, writer) {
  const { random } = planner;
  const all = sitesOf(writer, "value", writer.valueType);
  const sites = all.filter(({ type }) => !isUnsized(type) && !takesAnything(type));
  const moves = sites.filter(({ holder, key }) => holder[key].handle);
  const isForeignable = ({ holder, key, type }) =>
    type.kind === "box" && !reachesKind(type, "resource", "host") &&
    handlesIn(holder[key]).length === 0;
  const put = (literalFor) => (site) => () => site.holder[site.key] = literalFor(site);
  const ways = [
    ...Object.entries(MISFITS).map(([misfit, { suits }]) =>
      all.filter(({ type }) => suits(type)).map(put(() => ({ misfit })))
    ),
    sites.filter(isForeignable).map(
      put(({ holder, key }) => ({ misfit: "foreign", value: holder[key] })),
    ),
    moves.flatMap((move) =>
      sites.filter((site) => site !== move && site.type === move.type)
        .map(put(() => move.holder[move.key]))
    ),
    moves.map(({ holder, key }) => holder[key].handle)
      .filter((name) => planner.world.handles.has(name))
      .map((name) => () => planner.emit({ op: "move", ...planner.on(name) })),
  ];
  const way = random.pick(ways.filter((choices) => choices.length > 0));
  if (way) random.pick(way)();
}
