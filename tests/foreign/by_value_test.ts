// `structDescriptor` against the interpreter's layouts, and the registers that C's ABI gives them.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, t } from "../../mod.ts";
import { structDescriptor } from "@evolvebox/core/ffi";
import { layout, tagType } from "../reference/layout.ts";
import { array, bigEndian, bits, chars, leaf, option, ref, struct } from "../reference/types.ts";
import { property } from "../support/property.ts";
import { Descriptors } from "../model/descriptors.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { C_LIBRARY } from "./c_library.ts";

const times = (length, make) => Array.from({ length }, (_, index) => make(index));

const layoutOf = (type) => layout(type, "native64");
const describeForDeno = (type) => structDescriptor(new Descriptors().of(type));

const NUMBERS = [
  "u8",
  "u16",
  "u32",
  "u64",
  "usize",
  "i8",
  "i16",
  "i32",
  "i64",
  "f32",
  "f64",
  "bool",
];
/** Types that Deno has a name for, each with the entries that stand for it. */
const NAMED = [
  ...NUMBERS.map((kind) => [leaf(kind), [kind]]),
  [leaf("char"), ["u32"]],
  [leaf("ptr"), ["pointer"]],
  [ref(leaf("u8")), ["pointer"]],
  [chars(3, true), ["u8", "u8", "u8"]],
  [bigEndian(leaf("f32")), ["u32"]],
  [bigEndian(leaf("i16")), ["u16"]],
  [{ kind: "enum", repr: "i16", variants: [[], []], bare: true }, ["i16"]],
];
const few = (item) => fc.array(item, { minLength: 1, maxLength: 3 });
const structOf = (parts) => [
  struct([leaf("unit"), ...parts.map(([type]) => type)]),
  [{ struct: parts.flatMap(([, entries]) => entries) }],
];
const { named } = fc.letrec((tie) => ({
  named: fc.oneof(
    { maxDepth: 2 },
    oneOf(...NAMED),
    few(tie("named")).map(structOf),
    fc.tuple(tie("named"), fc.integer({ min: 1, max: 3 }))
      .map((
        [[type, entries], length],
      ) => [array(type, length), times(length, () => entries).flat()]),
  ),
}));

property("structs and arrays are described field by field, and a bare number is named", 80, [
  fc.noBias(named),
], ([type, entries]) => {
  assert.deepEqual(describeForDeno(struct([type])), { struct: entries });
  if (type.kind === "struct") return assert.deepEqual(describeForDeno(type), entries[0]);
  if (["array", "chars"].includes(type.kind)) {
    return assert.deepEqual(describeForDeno(type), { struct: entries });
  }
  const why = ["structDescriptor()", "is no struct", `Declare it as "${entries[0]}"`];
  assertRefused(() => describeForDeno(type), TypeError, ...why);
});

/** The numbers that may lie in a value, each with where it starts and ends. */
function numbersIn(type, start = 0) {
  const { size, offsets } = layoutOf(type);
  const within = (fields, offsets) =>
    fields.flatMap((field, at) => numbersIn(field, start + (offsets?.[at] ?? 0)));
  if (type.fields) return within(type.fields, offsets?.[0]);
  if (type.kind === "array") {
    const elements = Array(type.length).fill(type.inner);
    return within(elements, elements.map((_, at) => at * size / type.length));
  }
  const variants = type.kind === "option" ? [[], [type.inner]] : type.variants;
  if (variants) {
    return [...within([tagType(type)]), ...variants.flatMap((it, tag) => within(it, offsets[tag]))];
  }
  const isFloat = /^f\d/.test(type.kind) && !type.bigEndian;
  return size === 0 ? [] : [{ start, end: start + (type.width / 8 || size), isFloat }];
}

/** On x86_64, eight bytes go in an integer register unless only floats lie in them. */
function registersOf(type) {
  const integers = numbersIn(type).filter(({ isFloat }) => !isFloat);
  const { size, align } = layoutOf(type);
  const isInteger = (word) =>
    integers.some(({ start, end }) => start < 8 * word + 8 && end > 8 * word);
  return { size, align, integers: times(Math.ceil(size / 8), isInteger) };
}

const fromDeno = (it) =>
  it.struct ? struct(it.struct.map(fromDeno)) : leaf(it === "pointer" ? "ptr" : it);

const number = fc.oneof(
  oneOf(leaf("f32"), leaf("f32"), leaf("f64")),
  oneOf(leaf("f32"), leaf("f64"), leaf("u8"), leaf("i16"), leaf("u32"), bigEndian(leaf("f32"))),
);
const bitfield = oneOf(bits(leaf("u8"), 3), bits(leaf("u32"), 9), bits(leaf("u64"), 40));
const { overlaid } = fc.letrec((tie) => ({
  part: fc.oneof(
    { maxDepth: 2 },
    { weight: 3, arbitrary: number },
    fc.tuple(tie("part"), fc.integer({ min: 1, max: 4 })).map((it) => array(...it)),
    few(tie("part")).map((fields) => struct([...fields, leaf("unit")])),
    tie("overlaid"),
  ),
  overlaid: fc.oneof(
    { weight: 3, arbitrary: few(tie("part")).map((fields) => ({ kind: "union", fields })) },
    few(fc.oneof(tie("part"), bitfield)).map((fields) => struct(fields)),
    tie("part").map((inner) => option(struct([inner]))),
    fc.tuple(oneOf("u8", "C", "u64", "C, u8"), few(few(tie("part"))))
      .map(([repr, variants]) => ({ kind: "enum", repr, variants: [[leaf("unit")], ...variants] })),
  ),
}));

property("unions, enums and bitfields go in the registers that C gives them", 200, [
  fc.noBias(overlaid),
  fc.array(number, { maxLength: 1 }),
], (inner, before) => {
  const type = struct([...before, inner]);
  const numbers = numbersIn(type);
  const overlays = (a, b) =>
    a.end - a.start === 4 && b.end - b.start === 8 && b.start <= a.start && a.start < b.end;
  const isMixed = numbers.every(({ isFloat }) => isFloat) &&
    numbers.some((a) => numbers.some((b) => overlays(a, b)));
  if (isMixed) assertRefused(() => describeForDeno(type), TypeError, "a union of f32 and f64");
  else assert.deepEqual(registersOf(fromDeno(describeForDeno(type))), registersOf(type));
});

const Nothing = t.array(t.u64, 0);
const UNNATURAL = "Deno cannot describe its packing or alignment";
/** Each makes a type of that name, and has what is said of it, if it is refused. */
const ODD = [
  [(name) => t.struct({ a: t.u8, b: t.u32 }, { name, packed: true }), UNNATURAL],
  [(name) => t.struct({ a: t.u32, b: t.u32 }, { name, packed: 2 }), UNNATURAL],
  [(name) => t.struct({ a: t.u32, b: t.u32 }, { name, align: 8 }), UNNATURAL],
  [(name) => t.struct({ a: t.u8, b: t.aligned(t.u8, 2), c: t.u32 }, { name }), UNNATURAL],
  [(name) => t.struct({ a: t.u64, b: t.u8, c: Nothing, d: t.u8 }, { name }), UNNATURAL],
  [(name) => t.union({ a: t.u8, b: Nothing }, { name }), UNNATURAL],
  [(name) => t.enum({ A: { a: t.u8, b: Nothing } }, { name }), "the alignment of an empty field"],
  [(name) => t.struct({ a: t.u8, b: t.u8 }, { name, packed: true })],
  [(name) => t.struct({ a: t.u32, b: t.aligned(t.u8, 4) }, { name, align: 2 })],
];
const NESTS = [
  (T) => t.struct({ a: t.u8, b: T }),
  (T) => t.union({ a: t.u8, b: T }),
  (T) => t.array(T, 2),
  (T) => t.enum({ A: { b: T } }),
];

property("what Deno would lay out otherwise is refused by name, however deep it lies", 20, [
  fc.array(oneOf(...NESTS), { maxLength: 2 }),
], (nests) => {
  const name = "Odd";
  const describe = (T) => structDescriptor(nests.reduce((inner, nest) => nest(inner), T));
  for (const [make, reason] of ODD) {
    if (reason === undefined) describe(make(name));
    else assertRefused(() => describe(make(name)), TypeError, "pass Odd by value", reason);
  }
  assertRefused(() => describe(t.struct({ a: t.u128 })), TypeError, "aligned to more than 8");
  const owner = () => structDescriptor(t.struct({ a: t.u8, b: t.string }, { name }));
  assertRefused(owner, TypeError, `pass ${name} by value`, "cannot own a string", "t.ref or t.ptr");
  assertRefused(() => structDescriptor(t.struct({}, { name })), TypeError, name, "it has no bytes");
  assertRefused(() => structDescriptor(t.slice(t.u8)), TypeError, "structDescriptor()", "no size");
});

Deno.test("a value of up to 64 KiB is passed", () => {
  const describe = (length) => structDescriptor(t.array(t.u64, length));
  assert.equal(describe(2 ** 13).struct.length, 2 ** 13);
  assertRefused(() => describe(2 ** 13 + 1), TypeError, "it is over 65536 bytes");
});

Deno.test("the C library returns a struct by value", () => {
  const Division = t.struct({ quotient: t.i64, remainder: t.i64 });
  const library = Deno.dlopen(C_LIBRARY, {
    lldiv: { parameters: ["i64", "i64"], result: structDescriptor(Division) },
  });
  const result = Box.fromBytes(Division, library.symbols.lldiv(-47n, 10n)).intoInner();
  library.close();
  assert.deepEqual(result, { quotient: -4n, remainder: -7n });
});
