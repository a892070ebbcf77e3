// Random values of a type, as literals, and ways to spoil them.
import { handlesIn } from "../reference/ownership.ts";
import {
  fieldTypes,
  isFloat,
  isUnsized,
  leaf,
  partType,
  reachesKind,
  SCALARS,
} from "../reference/types.ts";
import { show, utf8 } from "../reference/values.ts";
import { character, draw, FLOATS, integerRange, integersIn, text } from "./leaf_arbitraries.ts";
import { MISFITS, roomOf, takesAnything } from "./misfits.ts";

export { MISFITS };

const DEEPEST_RECURSION = 7;

function integerOf({ random, world }, type) {
  return String(draw(random, integersIn(integerRange(type, world.target))));
}

function unionOf(planner, type) {
  const field = planner.random.below(type.fields.length);
  const { kind, length, width } = partType(type, field);
  const bits = 0x0123456789abcdef_fedcba9876543210n * BigInt(planner.random.below(1000));
  return { field, bits: String(BigInt.asUintN(width ?? 8 * (length ?? SCALARS[kind]), bits)) };
}

/** As much of a text as fits, and at times enough more to fill the room. */
function charsOf({ random }, type) {
  const fitting = [...draw(random, text)].slice(0, roomOf(type));
  const spare = () => roomOf(type) - utf8(fitting.join("")).length;
  while (spare() < 0) fitting.pop();
  return fitting.join("") + "x".repeat(random.chance(25) ? spare() : 0);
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
  const mayBeHandle = ["box", "vec", "evolveBox"].includes(type.kind);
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
    case "vec":
    case "evolveBox":
    case "string":
    case "resource":
      return repeated(1);
    case "union":
      return unionOf(planner, type);
    case "str":
    case "cstr":
      return draw(random, text) + (type.kind === "str" && random.chance(5) ? "\0" : "");
    case "ref":
      return random.chance(30) ? "0" : integerOf(planner, leaf("ptr"));
    case "chars":
      return charsOf(planner, type);
    case "char":
      return random.chance(5) ? "\0" : draw(random, character);
    case "bool":
      return random.pick(["false", "true"]);
    case "unit":
      return "";
    case "host":
      return planner.name("js");
    default:
      return isFloat(type) ? show(draw(random, FLOATS[type.kind])) : integerOf(planner, type);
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

const put = (literalFor) => (site) => () => site.holder[site.key] = literalFor(site);

/** Makes one of the changes of one of the lists, and tells whether there was any. */
function spoil(random, ways) {
  const way = random.pick(ways.filter((changes) => changes.length > 0));
  if (way) random.pick(way)();
  return way !== undefined;
}

/** Puts one part that does not fit into the value that a step or callback writes. */
export function addMisfit({ random }, writer) {
  const sites = sitesOf(writer, "value", writer.valueType);
  const ways = Object.entries(MISFITS).map(([misfit, { suits }]) =>
    sites.filter(({ type }) => suits(type)).map(put(() => ({ misfit, choice: random.below(1000) })))
  );
  return spoil(random, ways);
}

/** The same for a handle that is from another allocator, moved twice or dead. */
export function addBadHandle(planner, writer) {
  const sites = sitesOf(writer, "value", writer.valueType)
    .filter(({ type }) => !isUnsized(type) && !takesAnything(type));
  const moves = sites.filter(({ holder, key }) => holder[key].handle);
  const isForeignable = ({ holder, key, type }) =>
    type.kind === "box" && !reachesKind(type, "resource", "host") &&
    handlesIn(holder[key]).length === 0;
  return spoil(planner.random, [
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
  ]);
}
