// Random modules for the layout command. Each record has the `label` that the command must give it.
import fc from "fast-check";
import {
  array,
  box,
  chars,
  isUnsized,
  leaf,
  option,
  ref,
  slice,
  struct,
} from "../reference/types.ts";
import { folderOf } from "../support/files.ts";
import { weighted } from "../support/property.ts";
import { pointerTo } from "../model/c_type_arbitraries.ts";
import { Random } from "../model/random.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";
import { descriptorOf, isDeclared, isRecord, seen } from "./named_types.ts";
import { anyName } from "./names.ts";

export const anyTarget = fc.constantFrom("native64", "wasm32");

const WRAPPERS = [
  (inner) => array(inner, 2),
  (inner) => struct([inner]),
  (inner) => option(struct([leaf("u8"), inner])),
  (inner) => box(slice(inner)),
  box,
  ref,
];
const wrappers = fc.array(fc.constantFrom(...WRAPPERS), { maxLength: 3 });
const wrapped = (type, wrappers) => wrappers.reduce((inner, wrap) => wrap(inner), type);
/** C's declarators are hardest where arrays and pointers alternate. */
const nested = fc.tuple(fc.oneof(fc.constantFrom(chars(3, true), leaf("ptr")), pointerTo), wrappers)
  .map(([inner, wrappers]) => wrapped(inner, wrappers));
const recursive = fc.tuple(wrappers, fc.constantFrom(box, ref), wrappers)
  .map(([inside, pointer, outside]) =>
    struct([wrapped(pointer(wrapped(leaf("self"), inside)), outside)], { recursive: true })
  );
const usual = weighted([2, typeArbitrary({ growable: true })], [1, typeArbitrary({ cOnly: true })]);
const sized = weighted([8, usual], [1, nested], [1, recursive]);
const unsized = fc.oneof(usual.map(slice), fc.constantFrom(leaf("str"), leaf("cstr")));

const capitalized = (name) => name.replace(/(^|_)(.)/gu, (_, __, first) => first.toUpperCase());
const shortened = (name) => [...name].slice(0, 64).join("");

/** Gives out the names of a pool in turn, so that those of one record differ. */
class Namer {
  #pool;
  #random;

  constructor(pool, seed) {
    [this.#pool, this.#random] = [pool, new Random(seed)];
  }

  #take(count, unless) {
    const pool = this.#pool.filter((name) => name !== unless);
    const start = this.#random.below(pool.length);
    return Array.from({ length: count }, (_, at) => pool[(start + at) % pool.length])
      .map((name, at) => at < pool.length ? name : `${name}_x${at}`);
  }

  /** A copy of an exported type. What lies in an array or behind a pointer is its `Item`. */
  root(type, name) {
    return this.#named(type, isDeclared(seen(type)) && !type.width ? name : `${name}Item`);
  }

  #named(type, place, whole) {
    if (type.kind === "self") return whole;
    const copy = { ...type };
    if (type.stages) copy.stages = type.stages.map((stage) => this.#named(stage, place, whole));
    for (const key of ["inner", "to"]) copy[key] &&= this.#named(type[key], place, whole);
    if (!isRecord(type)) return copy;

    if (this.#random.chance(25)) [copy.given] = this.#take(1, "");
    copy.label = copy.given ?? place;
    const lists = type.variants ?? [type.fields];
    copy.names = lists.map(({ length }) => this.#take(length, type.variants && "tag"));
    copy.variantNames = type.variants && this.#take(lists.length);
    const named = lists.map((fields, tag) =>
      fields.map((field, at) => {
        const step = (type.variants ? `${copy.variantNames[tag]}_` : "") + copy.names[tag][at];
        const place = shortened(copy.label + capitalized(step));
        return this.#named(field, place, type.recursive ? copy : whole);
      })
    );
    return Object.assign(copy, type.variants ? { variants: named } : { fields: named[0] });
  }
}

/**
 * `exports` is what a module has, by name. `roots` are the [name, type] that the command shows for
 * them, and `steps` the name of its list of stages, the types, and the stem of its constants.
 */
function moduleOf(types, stages, [stepsName, stem], pool, seed) {
  const namer = new Namer(pool, seed);
  const [exports, roots] = [{}, []];
  for (const [at, type] of types.entries()) {
    const name = `T${at}${isUnsized(type) ? "Box" : ""}`;
    const named = exports[`T${at}`] = namer.root(type, name);
    roots.push([name, isUnsized(type) ? box(named) : named]);
  }
  // A second name for a type, which the module lists after the first.
  if (seed % 2 && !isUnsized(types[0])) roots.push(["the same", exports["the same"] = exports.T0]);
  if (stages.length === 0) return { exports, roots };
  const stageRoots = stages.map((type, at) => {
    const name = `${stepsName}Stage${at}`;
    return [name, namer.root(type, name)];
  });
  exports[stepsName] = { kind: "stages", stages: stageRoots.map(([, type]) => type) };
  return { exports, roots, steps: { name: stepsName, stem, roots: stageRoots } };
}

const STEPS = [["mySteps", "MY_STEPS"], ["V2Steps", "V2_STEPS"], ["IOSteps", "IOSTEPS"]];

/** Modules are often small, since what one type needs must be there with no other to ask for it. */
export function modules(more = sized) {
  const type = weighted([12, sized], [2, more], [1, unsized]);
  return fc.noBias(fc.tuple(
    fc.oneof(type.map((only) => [only]), fc.array(type, { minLength: 4, maxLength: 9 })),
    fc.oneof(fc.constant([]), fc.array(usual, { maxLength: 3 })),
    fc.constantFrom(...STEPS),
    fc.uniqueArray(anyName, { minLength: 8, maxLength: 12 }),
    fc.nat(),
  )).map((parts) => moduleOf(...parts));
}

/** Calls `use` with the path of a module that exports these values. */
export async function withExports(values, use) {
  globalThis.exported = Object.values(values);
  const lines = Object.keys(values).map((name, at) =>
    `const v${at} = exported[${at}]; export { v${at} as ${JSON.stringify(name)} };`
  );
  using folder = folderOf({ "types.mjs": lines.join("\n") });
  return await use(folder.file("types.mjs"), folder);
}

/** The same for types. */
export function withTypes(types, use) {
  const entries = Object.entries(types).map(([name, type]) => [name, descriptorOf(type)]);
  return withExports(Object.fromEntries(entries), use);
}
