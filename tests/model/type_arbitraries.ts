import fc from "fast-check";
import {
  array,
  box,
  CSTRING,
  evolving,
  GROWABLE_STRING,
  isCloneable,
  leaf,
  option,
  reaches,
  reachesKind,
  resource,
  SCALARS,
  slice,
  STRING,
  struct,
  TRACER,
  vec,
} from "../reference/types.ts";
import { weighted } from "../support/property.ts";
import {
  alignedField,
  bitfield,
  charArray,
  integerBits,
  networkOrder,
  pointerTo,
  valuedEnum,
  valuesArbitrary,
} from "./c_type_arbitraries.ts";

const scalar = fc.constantFrom(...Object.keys(SCALARS)).map(leaf);
const unsigned = fc.constantFrom("u8", "u16", "u32", "u64", "u128").map(leaf);
const listOf = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength });

const bytes = fc.nat(9).map((length) => array(leaf("u8"), length));
const unionOf = (field) => listOf(field, 1, 3).map((fields) => ({ kind: "union", fields }));

const bareEnum = fc.tuple(fc.constantFrom("C", "u8", "u16", "u32"), listOf(fc.constant([]), 1, 4))
  .map(([repr, variants]) => ({ kind: "enum", repr, variants, bare: true }));

/** Null must mean one thing, so an option's payload may not itself read as null. */
function optionOf(inner) {
  const readsAsNull = (type) =>
    type.kind === "option" || type.kind === "ref" ||
    (type.kind === "evolveBox" && type.stages.some(readsAsNull)) ||
    (["box", "resource"].includes(type.kind) && readsAsNull(type.inner));
  return option(readsAsNull(inner) ? struct([inner]) : inner);
}

/** Whether what `read()` gives can be written back. */
export function roundTrips(type) {
  return !reachesKind(type, "union", "any", "host");
}

function resourceOf([inner, unique]) {
  return resource(inner, !unique && isCloneable(inner) && roundTrips(inner));
}

function structOf([fields, options]) {
  const holdsAligned = reaches(struct(fields), (type) => type.align !== undefined);
  return struct(fields, options.packed && holdsAligned ? {} : options);
}

function enumOf([repr, variants]) {
  const hasFields = variants.some((fields) => fields.length > 0);
  return { kind: "enum", repr: hasFields ? repr : repr.replace("C, ", ""), variants };
}

function withValues(type) {
  return valuesArbitrary(type.repr, type.variants.length).map((values) => ({ ...type, values }));
}

const SELF = leaf("self");
const RECURSIVE_SHAPES = [
  (item) => struct([item, option(box(SELF))], { recursive: true }),
  (item) => struct([option(box(SELF)), item, option(box(SELF))], { recursive: true }),
  (item) => struct([box(slice(SELF)), item], { recursive: true }),
  (item) => ({ kind: "enum", repr: "u8", variants: [[], [box(SELF), item]], recursive: true }),
];

/**
 * `rustOnly` leaves out what a Rust `Box` program has no counterpart for, `rustLayouts` the fields
 * that Rust cannot declare, `plain` all owners, and `cOnly` all owners but C's strings.
 * `growable` adds `t.vec` and `t.growableString`.
 */
function typeOfDepth(depth, flavour) {
  const { rustOnly, rustLayouts, plain, cOnly } = flavour;
  const extra = (weight) => rustOnly ? 0 : weight;
  const owning = (weight) => plain || cOnly ? 0 : weight;
  const growing = (weight) => flavour.growable ? owning(weight) : 0;
  const fromC = (weight) => cOnly ? 3 * weight : weight;
  const cField = (weight) => rustOnly || rustLayouts ? 0 : fromC(weight);
  const unionBits = integerBits("u8", "u32", "u64");
  const leaves = weighted(
    [30, scalar],
    [owning(30), fc.constant(TRACER)],
    [owning(12), fc.constant(box(TRACER))],
    [owning(3), fc.constant(resource(leaf("unit"), true))],
    [owning(4), fc.constantFrom(box(leaf("str")), box(leaf("cstr")))],
    [owning(rustOnly ? 1 : 6), fc.constant(STRING)],
    [growing(4), fc.constant(GROWABLE_STRING)],
    [growing(4), fc.constantFrom(TRACER, leaf("u8"), leaf("f32"), leaf("unit")).map(vec)],
    [3, bareEnum],
    [fromC(3), valuedEnum],
    [extra(fromC(3)), charArray],
    [extra(fromC(3)), pointerTo],
    [extra(fromC(3)), networkOrder],
    [plain ? 0 : extra(fromC(2)), fc.constantFrom(CSTRING, option(CSTRING))],
    [extra(3), unionOf(weighted([3, unsigned], [3, bytes], [cField(1), unionBits]))],
    [owning(extra(3)), fc.constantFrom(leaf("host"), box(leaf("host")))],
    [owning(extra(1)), fc.constant(box(leaf("any")))],
  );
  if (depth === 0) return leaves;

  const part = typeOfDepth(depth - 1, flavour);
  const field = weighted([20, part], [cField(2), bitfield], [cField(1), alignedField(part)]);
  const packed = fc.constantFrom(1, 2, 4).map((packed) => ({ packed }));
  const aligned = fc.constantFrom(2, 8, 16, 64).map((align) => ({ align }));
  const options = weighted([6, fc.constant({})], [extra(2), packed], [1, aligned]);
  const repr = fc.constantFrom("C", "u8", "u16", "u32", "C, u8", "C, u16");
  const evolveBox = fc.tuple(listOf(part, 1, 3), fc.nat(2))
    .map(([stages, position]) => evolving("evolveBox", stages, position % stages.length));
  const recursive = fc.tuple(fc.constantFrom(...RECURSIVE_SHAPES), leaves)
    .map(([shape, item]) => shape(item));
  const enumeration = fc.tuple(repr, listOf(listOf(field, 0, 3), 1, 3)).map(enumOf);
  const flags = listOf(weighted([3, bitfield], [1, leaves]), 2, 6);
  return weighted(
    [depth > 1 ? 10 : 60, leaves],
    [28, fc.tuple(listOf(field, 0, 4), options).map(structOf)],
    [3, fc.tuple(listOf(scalar, 1, 4), packed).map(structOf)],
    [cField(8), fc.tuple(flags, options).map(structOf)],
    [12, enumeration],
    [fromC(3), enumeration.chain(withValues)],
    [10, fc.tuple(part, fc.nat(3)).map(([inner, length]) => array(inner, length))],
    [8, part.map(optionOf)],
    [owning(4), part.map((inner) => option(box(optionOf(inner).inner)))],
    [owning(8), part.map(box)],
    [owning(6), part.map((inner) => box(slice(inner)))],
    [owning(8), fc.tuple(part, fc.nat(5).map((n) => n === 5)).map(resourceOf)],
    [owning(6), recursive],
    [growing(8), part.map(vec)],
    [growing(1), leaves.map((item) => struct([item, vec(SELF)], { recursive: true }))],
    [owning(extra(3)), evolveBox],
  );
}

export function typeArbitrary(flavour = {}) {
  return weighted(
    [5, typeOfDepth(2, flavour)],
    [2, typeOfDepth(3, flavour)],
    // Plain data has fast paths of its own.
    [3, typeOfDepth(2, { ...flavour, plain: true })],
  );
}

/** The few types that one program works with. Sharing them lets handles fit into other values. */
export function poolArbitrary(options) {
  return listOf(typeArbitrary({ growable: true, ...options }), 1, 3);
}
