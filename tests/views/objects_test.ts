// A view as a JavaScript object: the keys that it has, those that it refuses, and its text.
import loosely from "node:assert";
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import { addressOf, Box, EvolveSlice, read, stages, t } from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";
import { SLICES } from "./support.ts";

/** Code that is not in strict mode, where a refused assignment is otherwise silent. */
const sloppySet = runInNewContext("(function (object, key, value) { object[key] = value; })");

/** Each sort of view, with its type, a value of that, and its text. */
const recordOf = (n) => ({ key: n });
const textOf = (n) => `Name { key: ${n} }`;
const VIEWS = {
  struct: [t.struct({ key: t.u32 }, { name: "Name" }), recordOf, textOf],
  union: [t.union({ key: t.u32 }, { name: "Name" }), recordOf, textOf],
  variant: [t.enum({ None: {}, Name: { key: t.u32 } }), (key) => ({ tag: "Name", key }), textOf],
  array: [t.array(t.u32, 2), (n) => [n, 1], (n) => `[${n}, 1]`],
};

for (const [sort, [T, valueOf, textOf]] of Object.entries(VIEWS)) {
  Deno.test(`a view keeps its place, whatever is written to it: ${sort}`, () => {
    const [key, other, m, n] = ["key", "other", 3, 4];
    using both = Box.new(t.slice(T), [valueOf(m), valueOf(n)]);
    const [first, second] = both.value;
    assert.match(Object.keys(first).join(), /read\(view\)/);

    const members = sort === "array" ? [] : ["toJSON"];
    for (const unknown of [other, "toString", "__proto__", ...members]) {
      const write = () => sloppySet(first, unknown, 1);
      assertRefused(write, TypeError, `write "${unknown}"`, `view of ${T.name}`, "no such field");
    }
    if (sort === "variant") {
      assertRefused(
        () => sloppySet(first, "tag", "None"),
        TypeError,
        "tag",
        "assign the whole enum",
      );
    } else assert.equal("tag" in first, false);
    const mark = Symbol(other);
    first[mark] = n;
    assert.deepEqual([first[mark], second[mark], first[other]], [n, undefined, undefined]);
    assert.deepEqual([key in first, other in first], [sort !== "array", false]);
    assert.deepEqual([read(first), addressOf(first)], [valueOf(m), both.address]);
    if (sort === "array") assert.equal(first.at(0), m);
    else assert.equal(first[key], m);
  });

  Deno.test(`a view never passes for an empty object: ${sort}`, async () => {
    const [view, other] = Box.new(t.slice(T), [valueOf(1), valueOf(2)]).value;
    using same = Box.new(T, valueOf(1));
    for (const { deepEqual } of [loosely, assert]) {
      deepEqual(view, same.value);
      for (const unequal of [other, {}, []]) assert.throws(() => deepEqual(view, unequal));
    }
    using database = new DatabaseSync(":memory:");
    const spread = { ...valueOf(0), ...view };
    const uses = [
      () => structuredClone(view),
      () => JSON.stringify(spread),
      () => database.prepare("SELECT :key").get(view),
      ...sort === "array" ? [] : [() => Box.new(T, spread), () => same.value = spread],
    ];
    for (const use of uses) assert.throws(use, /read\(view\)/);
    assert.equal(await view, view);
    same.value = other;
    assert.deepEqual(same.read(), valueOf(2));
  });

  Deno.test(`a view prints its value, or else what ended it: ${sort}`, () => {
    const [key, n] = ["key", 7];
    for (const ending of ["drop", "move", "intoInner"]) {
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
    }
  });
}

Deno.test("a view's JSON spells out what JSON has no number for", () => {
  const [key, big] = ["big", 9n];
  using box = Box.new(t.struct({ [key]: t.u64, all: t.array(t.f32, 1) }), {
    [key]: big,
    all: [NaN],
  });
  assert.deepEqual(box.value.toJSON(), { [key]: `${big}`, all: ["NaN"] });
  assert.deepEqual(box.value.all.toJSON(), ["NaN"]);
});

Deno.test("a field may have the name of a member of every object", () => {
  const [keys, n] = [["constructor", "toJSON", "toString", "valueOf", "tag", "this", "lease"], 5];
  const each = (valueOf) => Object.fromEntries(keys.map((key, at) => [key, valueOf(at)]));
  using box = Box.new(t.struct(each(() => t.u8)), each(() => 0));
  Object.assign(box.value, each((at) => n + at));
  assert.deepEqual(
    [box.read(), each((at) => box.value[keys[at]])],
    Array(2).fill(each((at) => n + at)),
  );
});

const METHODS = ["at", "set", "read", "fill", "sort", "iter", "subarray", "toJSON"];

for (const [holder, make] of Object.entries(SLICES)) {
  Deno.test(`brackets are refused, and no other key: ${holder}`, () => {
    const [near, values] = ["1.0", [3, 4]];
    for (const index of [-1, 0, 0.5, 2]) {
      const [elements, owner] = make(t.u32, values);
      for (const use of [() => elements[index], () => sloppySet(elements, index, 1)]) {
        assertRefused(use, TypeError, `[${index + 0}]`, "call at() or set()", "typedArray()");
      }
      assertRefused(() => sloppySet(elements, "length", 0), TypeError, "assign the length");
      assert.throws(() => new Uint32Array(2).set(elements), /typedArray/);
      // Else `Array.prototype.forEach` would pass over every element in silence.
      assert.deepEqual([index in elements, near in elements], [true, false]);
      assert.equal(elements[Symbol()], undefined);
      assert.ok("valueOf" in elements && elements.valueOf() === elements);
      if (elements === owner) {
        elements.label = 1;
        assert.equal(elements.constructor.name, holder.split(" ")[1]);
      } else {
        for (const key of [near, ...METHODS]) {
          assert.throws(() => elements[key] = 1, TypeError, key);
        }
      }
      assert.deepEqual([[...elements], elements.read()], [values, values]);
    }
  });
}

Deno.test("deepEqual sees past what a view prints", () => {
  const viewOf = (T, value) => Box.new(t.slice(T), value).value;
  const zeros = Array(200).fill(0);
  assert.notDeepEqual(viewOf(t.u8, [...zeros, 1]), viewOf(t.u8, [...zeros, 2]));
  assert.notDeepEqual(viewOf(t.host(), [{ n: 1 }]), viewOf(t.host(), [{ n: 2 }]));
  const box = Box.new(t.slice(t.u8), [1]);
  const dropped = box.value;
  box.drop();
  assert.throws(() => assert.deepEqual(dropped, viewOf(t.u8, [1])), /consumed by drop/);
});

Deno.test("evolveFields refuses a spread of an old record or of its field", () => {
  const Point = t.struct({ x: t.f32 });
  const Both = stages(t.struct({ x: t.f32, at: Point }), t.struct({ at: Point }));
  for (const at of [(old) => ({ x: 0, ...old.at }), (old) => ({ x: 0, ...old })]) {
    const rows = EvolveSlice.new(Both, [{ x: 1, at: { x: 2 } }]);
    assertRefused(() => rows.evolveFields({ at }), TypeError, ".at", "{ ...read(view) }");
  }
});
