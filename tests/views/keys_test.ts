// A view as a JavaScript object: the keys that it has, those that it refuses, and its text.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { addressOf, Box, read, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { distinct, fieldName, oneOf, refuses, SLICES, typeName } from "./support.ts";

/** Code that is not in strict mode, where a refused assignment is otherwise silent. */
const sloppySet = runInNewContext("(function (object, key, value) { object[key] = value; })");

/** Each sort of view, with its type, a value of that, and its text. */
const VIEWS = {
  struct: (name, key) => [
    t.struct({ [key]: t.u32 }, { name }),
    (n) => ({ [key]: n }),
    (n) => `${name} { ${key}: ${n} }`,
  ],
  union: (name, key) => [
    t.union({ [key]: t.u32 }, { name }),
    (n) => ({ [key]: n }),
    (n) => `${name} { ${key}: ${n} }`,
  ],
  variant: (name, key) => [
    t.enum({ None: {}, [name]: { [key]: t.u32 } }),
    (n) => ({ tag: name, [key]: n }),
    (n) => `${name} { ${key}: ${n} }`,
  ],
  array: () => [t.array(t.u32, 2), (n) => [n, 1], (n) => `[${n}, 1]`],
};
const numbers = distinct(fc.nat(), 2);

for (const [sort, make] of Object.entries(VIEWS)) {
  property(`a view keeps its place, whatever is written to it: ${sort}`, 6, [
    typeName,
    distinct(fieldName, 2),
    numbers,
  ], (name, [key, other], [m, n]) => {
    const [T, valueOf] = make(name, key);
    using both = Box.new(t.slice(T), [valueOf(m), valueOf(n)]);
    const [first, second] = both.value;
    assert.match(Object.keys(first).join(), /read\(view\)/);
    Object.assign(first, second);

    const members = sort === "array" ? [] : ["toJSON"];
    for (const unknown of [other, "toString", "__proto__", ...members]) {
      const write = () => sloppySet(first, unknown, 1);
      refuses(write, TypeError, `write "${unknown}"`, `view of ${T.name}`, "no such field");
    }
    if (sort === "variant") {
      refuses(() => sloppySet(first, "tag", "None"), TypeError, "tag", "assign the whole enum");
    } else assert.equal("tag" in first, false);
    const mark = Symbol(other);
    first[mark] = n;
    assert.deepEqual([first[mark], second[mark], first[other]], [n, undefined, undefined]);
    assert.deepEqual([key in first, other in first], [sort !== "array", false]);
    assert.deepEqual([read(first), addressOf(first)], [valueOf(m), both.address]);
    if (sort === "array") assert.equal(first.at(0), m);
    else assert.equal(first[key], m);
  });

  property(`a view prints its value, or else what ended it: ${sort}`, 6, [
    typeName,
    fieldName,
    fc.nat(),
    oneOf("drop", "move", "intoInner"),
  ], (name, key, n, ending) => {
    const [T, valueOf, textOf] = make(name, key);
    const box = Box.new(T, valueOf(n));
    const view = box.value;
    const texts = () => [`${view}`, view + "", inspect(view)];
    assert.deepEqual(texts(), Array(3).fill(textOf(n)));
    assert.deepEqual(JSON.parse(JSON.stringify(view)), valueOf(n));

    box[ending]();
    const ended = new RegExp(`^<Cannot use .* consumed by ${ending}\\(\\)>$`);
    for (const text of texts()) assert.match(text, ended);
    for (const member of { array: ["length"], variant: [key, "tag"] }[sort] ?? [key]) {
      assert.throws(() => view[member], { name: "OwnershipError" });
    }
  });
}

property("a view's JSON spells out what JSON has no number for", 10, [
  fieldName,
  fc.bigInt(0n, 99n),
], (
  key,
  big,
) => {
  using box = Box.new(t.struct({ [key]: t.u64, all: t.array(t.f32, 1) }), {
    [key]: big,
    all: [NaN],
  });
  assert.deepEqual(box.value.toJSON(), { [key]: `${big}`, all: ["NaN"] });
  assert.deepEqual(box.value.all.toJSON(), ["NaN"]);
});

property("a field may have the name of a member of every object", 10, [
  fc.shuffledSubarray(["constructor", "toJSON", "toString", "valueOf", "tag"], { minLength: 1 }),
  fc.nat(200),
], (keys, n) => {
  const each = (valueOf) => Object.fromEntries(keys.map((key, at) => [key, valueOf(at)]));
  using box = Box.new(t.struct(each(() => t.u8)), each(() => 0));
  Object.assign(box.value, each((at) => n + at));
  assert.deepEqual(
    [box.read(), each((at) => box.value[keys[at]])],
    Array(2).fill(each((at) => n + at)),
  );
});

const index = fc.oneof(fc.integer({ min: -2, max: 4 }), fc.double());
/** Keys that `Number` would take for an index, and an array would not. */
const nearIndex = fc.tuple(fc.nat(2), oneOf("0#", "#.0", "+#", " #", "#e0", "0x#"))
  .map(([index, form]) => form.replace("#", index));
const METHODS = ["at", "set", "read", "fill", "sort", "iter", "subarray", "toJSON"];

for (const [holder, make] of Object.entries(SLICES)) {
  property(`brackets are refused, and no other key: ${holder}`, 8, [index, nearIndex, numbers], (
    index,
    near,
    values,
  ) => {
    const [elements, owner] = make(t.u32, values);
    for (const use of [() => elements[index], () => sloppySet(elements, index, 1)]) {
      refuses(use, TypeError, `[${index + 0}]`, "call at() or set()", "typedArray()");
    }
    refuses(() => sloppySet(elements, "length", 0), TypeError, "assign the length");
    // Else `Array.prototype.forEach` would pass over every element in silence.
    assert.deepEqual([index in elements, near in elements], [true, false]);
    assert.equal(elements[Symbol()], undefined);
    assert.ok("valueOf" in elements && elements.valueOf() === elements);
    if (elements === owner) {
      elements.label = 1;
      assert.equal(elements.constructor.name, holder.split(" ")[1]);
    } else {
      for (const key of [near, ...METHODS]) assert.throws(() => elements[key] = 1, TypeError, key);
    }
    assert.deepEqual([[...elements], elements.read()], [values, values]);
  });
}
