// The same tests run with and without generated code.
import assert from "node:assert/strict";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { Box, EvolveBox, EvolveSlice, Ref, stages, t, Vec } from "../../mod.ts";
import { parameters } from "../support/runs.ts";

/** Code that is not in strict mode, where a refused assignment is otherwise silent. */
const sloppySet = runInNewContext("(function (object, key, value) { object[key] = value; })");

Deno.test("any index on any slice throws, read or written", () => {
  using slice = Box.new(t.slice(t.f32), [1, 2, 3]);
  using holder = Box.new(t.struct({ m: t.array(t.f32, 3) }), { m: [1, 2, 3] });
  using staged = EvolveSlice.new(stages(t.f32), [1, 2, 3]);
  for (const elements of [slice.value, holder.value.m, staged]) {
    const property = fc.property(
      fc.oneof(fc.integer({ min: -2, max: 4 }), fc.double()),
      (index) => {
        assert.throws(() => sloppySet(elements, index, 9), /call at\(\) or set\(\)/);
        assert.throws(() => elements[index], /call at\(\) or set\(\)/);
      },
    );
    fc.assert(property, parameters(50));
    assert.throws(() => new Float32Array(3).set(elements), /typedArray/);
    assert.throws(() => Array.prototype.map.call(elements, Number), /call at/);
    assert.deepEqual([Float32Array.from(elements), elements.read()], [Float32Array.of(1, 2, 3), [
      1,
      2,
      3,
    ]]);
  }
  assert.throws(() => sloppySet(slice.value, "length", 0), /Cannot assign the length/);
});

Deno.test("a write to a field that a view lacks throws", () => {
  const Shape = t.enum({ Circle: { radius: t.f32 }, Square: { side: t.f32 } });
  const type = t.struct({ shape: Shape, bits: t.union({ int: t.u32 }), list: t.array(t.u8, 1) });
  const value = { shape: { tag: "Circle", radius: 1 }, bits: { int: 1 }, list: [1] };
  using box = Box.new(type, value);
  for (const view of [box.value, box.value.shape, box.value.bits, box.value.list]) {
    for (
      const key of [
        "side",
        "Radius",
        "value",
        "toString",
        ...view === box.value.list ? [] : ["toJSON"],
        "__proto__",
      ]
    ) {
      assert.throws(() => sloppySet(view, key, 2), /has no such field/, key);
    }
    assert.throws(() => Object.assign(view, { raduis: 2 }), /Cannot write "raduis"/);
    assert.equal(view.then, undefined);
  }
  for (const key of ["at", "read", "toJSON"]) {
    assert.throws(() => box.value.list[key] = 1, TypeError, key);
  }
  assert.deepEqual(box.read(), value);
});

const Point = t.struct({ x: t.i32, address: t.i32 });

Deno.test("a Ref takes no write but to its value", () => {
  using point = Box.new(Point, { x: 1, address: 2 });
  using holder = Box.new(t.struct({ to: t.ref(Point) }), { to: point });
  for (
    const ref of [holder.value.to, holder.value.to.asSlice(1), Ref.over(t.u8, Uint8Array.of(1))]
  ) {
    for (const key of ["x", "label", "address", "read", "toString", 0, 1]) {
      assert.throws(() => sloppySet(ref, key, 9), /on the Ref itself: use .value/, String(key));
    }
    assert.equal(ref.then, undefined);
  }
  holder.value.to.value = { x: 3, address: 4 };
  assert.deepEqual(point.read(), { x: 3, address: 4 });
});

Deno.test("a box refuses an index or a field of its value, and keeps any other property", () => {
  const point = { x: 1, address: 2 };
  const Closing = t.resource(Point, { drop() {} });
  using holder = Box.new(t.struct({ to: t.box(Point) }), { to: point });
  for (
    const handle of [
      Box.new(Point, point),
      Box.pin(Point, point),
      Box.new(Point, point).intoAny(),
      Box.new(Closing, point).intoInner(),
      Box.new(t.union({ x: t.u8 }), { x: 1 }),
      Box.new(t.enum({ None: {}, Some: { x: t.u8 } }), { tag: "None" }),
      EvolveBox.new(stages(Point), point),
      holder.value.to,
    ]
  ) {
    assert.throws(() => sloppySet(handle, "x", 9), /"x" on the \w+ itself: use .value$/);
    assert.throws(() => sloppySet(handle, 1, 9), /use .value.set\(1, …\)/);
    handle.label = "mine";
    assert.equal(handle.label, "mine");
    handle[Symbol.dispose]();
  }
});

const HANDLES = [
  () => Box.new(t.u8, 1),
  () => Box.pin(t.u8, 1),
  () => Box.newUninit(t.u8),
  () => Box.new(t.slice(t.u8), []).intoIter(),
  () => Vec.new(t.u8),
  () => EvolveBox.new(stages(t.u8), 1),
  () => EvolveSlice.new(stages(t.u8), []),
];

Deno.test("no handle gets a property by assignment, which is slow in JavaScriptCore", () => {
  for (const make of HANDLES) {
    using first = make();
    const [prototype, assigned] = [Object.getPrototypeOf(first), []];
    for (const key of Object.keys(first)) {
      const before = Object.getOwnPropertyDescriptor(prototype, key);
      Object.defineProperty(prototype, key, {
        configurable: true,
        set(value) {
          assigned.push(key);
          Object.defineProperty(this, key, { value, writable: true });
        },
      });
      try {
        make().drop();
      } finally {
        if (before === undefined) delete prototype[key];
        else Object.defineProperty(prototype, key, before);
      }
    }
    assert.deepEqual(assigned, [], String(first));
  }
});

Deno.test("no handle's own key reaches the proxy", () => {
  let guard = Box.prototype;
  while (Object.getPrototypeOf(guard) !== Object.prototype) guard = Object.getPrototypeOf(guard);
  const reached = [];
  const set = (...args) => reached.push(args[1]) > 0 && Reflect.set(...args);
  Object.setPrototypeOf(guard, new Proxy({}, { set }));
  try {
    for (const make of HANDLES) {
      using handle = make();
      // As a compiler for older targets would write the fields.
      Object.assign(Object.create(Object.getPrototypeOf(handle)), handle);
    }
    using box = Box.new(t.u8, 1);
    box.label = "mine";
  } finally {
    Object.setPrototypeOf(guard, Object.prototype);
  }
  assert.deepEqual(reached, ["label"]);
});

Deno.test("a copy of more values than JavaScript can hold is refused at once", () => {
  const zeros = (type, length) => Box.newZeroedSlice(type, length).assumeInit();
  for (
    const [type, length] of [[t.unit, 1e9], [t.array(t.unit, 1e5), 1e5], [
      t.struct({ a: t.unit }),
      6e7,
    ]]
  ) {
    using box = zeros(type, length);
    for (
      const copy of [
        () => box.read(),
        () => box.value.read(),
        () => box.toJSON(),
        () => box.intoInner(),
      ]
    ) {
      assert.throws(copy, /over 100000000 values/);
    }
    assert.ok(box.alive);
  }
});
