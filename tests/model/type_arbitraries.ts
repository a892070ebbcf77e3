import fc from "fast-check";
import {
  array,
  box,
  evolving,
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
} from "../reference/types.ts";

const scalar = fc.constantFrom(...Object.keys(SCALARS)).map(leaf);
const unsigned = fc.constantFrom("u8", "u16", "u32", "u64", "u128").map(leaf);
const listOf = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength });
const weighted = (...choices) =>
  fc.oneof(
    { withCrossShrink: true },
    ...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })),
  );

const union = listOf(
  fc.oneof(unsigned, fc.nat(9).map((length) => array(leaf("u8"), length))),
  1,
  3,
).map((fields) => ({ kind: "union", fields }));

const bareEnum = fc.tuple(fc.constantFrom("C", "u8", "u16", "u32"), listOf(fc.constant([]), 1, 4))
  .map(([repr, variants]) => ({ kind: "enum", repr, variants, bare: true }));

/** Null must mean one thing, so an option's payload may not itself read as null. */
function optionOf(inner) {
  const readsAsNull = (type) =>
    type.kind === "option" || (type.kind === "evolveBox" && type.stages.some(readsAsNull)) ||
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

const SELF = leaf("self");
const RECURSIVE_SHAPES = [
  (item) => struct([item, option(box(SELF))], { recursive: true }),
  (item) => struct([option(box(SELF)), item, option(box(SELF))], { recursive: true }),
  (item) => struct([box(slice(SELF)), item], { recursive: true }),
  (item) => ({ kind: "enum", repr: "u8", variants: [[], [box(SELF), item]], recursive: true }),
];

/** `rustOnly` leaves out what a Rust `Box` program has no counterpart for, and `plain` all owners. */
function typeOfDepth(depth, flavour) {
  const { rustOnly, plain } = flavour;
  const extra = (weight) => rustOnly ? 0 : weight;
  const owning = (weight) => plain ? 0 : weight;
  const leaves = weighted(
    [30, scalar],
    [owning(30), fc.constant(TRACER)],
    [owning(12), fc.constant(box(TRACER))],
    [owning(3), fc.constant(resource(leaf("unit"), true))],
    [owning(4), fc.constantFrom(box(leaf("str")), box(leaf("cstr")))],
    [owning(rustOnly ? 1 : 6), fc.constant(STRING)],
    [3, bareEnum],
    [extra(3), union],
    [owning(extra(3)), fc.constantFrom(leaf("host"), box(leaf("host")))],
    [owning(extra(1)), fc.constant(box(leaf("any")))],
  );
  if (depth === 0) return leaves;

  const part = typeOfDepth(depth - 1, flavour);
  const packed = fc.constantFrom(1, 2, 4).map((packed) => ({ packed }));
  const aligned = fc.constantFrom(2, 8, 16, 64).map((align) => ({ align }));
  const options = weighted([6, fc.constant({})], [extra(2), packed], [1, aligned]);
  const repr = fc.constantFrom("C", "u8", "u16", "u32", "C, u8", "C, u16");
  const evolveBox = fc.tuple(listOf(part, 1, 3), fc.nat(2))
    .map(([stages, position]) => evolving("evolveBox", stages, position % stages.length));
  const recursive = fc.tuple(fc.constantFrom(...RECURSIVE_SHAPES), leaves)
    .map(([shape, item]) => shape(item));
  return weighted(
    [depth > 1 ? 10 : 60, leaves],
    [28, fc.tuple(listOf(part, 0, 4), options).map(structOf)],
    [3, fc.tuple(listOf(scalar, 1, 4), packed).map(structOf)],
    [12, fc.tuple(repr, listOf(listOf(part, 0, 3), 1, 3)).map(enumOf)],
    [10, fc.tuple(part, fc.nat(3)).map(([inner, length]) => array(inner, length))],
    [8, part.map(optionOf)],
    [owning(4), part.map((inner) => option(box(optionOf(inner).inner)))],
    [owning(8), part.map(box)],
    [owning(6), part.map((inner) => box(slice(inner)))],
    [owning(8), fc.tuple(part, fc.nat(5).map((n) => n === 5)).map(resourceOf)],
    [owning(6), recursive],
    [owning(extra(3)), evolveBox],
  );
}

export function typeArbitrary({ rustOnly = false } = {}) {
  return weighted(
    [5, typeOfDepth(2, { rustOnly })],
    [2, typeOfDepth(3, { rustOnly })],
    // Plain data has fast paths of its own.
    [3, typeOfDepth(2, { rustOnly, plain: true })],
  );
}

/** The few types that one program works with. Sharing them lets handles fit into other values. */
export function poolArbitrary(options) {
  return listOf(typeArbitrary(options), 1, 3);
}
