// What a handle shows of itself, and what may be written on it.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, EvolveBox, layoutOf, offsetOf, stages, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { assertRefused, propertyOfEach, typeName } from "./checks.ts";
import { FORMS, handleOf, kits } from "./forms.ts";

/** Each wraps a type, a value and their text. Those that are no box count as a level. */
const LEVELS = {
  struct: (T, x, text) => [t.struct({ x: T }), { x }, `{ x: ${text} }`, "{ … }"],
  enum: (T, x, text) => [t.enum({ A: { x: T } }), { tag: "A", x }, `A { x: ${text} }`, "A { … }"],
  array: (T, x, text) => [t.array(T, 1), [x], `[${text}]`, "[…]"],
  slice: (T, x, text) => [t.box(t.slice(T)), [x], `[${text}]`, "[…]"],
};

property("text goes eight levels deep, and a box around a level is not one", 40, [
  fc.array(fc.tuple(fc.constantFrom(...Object.keys(LEVELS)), fc.boolean()), {
    minLength: 7,
    maxLength: 10,
  }),
], (levels) => {
  let [type, value, text] = [t.u8, 7, "7"];
  for (const [depth, [name, isBoxed]] of [...levels.entries()].reverse()) {
    const [outer, holding, whole, cut] = LEVELS[name](type, value, text);
    const inBox = isBoxed && name !== "slice";
    [type, value, text] = [inBox ? t.box(outer) : outer, holding, depth < 8 ? whole : cut];
  }
  using box = Box.new(type, value);
  assert.equal(String(box), text);
});

property("a chain of bare boxes is followed for sixteen links", 10, [
  fc.integer({ min: 15, max: 18 }),
  fc.nat(255),
], (length, byte) => {
  using box = Box.new(Array(length).fill().reduce(t.box, t.u8), byte);
  assert.equal(String(box), length > 16 ? "…" : String(byte));
});

const word = fc.stringMatching(/^_[a-z]{1,5}$/);

propertyOfEach("only a handle with a value refuses a write to an index", 3, FORMS, [
  kits,
  fc.integer({ min: -200, max: 200 }),
  word,
], (form, kit, index, word) => {
  using handle = handleOf(form, kit());
  for (const key of [index, -index, 10 + Math.abs(index)]) {
    if (form === "iterator") handle[key] = 1;
    else assertRefused(() => handle[key] = 1, TypeError, String(key), "set(");
  }
  for (const key of [word + index, index + word, "tag", Symbol(word)]) {
    if (key === "tag" && form === "any") continue;
    handle[key] = index;
    assert.equal(handle[key], index);
  }
});

/** Each holds a record with a field of some name, where `value` would show that field. */
const RECORDS = [
  (Row, row) => Box.new(Row, row),
  (Row, row) => Box.new(t.option(Row), row),
  (Row, row) => Box.pin(t.resource(Row, { drop() {} }), row),
  (Row, row) => EvolveBox.new(stages(Row), row),
  (_, row, fields) => Box.new(t.union(fields), row),
  (_, row, fields) => Box.new(t.enum({ A: {}, B: fields }), { tag: "A", ...row }),
];

propertyOfEach("a write to a field's name is refused on the handle", 4, RECORDS, [word], (
  make,
  name,
) => {
  const fields = { [name]: t.u8 };
  using handle = make(t.struct(fields), { [name]: 1 }, fields);
  const why = `"${name}" on the ${handle.constructor.name} itself: use .value`;
  assert.throws(() => handle[name] = 2, (error) => error.message.endsWith(why));
  handle[`${name}_`] = 2;

  // A program may give every handle a method of that name.
  const prototype = Object.getPrototypeOf(handle);
  prototype[name] = () => name;
  assert.equal(handle[name](), name);
  delete prototype[name];
});

property("layouts are given only for what has one", 10, [typeName, word, fc.nat(6)], (
  name,
  field,
  power,
) => {
  const Flags = t.struct({ [field]: t.bits(t.u8, 1 + power) }, { name });
  const refused = (type, key, why) =>
    assertRefused(() => offsetOf(type, key), TypeError, "offsetOf()", why);
  refused(Flags, field, `"${field}" is a bitfield`);
  refused(Flags, name, `${name} has no field "${name}"`);
  refused(t.union({ [field]: t.u8 }, { name }), field, `${name} is not a struct`);
  assert.deepEqual(layoutOf(t.aligned(t.u32, 2 ** power)), {
    size: 4,
    align: Math.max(4, 2 ** power),
  });
  assertRefused(() => layoutOf(t.bits(t.u8, 1 + power)), TypeError, "layoutOf()");
});

property("a list of stages has a first and a last", 10, [
  fc.array(typeName, { minLength: 1, maxLength: 3 }),
], (names) => {
  const list = stages(...names.map((name) => t.struct({}, { name })));
  const last = names.slice(1).reduce((box) => box.evolve(() => ({})), EvolveBox.new(list, {}));
  const why = `evolve(): this is the last stage of ${names.join(" → ")}`;
  assertRefused(() => last.evolve(() => ({})), TypeError, why);
  assertRefused(() => stages(), TypeError, "stages() with no type");
});
