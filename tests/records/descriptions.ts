// The description that is written of a type, and which descriptions a reader takes.
import assert from "node:assert/strict";
import fc from "fast-check";
import { encode, t } from "../../mod.ts";
import { rebuildType } from "../../src/records/format/rebuild_type.ts";
import { descriptionOf, unfolded } from "../reference/description.ts";
import { opened } from "../reference/stored.ts";
import { slice } from "../reference/types.ts";
import { property } from "../support/property.ts";
import { thrownBy } from "../support/wording.ts";
import { Descriptors } from "../model/descriptors.ts";
import { storableType } from "./stored_values.ts";
import {
  assertRefused,
  between,
  boxOf,
  decodeAs,
  oneOf,
  schemaOf,
  word,
} from "./stored_support.ts";

const json = (value) => JSON.parse(JSON.stringify(value));
const rebuilt = (schema) => rebuildType("read it", JSON.stringify(schema)).schema;

property("a description is the specification's, and is rebuilt to the same", 250, [
  storableType,
], (type) => {
  const text = opened(encode(boxOf(t.slice(new Descriptors().of(type)), []))).type;
  assert.match(text, /^\{.*\} {0,15}$/);
  const expected = json(descriptionOf(slice(type)));
  assert.deepEqual(unfolded(JSON.parse(text)), expected);
  assert.deepEqual(unfolded(json(rebuilt(JSON.parse(text)))), expected);
});

/** A type with every form and every key of the format. */
const everything = fc.tuple(fc.uniqueArray(word, { minLength: 3, maxLength: 3 }), between(1, 7))
  .map(([names, n]) => ({
    names,
    type: t.struct({
      flag: t.bits(t.i8, n),
      text: t.aligned(t.chars(n), 2 ** n),
      either: t.union({ a: t.bigEndian(t.u16) }, { name: names[1] }),
      choice: t.enum({ A: { a: t.option(t.u8) } }, { name: names[2], values: { A: -n } }),
      bare: t.enum(["A"]),
      more: t.box(t.struct({ a: t.array(t.u8, n) }, { packed: 2 })),
    }, { name: names[0], align: 2 ** n }),
  }));

property("the names of types are stored, and rebuilt", 5, [everything], ({ names, type }) => {
  for (const { types } of [schemaOf(type), rebuilt(schemaOf(type))]) {
    assert.deepEqual(types.flatMap(({ name }) => name ?? []), names);
  }
});

const NAMED = ("u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char unit str " +
  "cstr string cstring").split(" ");
const isCount = (it) => Number.isSafeInteger(it) && it >= 0;
const isText = (it) => typeof it === "string";
const isId = (it, { types }) => NAMED.includes(it) || (isCount(it) && it < types.length);
const each = (keys, rule) => keys.split(" ").map((key) => [key, rule]);
const RULES = new Map([
  ...each("root of type", isId),
  ...each("size offset shift align packed length width", isCount),
  ...each("name repr tag", isText),
  ...each("signed terminated", (it) => typeof it === "boolean"),
  ["value", Number.isSafeInteger],
]);

function isOptional(holder, key) {
  if (key === "name") return "form" in holder;
  return key === "fields" ? "value" in holder : ["packed", "align", "shift"].includes(key);
}

/** Each object or list in the description, with each of its keys. */
function* slotsOf(holder) {
  for (const [key, value] of Object.entries(holder)) {
    yield [holder, key];
    if (typeof value === "object") yield* slotsOf(value);
  }
}

/** Whether a reader takes it for a description at all, of this type or of another. */
function isRead(type, schema) {
  try {
    decodeAs(type, schema);
    return true;
  } catch (error) {
    const invalid =
      /^Cannot decode .*: the data is damaged: the description of its type is not valid$/;
    assert.match(error.message, error instanceof RangeError ? invalid : /another type is stored/);
    return !(error instanceof RangeError);
  }
}

function assertReadWith(type, schema, [holder, key], value, isValid) {
  const old = holder[key];
  holder[key] = value;
  assert.equal(isRead(type, schema), isValid, `${key} in ${JSON.stringify(holder)}`);
  holder[key] = old;
}

const junk = fc.tuple(between(1, 99), word).map((
  [n, text],
) => [-n, n + 0.5, `${text}?`, true, null]);

property("each key of a description must be there, and hold its own sort of value", 2, [
  everything,
  junk,
  word,
], ({ type }, values, stray) => {
  const schema = schemaOf(type);
  for (const slot of [...slotsOf(schema)]) {
    const [holder, key] = slot;
    assertReadWith(type, schema, slot, undefined, isOptional(holder, key));
    for (const value of [...values, schema.types.length]) {
      assertReadWith(type, schema, slot, value, RULES.get(key)?.(value, schema) ?? false);
    }
    if (key === Object.keys(holder)[0] && !Array.isArray(holder)) {
      assertReadWith(type, schema, [holder, `${stray}_`], 0, false);
    }
  }
  for (const value of values) assert.equal(isRead(type, value), false);
});

property("a type's name is one of the format's, exactly", 3, [
  fc.stringMatching(/^[a-z0-9]$/),
], (letter) => {
  for (const name of NAMED) {
    for (
      const root of [name, letter + name, name + letter, name.slice(1), letter + name.slice(1)]
    ) {
      assert.equal(isRead(t.u8, { root, types: [] }), NAMED.includes(root), root);
    }
  }
});

property("a description is JSON in UTF-8", 10, [word, between(0x80, 0xff)], (name, byte) => {
  const type = t.struct({}, { name });
  const text = JSON.stringify(schemaOf(type));
  const bytes = new TextEncoder().encode(text);
  assert.ok(isRead(type, bytes));
  assert.ok(!isRead(type, bytes.with(text.lastIndexOf(`"name":"`) + 8, byte)));
  assert.ok(!isRead(type, bytes.subarray(0, byte % bytes.length)));
});

property("a description whose layout no type has is not rebuilt", 10, [
  everything,
  oneOf("size", "offset"),
  between(1, 9),
], ({ type }, key, step) => {
  const schema = schemaOf(type);
  const slots = [...slotsOf(schema)].filter((slot) => slot[1] === key);
  slots[step % slots.length][0][key] += step;
  const holdsItself = { root: 0, types: [{ form: "array", of: 0, length: step }] };
  const reason = "Cannot read it: the data is damaged: it describes a type that cannot exist";
  const { cause } = assertRefused(() => rebuilt(schema), RangeError, reason);
  assert.match(cause.message, new RegExp(`The ${key} of`));
  assert.equal(thrownBy(() => rebuilt(holdsItself)).cause.name, "TypeError");
});

property("a type may be made of 10,000 others, for a writer and a reader alike", 1, [
  between(0, 99),
], (length) => {
  // The slice and the struct count too.
  const fields = Array.from({ length: 9998 }, (_, at) => [`f${at}`, t.array(t.unit, length + at)]);
  const schema = schemaOf(t.struct(Object.fromEntries(fields), { name: "Most" }));
  assert.equal(schema.types.length, 10_000);
  const types = new Array(10_000).fill({ form: "box", of: 0 });
  assert.ok(isRead(t.u8, { root: "u8", types }));
  assert.ok(!isRead(t.u8, { root: "u8", types: [...types, types[0]] }));
  const tooMany = t.struct(Object.fromEntries([...fields, ["last", t.option(t.u8)]]), {
    name: "Many",
  });
  assertRefused(
    () => schemaOf(tooMany),
    TypeError,
    "Cannot encode [Many]: it is made of more than 10000 types",
    "t.lazy",
    "exists already",
  );
});
