// A mistake in a declaration is refused where it is written, with its place, its cause and a remedy.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, layoutOf, t } from "../../mod.ts";
import { Descriptors } from "../model/descriptors.ts";
import { distinct, fieldName, target, typeName } from "../model/samples.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";
import { isPlain } from "../reference/types.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { between, byName, listOf, quoted, specialStray, strayBut } from "./support.ts";

const drop = () => {};
const scalar = fc.constantFrom("u8", "i32", "u64", "f64", "bool").map((name) => t[name]);

/** What has fields, and how a message names it. */
const RECORDS = {
  struct: () => ["t.struct", t.struct],
  union: () => ["t.union", t.union],
  variant: (name) => [`the variant "${name}" of t.enum`, (fields) => t.enum({ [name]: fields })],
};
const record = fc.tuple(oneOf(...Object.keys(RECORDS)), typeName).map(([sort, name]) =>
  RECORDS[sort](name)
);
/** What takes an object whose keys are names. */
const keyed = fc.oneof(
  { weight: 3, arbitrary: record },
  fc.constant(["the values of t.enum", (values) => t.enum(["A"], { values })]),
);

/** Where a type may stand, and how a message names the place. */
const PLACES = [
  ...["option", "slice", "bigEndian"].map((name) => [`t.${name}`, t[name]]),
  ...["array", "bits", "aligned"].map((name) => [`t.${name}`, (type) => t[name](type, 1)]),
  ["t.resource", (type) => t.resource(type, { drop })],
  ["t.lazy", (type) => layoutOf(t.lazy(() => type))],
];
const field = fc.tuple(record, fieldName).map(([[use, make], name]) => [
  `the field "${name}" of ${use}`,
  (type) => make({ [name]: type }),
]);
const unsized = fc.oneof(fc.constantFrom(t.str, t.cstr, t.any), scalar.map(t.slice));
const fieldOnly = fc.oneof(
  between(1, 16).map((width) => ["bits", `u16: ${width}`, t.bits(t.u16, width)]),
  fc.tuple(scalar, fc.nat(6)).map(([type, power]) => [
    "aligned",
    `${type.name} aligned to ${2 ** power}`,
    t.aligned(type, 2 ** power),
  ]),
);

property("only a sized type stands inside another", 15, [
  fc.oneof(strayBut(), specialStray),
  unsized,
  fieldOnly,
  field,
], ({ value, text }, type, [form, name, onlyField], field) => {
  const inC = type === t.cstr
    ? ["t.box. C's char * is t.ref(t.cstr)", "t.cstring", "t.chars(n)"]
    : [
      "t.box",
    ];
  for (const [use, make] of [...PLACES, field]) {
    const start = (what) => `Cannot use ${what} in ${use}: `;
    assertRefused(() => make(value), TypeError, start(text), "not a type from t");
    assertRefused(() => make(type), TypeError, start(type.name), "no size", ...inC);
    if (use === field[0]) make(onlyField);
    else assertRefused(() => make(onlyField), TypeError, `${start(name)}t.${form} `, "t.struct");
  }
  assertRefused(() => Box.new(onlyField, 0), TypeError, `Cannot use ${name} in Box`, "t.struct");
  assertRefused(() => layoutOf(type), TypeError, `Cannot lay out ${type.name}: `, "no size");
});

property("fields come in an object of their own", 60, [
  keyed,
  // A number in place of a variant's fields is that variant's value.
  strayBut("object", "undefined", "number", "bigint"),
  scalar,
  fieldName,
], ([use, make], { value, text }, type, name) => {
  assertRefused(() => make(value), TypeError, `Cannot use ${text} in ${use}: `, "an object");
  assertRefused(() => make(type), TypeError, `Cannot use ${type.name} in ${use}`, "fields", "}");
  const withSymbol = { [name]: type, [Symbol(name)]: type };
  assertRefused(() => make(withSymbol), TypeError, "Cannot use a symbol", `in ${use}`);
  const start = `Cannot use the name "__proto__" in ${use}: `;
  for (
    const fields of [
      { [name]: type, __proto__: type },
      { [name]: type, ["__proto__"]: type },
      Object.create({ [name]: type }),
    ]
  ) assertRefused(() => make(fields), TypeError, start, "prototype", "a plain object");
});

property("a name is refused only if JavaScript would move it", 150, [
  record,
  fc.stringMatching(/^[-a]?[019]{1,3}(\.5|a)?$/),
  fc.constantFrom(null, Object.prototype),
], ([use, make], name, prototype) => {
  const fields = Object.assign(Object.create(prototype), { recipe: t.u8, [name]: t.u8 });
  if (Object.keys(fields)[0] === "recipe") return void make(fields);
  assertRefused(() => make(fields), TypeError, `Cannot use the name "${name}" in ${use}`, "front");
});

/** What takes options: the ones that it knows, and a call that needs no others. */
const OPTIONS = {
  struct: ["name, packed, align", (options) => t.struct({ a: t.u8 }, options)],
  union: ["name", (options) => t.union({ a: t.u8 }, options)],
  enum: ["name, repr, values", (options) => t.enum({ A: { a: t.u8 } }, options)],
  resource: ["name, drop, clone", (options) => t.resource(t.u8, { drop, ...options })],
  chars: ["terminated", (options) => t.chars(1, options)],
};

property("an option is known, and a name is some text", 20, [
  typeName,
  strayBut("string", "undefined"),
], (name, { value, text }) => {
  for (const [builder, [known, make]] of Object.entries(OPTIONS)) {
    const start = `Cannot use the option "${name}"`;
    assertRefused(() => make({ [name]: 1 }), TypeError, start, `t.${builder} takes { ${known} }`);
    if (builder === "chars") continue;
    assert.equal(make({ name }).name, name);
    assertRefused(() => make({ name: value }), TypeError, `Cannot use ${text} as`, "of a type");
    assertRefused(() => make({ name: "" }), TypeError, 'Cannot use "" as', "of a type");
  }
});

property("an alignment is a power of two that rustc takes", 15, [
  fc.constantFrom(-1, 1, 0.5),
  strayBut("number", "undefined", "boolean"),
], (step, stray) => {
  const uses = {
    "packed: $ in t.struct": (packed) => t.struct({}, { packed }),
    "align: $ in t.struct": (align) => t.struct({}, { align }),
    "$ in t.aligned": (align) => t.aligned(t.unit, align),
  };
  const allowed = Array.from({ length: 30 }, (_, power) => 2 ** power);
  const numbers = [0, 1, 2, 4, 2 ** 29, 2 ** 30].flatMap((it) => [it, it + step, -it - 1]);
  for (const { value, text } of [stray, ...numbers.map((value) => ({ value, text: value }))]) {
    for (const [use, make] of Object.entries(uses)) {
      const start = `Cannot use ${use.replace("$", text)}: `;
      const align = use.startsWith("packed") ? 1 : value;
      if (allowed.includes(value)) assert.deepEqual(layoutOf(make(value)), { size: 0, align });
      else assertRefused(() => make(value), RangeError, start, "power of two up to 2^29");
    }
  }
});

const WRAPPERS = {
  struct: (type) => t.struct({ a: t.u8, b: type }),
  union: (type) => t.union({ a: t.u8, b: type }),
  variant: (type) => t.enum({ A: {}, B: { b: type } }),
  array: (type) => t.array(type, 2),
  option: (type) => t.option(t.struct({ a: type })),
  lazy: (type) => t.lazy(() => type),
};

property("nothing with an alignment of its own lies in a packed struct", 100, [
  fc.constantFrom(t.u64, t.struct({}, { align: 1 })),
  fc.option(fc.constantFrom("struct", "union", "variant"), { freq: 2 }),
  listOf(oneOf(...Object.keys(WRAPPERS)), 0, 3),
  fc.constantFrom(true, false, 1, 4),
], (leaf, alignedIn, wrappers, packed) => {
  const first = alignedIn ? WRAPPERS[alignedIn](t.aligned(leaf, 8)) : leaf;
  const inner = wrappers.reduce((type, name) => WRAPPERS[name](type), first);
  const pack = (type, align) => layoutOf(t.struct({ a: t.u8, b: type }, { packed, align }));
  pack(t.box(inner));
  if (!packed) return void pack(inner, 2);
  assertRefused(() => pack(t.u8, 2), TypeError, "Cannot use both packed and align", "refuses it");
  if (first === t.u64) return assert.equal(pack(inner).align, Number(packed));
  for (const type of [inner, t.resource(inner, { drop })]) {
    assertRefused(() => pack(type), TypeError, "Cannot pack", "align", "t.aligned", "refuses it");
  }
});

property("a union has fields, and all are plain data", 60, [
  listOf(typeArbitrary(), 0, 2),
  distinct(fieldName, 2, 2),
], (types, names) => {
  const descriptors = types.map((type) => new Descriptors().of(type));
  const make = () => t.union(byName(names.slice(0, types.length), (at) => descriptors[at]));
  const at = types.findIndex((type) => !isPlain(type));
  if (types.length === 0) {
    return void assertRefused(make, TypeError, "Cannot make a t.union", "field");
  }
  if (at < 0) return void make();
  const start = `Cannot use ${descriptors[at].name} as the field ${quoted(names[at])} of t.union`;
  assertRefused(make, TypeError, start, "only plain data", "to drop");
});

property("null means one thing, also behind a t.lazy", 20, [scalar, fc.nat(2)], (type, lazies) => {
  const optionOf = (inner) => () =>
    layoutOf(t.option(Array(lazies).fill().reduce(WRAPPERS.lazy, inner)));
  assertRefused(optionOf(t.option(type)), TypeError, "Cannot put an option in", "null", "t.enum");
  assertRefused(optionOf(t.ref(type)), TypeError, "Cannot put a t.ref in", "null", "one word");
  assertRefused(() => t.lazy(t.host).name, TypeError, "Cannot put t.host in t.lazy", "directly");
});

property("a type may fill its target's address space, and no more", 60, [
  fc.constantFrom(1, 2, 8),
  between(-1, 1),
  target,
], (size, excess, target) => {
  const most = 2 ** (target === "wasm32" ? 31 : 53) - 1;
  const length = Math.floor(most / size) + excess;
  fc.pre(Number.isSafeInteger(length));
  const lay = () => layoutOf(t.array(t[`u${8 * size}`], length), target);
  if (excess <= 0) return assert.equal(lay().size, size * length);
  const start = `Cannot lay out [u${8 * size}; ${length}]: ${size * length} bytes`;
  assertRefused(lay, RangeError, start, target, `${most})`);
});
