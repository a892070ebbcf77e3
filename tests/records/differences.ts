// Which changes to a description make it another type's, and how the first of them is reported.
import assert from "node:assert/strict";
import fc from "fast-check";
import { decode, encode, Heap, t } from "../../mod.ts";
import { property } from "../support/property.ts";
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

const stepTo = (name) => /^\w+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;

/** The types, fields and variants in the order of their declarations, each where it is first met. */
function partsOf({ types }) {
  const parts = new Map();
  const visit = (part, path) => {
    if (part === undefined || parts.has(part)) return;
    parts.set(part, path);
    const members = part.fields ?? part.variants ?? [];
    for (const member of members) visit(member, path + stepTo(member.name));
    const inside = ["array", "slice"].includes(part.form) ? `${path}[]` : path;
    visit(types[part.of ?? part.type], inside);
  };
  visit(types[types[0].of], "Row");
  return [...parts];
}

const other = (value) =>
  ({ number: value + 1, boolean: !value, string: `${value}x` })[typeof value];

const SUBJECTS = {
  size: "The size of",
  offset: "The offset of",
  shift: "The first bit of",
  signed: "The signedness of",
  tag: "The tag of",
  value: "The value of",
};

const row = storableType.map((it) => t.struct({ it: new Descriptors().of(it) }, { name: "Row" }));

function assertDiffers(action, subject, stored, wanted, advice = "") {
  const { message } = assertRefused(action, TypeError, "Cannot decode ");
  assert.equal(
    message.slice(message.indexOf(": another")),
    `: another type is stored. ${subject} is ${stored} in the stored type, and ${wanted} in this ` +
      `one${advice}`,
  );
}

property("each number of a layout counts, and what only serves to rebuild a type does not", 50, [
  row,
], (type) => {
  const schema = schemaOf(type);
  for (const [part, path] of partsOf(schema)) {
    for (const key of Object.keys(SUBJECTS).filter((key) => key in part)) {
      const old = part[key];
      part[key] = other(old);
      assertDiffers(() => decodeAs(type, schema), `${SUBJECTS[key]} ${path}`, part[key], old);
      part[key] = old;
    }
    for (const key of ["packed", "align", "repr"]) if (key in part) part[key] = other(part[key]);
    if (["struct", "union", "enum"].includes(part.form)) part.name = "Renamed";
  }
  assert.equal(decodeAs(type, schema).value.length, 0);
});

property("of several differences the first is named, and a layout's only if it is alone", 40, [
  fc.uniqueArray(word, { minLength: 2, maxLength: 5 }),
  fc.array(oneOf("none", "offset", "offset", "type", "name"), { minLength: 5, maxLength: 5 }),
], (names, changes) => {
  const type = t.struct(Object.fromEntries(names.map((name) => [name, t.u8])));
  const schema = schemaOf(type);
  const differences = names.flatMap((name, at) => {
    const field = schema.types[1].fields[at];
    if (changes[at] === "none") return [];
    field[changes[at]] = { offset: at + 9, type: "i8", name: `${name}2` }[changes[at]];
    return [
      {
        offset: [`The offset of record.${name}`, at + 9, at],
        type: [`The type of record.${name}`, "i8", "u8"],
        name: [`Field ${at + 1} of record`, `"${name}2"`, `"${name}"`],
      }[changes[at]],
    ];
  });
  const first = differences.find(([subject]) => !subject.includes("offset")) ?? differences[0];
  if (first) assertDiffers(() => decodeAs(type, schema), ...first);
});

/** Each wraps a type, and its spelling. */
const WRAPPERS = [
  [(type) => t.box(type), (text) => `box(${text})`],
  [(type, n) => t.array(type, n), (text, n) => `array(${text}, ${n})`],
];

property("a type is spelt four levels deep, and in 80 characters", 60, [
  fc.array(fc.tuple(oneOf(...WRAPPERS), between(1, 3)), { maxLength: 6, size: "max" }),
  oneOf(1, 20, 50, 72, 73, 74),
], (wrappers, length) => {
  for (const used of [wrappers, []]) {
    const name = "N".repeat(length);
    let [type, text] = [t.struct({}, { name }), `struct ${name}`];
    for (const [at, [[wrap, spell], n]] of used.entries()) {
      type = wrap(type, n);
      text = spell(used.length - at === 4 ? "…" : text, n);
    }
    const shown = text.length > 80 ? `${text.slice(0, 80)}…` : text;
    assertDiffers(() => decodeAs(t.u8, schemaOf(type)), "The type of u8", shown, "u8");
    const Holder = t.struct({ it: type }, { name: "Row" });
    const stored = schemaOf(t.struct({ it: t.u8 }));
    assertDiffers(() => decodeAs(Holder, stored), "The type of Row.it", "u8", shown);
  }
});

property("records that are decoded as one of them get the remedy, and nothing else does", 20, [
  word,
  between(1, 9),
], (name, length) => {
  const One = t.struct({ a: t.chars(length) }, { name });
  const as = (wanted, stored, value) => () =>
    decode(wanted, encode(boxOf(stored, value)), new Heap());
  const [subject, one] = [`The type of ${name}`, `struct ${name}`];
  const remedy = ". Many records decode as t.slice(type)";
  assertDiffers(as(One, t.slice(One), []), subject, `slice(${one})`, one, remedy);
  assertDiffers(as(One, t.slice(t.u8), []), subject, "slice(u8)", one);
  assertDiffers(as(One, t.array(One, 0), []), subject, `array(${one}, 0)`, one);
  assertDiffers(as(One, t.u8, length), subject, "u8", one);
  assertDiffers(as(t.slice(One), One, { a: "" }), subject, one, `slice(${one})`);
});
