import assert from "node:assert/strict";
import { Box, EvolveSlice, Heap, layoutOf, offsetOf, stages, t } from "../../mod.ts";
import { testEach } from "../model/tables.ts";
import { trace } from "../support/trace.ts";
import { assertRefused } from "../support/wording.ts";

const Shape = t.enum({ Dot: {}, Line: { length: t.f32, label: t.option(t.char) } }, { repr: "u8" });

const SAMPLES = [
  [t.u8, 0, 255],
  [t.i8, -128, 127],
  [t.u16, 65535],
  [t.i16, -32768],
  [t.u32, 2 ** 32 - 1],
  [t.i32, -(2 ** 31)],
  [t.u64, 2n ** 64n - 1n],
  [t.i64, -(2n ** 63n)],
  [t.u128, 2n ** 128n - 1n, 2n ** 64n],
  [t.i128, -(2n ** 127n), -1n],
  [t.usize, 2 ** 53 - 1],
  [t.isize, -(2 ** 53) + 1, -1],
  [t.f32, 0.5, -0, NaN, -Infinity],
  [t.f64, 0.1, -0, NaN, Infinity],
  [t.bool, true, false],
  [t.char, "\0", "😀"],
  [t.unit, undefined],
  [t.option(t.unit), null, undefined],
  [t.string, "", "\ufeffmark", "a\0b", "é😀".repeat(40)],
  [t.enum(["A", "B"], { repr: "u64" }), "B"],
  [Shape, { tag: "Dot" }, { tag: "Line", length: 2, label: "x" }],
  [t.array(t.option(t.i16), 3), [1, null, -1]],
  [t.array(t.u8, 300), Array.from({ length: 300 }, (_, index) => index % 256)],
  [t.box(t.slice(t.string)), ["a", "", "b"]],
  [t.box(t.cstr), "", "\ufeffé", "plain"],
];

Deno.test("each value comes back as it went in, by every way in and out", () => {
  for (const [type, ...values] of SAMPLES) {
    const Holder = t.struct({ pad: t.u8, value: type }, { packed: 1 });
    for (const value of values) {
      using alone = Box.new(type, value);
      using held = Box.default(Holder);
      held.value.value = value;
      using json = Box.fromJSON(type, JSON.parse(JSON.stringify(alone)));
      using rows = EvolveSlice.new(stages(type, Holder), [value]).evolve((value) => ({
        pad: 0,
        value,
      }));
      using copy = alone.clone();
      const results = [
        alone.read(),
        held.read().value,
        json.read(),
        rows.read()[0].value,
        copy.read(),
      ];
      for (const result of results) assert.deepEqual(result, value, type.name);
    }
  }
});

Deno.test("a value is read whole before any of it is written", () => {
  const Point = t.struct({ x: t.u8 });
  for (const extra of [t.unit, t.option(t.string)]) {
    using pair = Box.default(t.struct({ a: Point, b: Point, extra }));
    pair.value.a.x = 1;
    pair.value = { a: pair.value.b, b: pair.value.a, extra: pair.value.extra };
    assert.deepEqual([pair.value.a.x, pair.value.b.x], [0, 1]);
  }
});

Deno.test("a getter that grows the memory does not lose the write", () => {
  const heap = new Heap();
  using box = Box.new(t.struct({ x: t.u8, y: t.u8 }), { x: 0, y: 0 }, heap);
  box.value = {
    x: 1,
    get y() {
      heap.allocate(heap.capacity * 2, 1);
      return 2;
    },
  };
  assert.deepEqual(box.read(), { x: 1, y: 2 });
});

Deno.test("any name is a field, and never code", () => {
  const names = [
    '"]; throw 1; //',
    "constructor",
    "toJSON",
    "a\nb\u2028",
    "${x}`",
    "",
    "#guard",
    "-1",
  ];
  const fields = Object.fromEntries(names.map((name) => [name, t.u8]));
  const value = Object.fromEntries(names.map((name, index) => [name, index]));
  const Tagged = t.enum({ [names[0]]: fields });
  using rows = EvolveSlice.new(stages(t.struct(fields), Tagged), [value])
    .evolve((old) => ({ tag: names[0], ...old }));
  for (const name of names) rows.at(0)[name] += 1;
  assert.deepEqual(names.map((name) => rows.read()[0][name]), names.map((_, index) => index + 1));
});

Deno.test("a t.cstr that C has shortened reads, compares and clones up to its first NUL", () => {
  const { allocator, expectNoLeak } = trace();
  const path = Box.new(t.cstr, "/usr/lib", allocator);
  allocator.memory.bytes(path.address, 9).set([0, 0xff], 4);
  {
    using same = Box.new(t.cstr, "/usr", allocator);
    using copy = path.clone();
    assert.deepEqual([path.value, copy.value, JSON.stringify(path)], ["/usr", "/usr", '"/usr"']);
    assert.deepEqual([path.equals(same), path.hash()], [true, same.hash()]);
  }
  allocator.memory.bytes(path.address, 9).fill(97);
  assert.throws(() => path.value, /none of its 9 bytes is a NUL/);
  path.drop();
  expectNoLeak();
});

const User = t.struct({ first: t.string, middle: t.option(t.string), last: t.string });

Deno.test("text of every length around the short cuts comes back whole", () => {
  const { allocator, expectNoLeak } = trace();
  for (const length of [0, 1, 31, 32, 33, 127, 128, 4096, 4097]) {
    for (const end of ["", "\0", "\x7f", "\x80", "\u07ff", "\u0800", "\uffff", "😀"]) {
      const text = "x".repeat(length) + end;
      using user = Box.new(User, { first: text, middle: text, last: "" }, allocator);
      assert.deepEqual(user.read(), { first: text, middle: text, last: "" });
      assert.equal(allocator.live.at(0).size, new TextEncoder().encode(text).length || 48);
    }
  }
  expectNoLeak();
});

testEach("layouts are given only for what has one", [[0, 4]], (power) => {
  const [name, field] = ["Flags", "low"];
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
  assertRefused(() => stages(), TypeError, "stages() with no type");
  assertRefused(() => layoutOf(t.bits(t.u8, 1 + power)), TypeError, "layoutOf()");
});
