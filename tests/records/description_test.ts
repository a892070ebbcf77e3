// The description that is stored of a type: which ones a reader takes, and how two differ.
import assert from "node:assert/strict";
import { Box, decode, encode, Heap, stages, t, Vec } from "../../mod.ts";
import { rebuildType } from "../../src/records/format/rebuild_type.ts";
import { Descriptors } from "../model/descriptors.ts";
import { descriptionOf, unfolded } from "../reference/description.ts";
import { opened, sealed } from "../reference/stored.ts";
import { slice } from "../reference/types.ts";
import { property } from "../support/property.ts";
import { assertRefused, thrownBy } from "../support/wording.ts";
import { storableType } from "./stored_values.ts";
import { boxOf, range, rowsOf, schemaOf } from "./support.ts";

const json = (value) => JSON.parse(JSON.stringify(value));
const rebuilt = (schema) => rebuildType("read it", JSON.stringify(schema)).schema;
const named = (fields, options = {}) => t.struct(fields, { name: "Row", ...options });

/** Decodes an empty slice that claims to be of this description. */
function decodeAs(type, schema) {
  const text = ArrayBuffer.isView(schema) ? schema : JSON.stringify(schema);
  return decode(t.slice(type), sealed(text, []));
}

/** Whether a reader takes it for a description at all, of this type or of another. */
function isRead(type, schema) {
  try {
    decodeAs(type, schema);
  } catch (error) {
    const isInvalid = error instanceof RangeError;
    assert.match(
      error.message,
      isInvalid ? /description of its type is not valid$/ : /another type/,
    );
    return !isInvalid;
  }
  return true;
}

property("a description is the specification's, and is rebuilt to the same", 150, [
  storableType,
], (type) => {
  const text = opened(encode(rowsOf(new Descriptors().of(type), []))).type;
  assert.match(text, /^\{.*\} {0,15}$/);
  const expected = json(descriptionOf(slice(type)));
  assert.deepEqual(unfolded(JSON.parse(text)), expected);
  assert.deepEqual(unfolded(json(rebuilt(JSON.parse(text)))), expected);
});

/** A type with every form and every key of the format. */
const Everything = t.struct({
  flag: t.bits(t.i8, 3),
  text: t.aligned(t.chars(3), 8),
  either: t.union({ a: t.bigEndian(t.u16) }, { name: "Either" }),
  choice: t.enum({ A: { a: t.option(t.u8) } }, { name: "Choice", values: { A: -3 } }),
  bare: t.enum(["A"]),
  list: t.vec(t.growableString),
  more: t.box(t.struct({ a: t.array(t.u8, 3) }, { packed: 2 })),
}, { name: "Everything", align: 8 });

/** Each object or list in the description, with each of its keys. */
function* slotsOf(holder) {
  for (const [key, value] of Object.entries(holder)) {
    yield [holder, key];
    if (typeof value === "object") yield* slotsOf(value);
  }
}

function withValue([holder, key], value, action) {
  const old = holder[key];
  holder[key] = value;
  action(old);
  holder[key] = old;
}

const NAMED = ("u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char unit str " +
  "cstr string cstring growableString").split(" ");
const isCount = (it) => Number.isSafeInteger(it) && it >= 0;
const each = (keys, rule) => keys.split(" ").map((key) => [key, rule]);
const RULES = new Map([
  ...each("root of type", (it, { types }) => isCount(it) && it < types.length),
  ...each("size offset shift align packed length width", isCount),
  ...each("name repr tag", (it) => typeof it === "string"),
  ...each("signed terminated", (it) => typeof it === "boolean"),
  ["value", Number.isSafeInteger],
]);

function isOptional([holder, key]) {
  if (key === "name") return "form" in holder;
  return key === "fields" ? "value" in holder : ["packed", "align", "shift"].includes(key);
}

Deno.test("each key of a description must be there, and hold its own sort of value", () => {
  const schema = schemaOf(Everything);
  const check = (slot, value, isValid) =>
    withValue(slot, value, () => assert.equal(isRead(t.u8, schema), isValid, JSON.stringify(slot)));
  for (const slot of [...slotsOf(schema)]) {
    const [holder, key] = slot;
    check(slot, undefined, isOptional(slot));
    for (const value of [-2, 2.5, "u7", true, null, schema.types.length]) {
      check(slot, value, RULES.get(key)?.(value, schema) ?? false);
    }
    if (key === Object.keys(holder)[0] && !Array.isArray(holder)) check([holder, "more"], 0, false);
  }
  for (const root of NAMED.flatMap((name) => [name, `x${name}`, `${name}x`, name.slice(1)])) {
    assert.equal(isRead(t.u8, { root, types: [] }), NAMED.includes(root), root);
  }
  const text = JSON.stringify(schemaOf(Everything));
  const bytes = new TextEncoder().encode(text);
  const damaged = [bytes.with(text.indexOf("Either"), 0xff), bytes.subarray(0, 9), null, 1];
  assert.deepEqual([bytes, ...damaged].filter((it) => isRead(Everything, it)), [bytes]);
});

Deno.test("names are rebuilt, and a description whose layout no type has is not", () => {
  const schema = schemaOf(Everything);
  const names = rebuilt(schema).types.flatMap(({ name }) => name ?? []);
  assert.deepEqual(names, ["Everything", "Either", "Choice"]);
  for (const slot of [...slotsOf(schema)].filter(([, key]) => /^(size|offset)$/.test(key))) {
    withValue(slot, 99, () => {
      const { cause } = assertRefused(() => rebuilt(schema), RangeError, "type that cannot exist");
      assert.match(cause.message, new RegExp(`The ${slot[1]} of`));
    });
  }
  const holdsItself = { root: 0, types: [{ form: "array", of: 0, length: 1 }] };
  assert.equal(thrownBy(() => rebuilt(holdsItself)).cause.name, "TypeError");
});

Deno.test("a type may be made of 10,000 others, and two long cycles are compared at once", () => {
  const endless = () => t.struct({ next: t.option(t.box(t.lazy(endless))) });
  assertRefused(() => schemaOf(endless()), TypeError, "more than 10000 types", "t.lazy");
  const cycle = (length) => range(1, length + 1).map((at) => ({ form: "box", of: at % length }));
  assert.ok(isRead(t.u8, { root: "u8", types: cycle(10_000) }));
  assert.ok(!isRead(t.u8, { root: "u8", types: cycle(10_001) }));
  const boxes = range(1, 4100).map((at) => t.box(t.lazy(() => boxes[at % boxes.length])));
  const types = [...cycle(4200), { form: "slice", of: 0 }];
  assert.equal(decodeAs(boxes[0], { root: 4200, types }).value.length, 0);
});

/** Each puts a type inside another, and gives the step that a path then takes. */
const HOLDERS = [
  [(inner) => inner, ""],
  [(inner) => t.struct({ before: t.u8, inner }), ".inner"],
  [(inner) => t.enum({ A: {}, B: { inner } }), ".B.inner"],
  [(inner) => t.array(inner, 2), "[]"],
  [(inner) => t.box(t.slice(inner)), "[]"],
  [(inner) => t.vec(inner), "[]"],
  [(inner) => t.box(t.lazy(() => inner)), ""],
];

Deno.test("what means nothing in another process is refused by its path", () => {
  const refused = [
    [t.ptr, "t.ptr", "an index"],
    [t.ref(t.u8), "t.ref", "an index"],
    [t.box(t.host()), "t.host", "JavaScript value"],
    [t.box(t.any), "t.any", "Use a t.enum"],
    [t.resource(t.u8, { drop() {} }), "t.resource", "destructor"],
    [t.union({ a: t.array(t.isize, 1) }), "union that holds a usize", "u32 or u64"],
  ];
  for (const [type, name, advice] of refused) {
    for (const [hold, step] of HOLDERS) {
      const [Row, reason] = [named({ x: hold(type) }), `Row.x${step} is a ${name}`];
      assertRefused(() => encode(Vec.new(Row)), TypeError, "Cannot encode ", reason, advice);
      assertRefused(() => decode(Row, new Uint8Array()), TypeError, "Cannot decode ", reason);
    }
  }
});

function assertDiffers(action, subject, stored, wanted, advice = "") {
  const { message } = assertRefused(action, TypeError, "Cannot decode ");
  assert.equal(
    message.slice(message.indexOf(": another")),
    `: another type is stored. ${subject} is ${stored} in the stored type, and ${wanted} in this ` +
      `one${advice}`,
  );
}

Deno.test("another type is refused by its first difference, however deep", () => {
  const flags = (width) => t.struct({ a: t.bits(t.u8, width) });
  const pair = (options) => t.struct({ a: t.u8, b: t.u32 }, options);
  const unterminated = t.chars(2, { terminated: false });
  // Two types, the subject of their difference, what follows the path, and the two sides.
  const differences = [
    [t.u32, t.i32, "The type of", "", "u32", "i32"],
    [t.string, t.cstring, "The type of", "", "string", "cstring"],
    [t.string, t.growableString, "The type of", "", "string", "growableString"],
    [t.vec(t.u8), t.box(t.slice(t.u8)), "The type of", "", "vec(u8)", "box(slice(u8))"],
    [t.unit, t.option(t.box(t.cstr)), "The type of", "", "unit", "option(box(cstr))"],
    [t.array(t.u8, 2), t.array(t.u8, 3), "The type of", "", "array(u8, 2)", "array(u8, 3)"],
    [t.chars(2), unterminated, "The type of", "", "chars(2)", "chars(2, unterminated)"],
    [t.bigEndian(t.u16), pair({ name: "P" }), "The type of", "", "bigEndian(u16)", "struct P"],
    [flags(2), flags(3), "The type of", ".a", "bits(u8, 2)", "bits(u8, 3)"],
    [pair(), t.struct({ b: t.u32, a: t.u8 }), "Field 1 of", "", '"a"', '"b"'],
    [pair(), t.struct({ a: t.u8 }), "Field 2 of", "", '"b"', "absent"],
    [pair(), pair({ packed: 1 }), "The offset of", ".b", "4", "1"],
    [pair(), t.struct({ a: t.u8, b: t.u8 }), "The type of", ".b", "u32", "u8"],
    [t.enum(["A"]), t.enum(["A", "B"]), "Variant 2 of", "", "absent", '"B"'],
    [t.enum({ A: 1 }), t.enum({ A: 2 }), "The value of", ".A", "1", "2"],
    [t.enum(["A"]), t.enum({ A: {} }), "The variant", ".A", "a bare name", "an object with a tag"],
    [t.enum(["A"], { repr: "u8" }), t.enum(["A"], { repr: "i8" }), "The tag of", "", "u8", "i8"],
  ];
  for (const [stored, wanted, about, field, was, is] of differences) {
    for (const [hold, step] of HOLDERS) {
      const [Stored, Wanted] = [stored, wanted].map((type) => named({ x: hold(type) }));
      const action = () => decodeAs(Wanted, schemaOf(Stored));
      assertDiffers(action, `${about} Row.x${step}${field}`, was, is);
    }
  }
});

Deno.test("each number of a layout counts, and what only serves to rebuild a type does not", () => {
  const schema = schemaOf(Everything);
  const subjects = { size: "size", offset: "offset", shift: "first bit", signed: "signedness" };
  for (const slot of [...slotsOf(schema)].filter(([, key]) => key in subjects)) {
    withValue(slot, slot[1] === "signed" ? false : 99, (old) => {
      const parts = [`The ${subjects[slot[1]]} of Everything`, `stored type, and ${old} in this`];
      assertRefused(() => decodeAs(Everything, schema), TypeError, ...parts);
    });
  }
  const Once = t.struct({ n: t.u32, next: t.option(t.box(t.lazy(() => Once))) }, { name: "A" });
  const link = (next) => t.struct({ n: t.u32, next: t.option(t.box(next)) }, { align: 8 });
  const Twice = link(link(t.lazy(() => Twice)));
  const list = { n: 1, next: { n: 2, next: { n: 3, next: null } } };
  const as = (wanted, stored, value) => decode(wanted, encode(boxOf(stored, value)), new Heap());
  assert.deepEqual(as(Twice, Once, list).read(), list);
  assert.equal(as(t.box(t.str), t.string, "é").read(), "é");
  const evolving = as(t.evolveBox(stages(t.u8, t.u64), 0), t.box(t.u8), 7);
  assert.equal(evolving.intoInner().evolve(BigInt).value, 7n);
});

Deno.test("a type is spelt four levels deep, and in 80 characters", () => {
  const spelt = (type, text) =>
    assertDiffers(() => decodeAs(t.u8, schemaOf(type)), "The type of u8", text, "u8");
  spelt(t.box(t.array(t.box(t.box(t.i8)), 2)), "box(array(box(box(i8)), 2))");
  spelt(t.box(t.array(t.box(t.box(named({}))), 2)), "box(array(box(box(…)), 2))");
  spelt(t.struct({}, { name: "N".repeat(73) }), `struct ${"N".repeat(73)}`);
  spelt(t.struct({}, { name: "N".repeat(74) }), `struct ${"N".repeat(73)}…`);
});

Deno.test("records that are decoded as one of them get the remedy, and nothing else does", () => {
  const Row = named({ id: t.u8 });
  const as = (wanted, stored) => () => decode(wanted, encode(Box.default(stored, new Heap())));
  const [subject, one] = ["The type of Row", "struct Row"];
  const remedy = ". Many records decode as t.slice(type)";
  assertDiffers(as(Row, t.slice(Row)), subject, `slice(${one})`, one, remedy);
  assertDiffers(as(Row, t.slice(t.u8)), subject, "slice(u8)", one);
  assertDiffers(as(Row, t.array(Row, 0)), subject, `array(${one}, 0)`, one);
  assertDiffers(as(t.slice(Row), Row), subject, one, `slice(${one})`);
});
