import assert from "node:assert/strict";
import { inspect } from "node:util";
import { Box, EvolveBox, Heap, OwnershipError, Ref, stages, t, Vec } from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";

const Point = t.struct({ x: t.u8, y: t.u8 });
const HANDLES = [
  (point) => Box.new(Point, point, new Heap()),
  (point) => Box.new(Point, point, new Heap()).move(),
  (point) => Box.pin(Point, point, new Heap()),
  (point) => EvolveBox.new(stages(Point, t.u8), point, new Heap()),
  (point) => Box.new(t.resource(Point, { drop() {} }), point, new Heap()).intoInner(),
  (point) => Ref.over(Point, Uint8Array.of(point.x, point.y)),
];

Deno.test("reading a field on the handle itself names .value", () => {
  for (const make of HANDLES) {
    using handle = make({ x: 1, y: 2 });
    assertRefused(() => handle.x, TypeError, '"x"', "use .value");
    assert.equal(handle.z, undefined);
  }
  using shape = Box.new(t.enum({ Dot: {}, Line: { length: t.u8 } }), { tag: "Dot" });
  assertRefused(() => shape.tag, TypeError, "use .value");
});

Deno.test("a box of elements or text is not taken for an empty list", () => {
  const cases = [[t.slice(t.u8), [1]], [t.array(t.u8, 1), [1]], [t.str, "a"], [t.string, "a"]];
  for (const [type, value] of cases) {
    using box = Box.new(type, value);
    assertRefused(() => box.length, TypeError, '"length"', "use .value");
    assertRefused(() => Array.from(box), TypeError, "use .value");
    assertRefused(() => box[0], TypeError, ".value.at(0)");
    assert.deepEqual(Array.from(box.value), [...value]);
  }
});

Deno.test("a handle or a view is no number, which WebAssembly would take for the address 0", () => {
  const parameter = new WebAssembly.Global({ value: "i32", mutable: true });
  for (const make of HANDLES) {
    using handle = make({ x: 1, y: 2 });
    for (const wrong of [handle, handle.value]) {
      assertRefused(() => parameter.value = wrong, TypeError, "as a number", "addressOf()");
      assert.match(wrong + "", /x: 1, y: 2/);
    }
  }
});

Deno.test("a box can be awaited and printed, whatever its fields are called", async () => {
  using box = Box.new(t.struct({ then: t.u8, length: t.u8 }), { then: 1, length: 2 });
  assert.equal(await box, box);
  assert.match(inspect(box), /then: 1, length: 2/);
});

Deno.test("handles with other contents differ in the tag that deepEqual compares", () => {
  const tagOf = (handle) => Object.prototype.toString.call(handle);
  const long = (last) => Box.new(t.slice(t.u8), [...new Uint8Array(500), last], new Heap());
  const pairs = HANDLES.map((make) => [make({ x: 1, y: 2 }), make({ x: 1, y: 3 })]);
  for (const [one, other] of [...pairs, [long(1), long(2)]]) {
    assert.notEqual(tagOf(one), tagOf(other));
    assert.notDeepStrictEqual(one, other);
    one[Symbol.dispose]();
    assert.equal(tagOf(one), `[object ${one.constructor.name}]`);
  }
});

Deno.test("a block that is not yet a box is no plain object either", () => {
  using zeroed = Box.newZeroed(Point);
  assertRefused(() => zeroed.x, TypeError, "use .value");
  assert.throws(() => structuredClone(zeroed), /read\(view\)/);
});

Deno.test("Jest copies only a handle's tag for its diff, and can probe that copy", () => {
  for (const make of HANDLES) {
    const handle = make({ x: 1, y: 2 });
    assert.deepEqual(handle[Symbol.for("@jest/serializableProperties")], [Symbol.toStringTag]);
    assert.equal(Object.create(Object.getPrototypeOf(handle)).$$typeof, undefined);
  }
});

Deno.test("a handle that is spread or cloned does not pass for an empty object", () => {
  for (const make of HANDLES) {
    using handle = make({ x: 1, y: 2 });
    assertRefused(() => Box.new(Point, { x: 0, y: 0, ...handle }), TypeError, "...read(");
    assert.throws(() => structuredClone(handle), /Copy them with read/);
  }
  assert.throws(() => structuredClone(Vec.new(t.u8)), /Copy them with read/);
});

Deno.test("JSON.stringify of a consumed handle throws", () => {
  const others = [Vec.new(t.u8), Box.newUninit(t.u8), Box.new(t.slice(t.u8), [1]).intoIter()];
  for (const handle of [...HANDLES.map((make) => make({ x: 1, y: 2 })), ...others]) {
    handle[Symbol.dispose]();
    assertRefused(() => JSON.stringify({ handle }), OwnershipError, "consumed by");
  }
});
