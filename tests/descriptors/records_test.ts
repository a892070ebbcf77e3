// How the fields of a struct, and the elements of an array, are taken from what a caller gives.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, t } from "../../mod.ts";
import { distinct, fieldName, typeName } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import {
  assertUnreadable,
  assertUnwritable,
  assertWrites,
  between,
  byName,
  byte,
  fieldOver,
  listOf,
  quoted,
  strayBut,
} from "./support.ts";

/** A type, and the value of it that stands for a small number. */
const scalar = fc.constantFrom(
  ...[t.u8, t.u32, t.i32, t.f32, t.f64].map((type) => [type, Number]),
  [t.i64, BigInt],
  [t.chars(4), String],
);

property("fields are taken by name, whatever else the object has", 60, [
  distinct(fieldName, 1, 4).chain((names) =>
    fc.tuple(fc.constant(names), fc.shuffledSubarray([...names, "x"], { minLength: names.length }))
  ),
  listOf(scalar, 4, 4),
], ([names, order], scalars) => {
  using box = Box.default(t.struct(byName(names, (at) => scalars[at][0])));
  const expected = byName(names, (at) => scalars[at][1](at + 1));
  // What is not among its own keys, it inherits without listing.
  const hidden = byName(names, (at) => ({ value: expected[names[at]], writable: true }));
  const given = Object.create(Object.create(null, hidden));
  for (const name of order) given[name] = expected[name] ?? 9;
  box.value = given;
  assert.deepEqual(box.read(), expected);
});

property("a getter may write another value of the same type", 15, [scalar, fc.nat(90)], (
  [type, from],
  number,
) => {
  const Pair = t.struct({ a: type, b: type });
  const [outer, inner] = [Box.default(Pair), Box.default(Pair)];
  const [a, b, c] = [1, 2, 3].map((by) => from(number + by));
  outer.value = {
    a,
    get b() {
      inner.value = { a: c, b: c };
      return b;
    },
  };
  assert.deepEqual([outer.read(), inner.read()], [{ a, b }, { a: c, b: c }]);
});

property("only an object is a record, even where something else has its fields", 25, [
  strayBut("object", "array"),
  fc.subarray(["address"]),
], (stray, names) => {
  const fields = byName(names, () => t.usize);
  const handle = Object.assign(Box.new(t.u8, 1), { tag: "A" });
  for (
    const [T, wanted] of [
      [t.struct(fields, { name: "T" }), "an object"],
      [t.enum({ A: fields }, { name: "T" }), "an object with a tag"],
    ]
  ) {
    for (const { value, text } of [stray, { value: handle, text: "a handle to Box<u8>" }]) {
      const message = `Cannot write T: expected ${wanted}, got ${text}`;
      assertRefused(() => Box.default(T).value = value, TypeError, message);
    }
  }
});

property("a field whose value is undefined must still be there", 25, [
  fc.constantFrom(t.unit, t.option(t.unit), t.box(t.unit), t.option(t.box(t.unit))),
  fc.boolean(),
  fieldName,
], (Unit, isLazy, name) => {
  const T = t.struct({ x: t.u8, [name]: isLazy ? t.lazy(() => Unit) : Unit }, { name: "T" });
  using box = Box.new(T, { x: 1, [name]: undefined });
  box.value = { x: 2, [name]: undefined };
  for (const write of [() => box.value = { x: 3 }, () => Box.new(T, { x: 3 })]) {
    assertRefused(write, TypeError, `Cannot write T.${name}: it is missing`);
  }
  assert.deepEqual(box.read(), { x: 2, [name]: undefined });
});

testEach("a promise or an array in place of a struct is called that", [
  ["x", "at", "then", "keys"],
], (name) => {
  const T = t.struct({ [name]: t.u8 }, { name: "T" });
  const value = { [name]: 1 };
  for (const [given, text] of [[Promise.resolve(value), "a promise"], [[value], "an array"]]) {
    const message = `Cannot write T: expected an object with the field "${name}", got ${text}`;
    assertRefused(() => Box.new(T, given), TypeError, message);
    assertRefused(() => Box.new(t.u8, 0).map(T, () => given), TypeError, message);
  }
});

const [STARTS, FOLLOWS, NEITHER] = ["aZ$_é変", "7·", '- ."'].map((it) => [...it]);
const anyName = listOf(fc.constantFrom(...STARTS, ...STARTS, ...FOLLOWS, ...NEITHER), 0, 3);

property("a path is spelt as JavaScript would reach the field", 120, [
  fc.noBias(anyName.filter((name) => !/^7+$/.test(name.join("")))),
  fc.option(typeName, { freq: 2, nil: undefined }),
], (characters, name) => {
  const key = characters.join("");
  const isWord = STARTS.includes(characters[0]) && !characters.some((it) => NEITHER.includes(it));
  const path = `${name ?? "value"}${isWord ? `.${key}` : `[${quoted(key)}]`}`;
  const T = t.struct({ [key]: t.u8 }, { name });
  assertRefused(() => Box.new(T, {}), TypeError, `Cannot write ${path}: it is missing`);
  assert.deepEqual(Box.new(T, { [key]: 1 }).read(), { [key]: 1 });
});

property("elements come from an iterable, and a string is not taken for one", 25, [
  strayBut("array"),
], ({ value, text }) => {
  const wanted = typeof value === "string"
    ? "an array, such as [...text] for a string's characters"
    : "an array or another iterable";
  for (const T of [t.array(t.char, value?.length ?? 0), t.slice(t.char)]) {
    const message = `Cannot write ${T.name}: expected ${wanted}, got ${text}`;
    assertRefused(() => Box.new(T, value), TypeError, message);
  }
});

property("an array or a typed array of another length is counted", 20, [
  between(0, 5),
  between(0, 8),
  fc.constantFrom(Array, Uint8Array, Float64Array),
], (length, given, List) => {
  fc.pre(given !== length);
  const write = () => Box.new(t.array(t.u8, length), new List(given).fill(1));
  const message = `Cannot write [u8; ${length}]: expected ${length} elements, got ${given}`;
  assertRefused(write, RangeError, message);
});

testEach("an array reads one item too many from an iterator, and no more", [[0, 3]], (length) => {
  let taken = 0;
  const endless = { [Symbol.iterator]: () => ({ next: () => ({ value: taken++ }) }) };
  const message = `Cannot write [u8; ${length}]: expected ${length} elements, got more`;
  assertRefused(() => Box.new(t.array(t.u8, length), endless), RangeError, message);
  assert.equal(taken, length + 1);
});

property("an index is a whole number below the length", 20, [
  between(0, 3),
  strayBut("number"),
], (length, stray) => {
  using box = Box.default(t.array(t.u8, length));
  const refused = (index, Failure, text) => {
    const message = `Cannot use the index ${text}: the length is ${length}`;
    assertRefused(() => box.value.at(index), Failure, message);
  };
  for (const index of [-1, length, 0.5]) refused(index, RangeError, index);
  refused(stray.value, TypeError, stray.text);
});

property("an option's tag is the byte 0 or 1", 20, [byte, fc.nat(255)], (tag, value) => {
  const field = fieldOver(t.option(t.u8), [tag, value], "native64");
  if (tag > 1) assertUnreadable(field, `Cannot read an option: ${tag} is no tag`, "(0 to 1)");
  else for (const read of field.reads) assert.equal(read(), tag === 0 ? null : value);
  assertWrites(field, 255 - value, [1, 255 - value]);
  assertUnwritable(field, undefined, TypeError, "expected a number, got undefined");
});
