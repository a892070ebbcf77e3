import assert from "node:assert/strict";
import { inspect } from "node:util";
import { Box, EvolveSlice, Heap, stages, t } from "../../mod.ts";
import { trace } from "../support/trace.ts";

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

Deno.test("a value outside its type throws with its path, and changes nothing", () => {
  const cyclic = { next: null };
  cyclic.next = { next: { next: cyclic } };
  const List = t.struct({ next: t.option(t.box(t.lazy(() => List))) });
  const misfits = [
    [t.u8, 256, RangeError, "Row.bad: 256 is outside u8 (0 to 255)"],
    [t.u32, -1, RangeError, "-1 is outside u32"],
    [t.i32, 1.5, RangeError, "1.5 is not a whole number"],
    [t.i8, NaN, RangeError, "NaN is not a whole number"],
    [t.u8, "1", TypeError, 'expected a number, got "1"'],
    [t.u8, 1n, TypeError, "expected a number, got 1n"],
    [t.u64, 1, TypeError, "expected a bigint, got 1"],
    [t.i64, 2n ** 63n, RangeError, "outside i64"],
    [t.usize, 2 ** 53, RangeError, "outside usize"],
    [t.f32, 1e39, RangeError, "too large for f32"],
    [t.bool, 1, TypeError, "expected a boolean"],
    [t.char, "ab", RangeError, "not a char"],
    [t.char, "\ud800", RangeError, "not a char"],
    [t.string, "a\udc00", RangeError, "lone surrogate at index 1"],
    [t.box(t.cstr), "a\0", RangeError, "a NUL"],
    [t.option(t.u8), undefined, TypeError, "got undefined"],
    [t.struct({ x: t.u8, y: t.unit }), { x: 1 }, TypeError, "Row.bad.y: it is missing"],
    [t.struct({ value: t.u8 }), Box.new(t.u8, 1), TypeError, "got a handle to Box<u8>"],
    [t.array(t.u8, 2), [1], RangeError, "expected 2 elements, got 1"],
    [t.box(t.slice(t.u8)), [1, 300], RangeError, "Row.bad[1]: 300"],
    [t.box(t.slice(t.char)), "ab", TypeError, "expected an array"],
    [Shape, { tag: "Cube" }, RangeError, 'Row.bad.tag: "Cube" is not one of "Dot", "Line"'],
    [t.union({ a: t.u8, b: t.u8 }), { a: 1, b: 2 }, TypeError, "one of the fields a, b"],
    [List, cyclic, TypeError, "contains itself"],
  ];
  for (const [type, bad, Failure, message] of misfits) {
    const { allocator, Tracer, expect, forget } = trace();
    const Row = t.struct({ first: t.u8, moved: t.box(Tracer), text: t.string, bad: type }, {
      name: "Row",
    });
    const moved = Box.new(Tracer, 1, allocator);
    const row = Box.default(Row, allocator);
    const before = row.read();
    forget();
    const value = { first: 9, moved, text: "x", bad };
    const writes = [
      () => Box.new(Row, value, allocator),
      () => row.value = value,
      () => row.value.bad = bad,
    ];
    for (const write of writes) {
      assert.throws(
        write,
        (error) => error instanceof Failure && error.message.includes(message),
        message,
      );
    }
    expect("");
    assert.deepEqual([row.read(), moved.value], [before, 1]);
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

Deno.test("a union keeps every byte through a move, a view and JSON", () => {
  const Bits = t.union({ int: t.u32, float: t.f32, flag: t.bool });
  using bits = Box.new(Bits, { int: 0xffff_ffff }).map(Bits, (value) => value);
  using viewed = Box.new(Bits, bits.value);
  using json = Box.fromJSON(Bits, JSON.parse(JSON.stringify(bits)));
  assert.deepEqual([bits, viewed, json].map((box) => box.value.int), Array(3).fill(0xffff_ffff));
  assert.throws(() => bits.read().flag, /255 is neither 0 nor 1/);
  bits.value.flag = true;
  assert.equal(bits.value.int, 0xffff_ff01);
  bits.value = { flag: true };
  assert.equal(bits.value.int, 1);
});

Deno.test("toBytes writes padding and unused variants as zeros", () => {
  const Row = t.struct({
    a: t.u8,
    b: t.option(t.u16),
    c: t.union({ x: t.array(t.u8, 3), y: t.u16 }),
  });
  using row = Box.fromBytes(Row, Uint8Array.of(1, 9, 0, 9, 9, 9, 5, 6, 7, 9));
  assert.deepEqual([...row.toBytes()], [1, 0, 0, 0, 0, 0, 5, 6, 7, 0]);
});

Deno.test("fromBytes takes slices, text, and a window on a larger buffer", () => {
  using numbers = Box.fromBytes(t.slice(t.u16), Uint8Array.of(9, 1, 0, 2, 1).subarray(1));
  using text = Box.fromBytes(t.str, Uint8Array.of(0xef, 0xbb, 0xbf, 97));
  assert.deepEqual([numbers.read(), text.value], [[1, 258], "\ufeffa"]);
});

Deno.test("fromBytes refuses what is no value, before it allocates", () => {
  const { allocator, expect } = trace();
  const refused = [
    [t.bool, [2], /neither 0 nor 1/],
    [t.char, [0, 0xd8, 0, 0], /0xd800/],
    [t.slice(t.option(t.u8)), [0, 0, 2, 0], /2 is no tag/],
    [t.str, [0xff], /not UTF-8/],
    [t.cstr, [97], /NUL/],
    [t.cstr, [0, 97, 0], /NUL/],
    [t.usize, Array(8).fill(255), /too large for a number/],
    [t.u32, [1], /got 1 bytes, and u32 takes 4/],
    [t.slice(t.u16), [1], /a multiple of 2/],
    [t.slice(t.unit), [1], /a multiple of 0/],
    [t.box(t.u8), Array(8).fill(1), /not plain data/],
  ];
  for (const [type, bytes, message] of refused) {
    assert.throws(() => Box.fromBytes(type, Uint8Array.from(bytes), allocator), message);
  }
  assert.throws(() => Box.fromBytes(t.u8, [1]), /expected a Uint8Array/);
  expect("");
  using owner = Box.new(t.string, "x");
  assert.throws(() => owner.toBytes(), /not plain data/);
});

Deno.test("equality, order and hashes follow the contents, as Rust derives them", () => {
  const wasm = new Heap({ target: "wasm32" });
  const ascending = [
    [t.slice(t.i8), [], [-1], [-1, 0], [0]],
    [t.str, "", "a", "\uffff", "😀"],
    [t.option(t.box(t.u128)), null, 0n, 2n ** 100n],
    [Shape, { tag: "Dot" }, { tag: "Line", length: -1, label: "z" }, {
      tag: "Line",
      length: 0,
      label: null,
    }],
  ];
  for (const [type, ...values] of ascending) {
    for (const [i, a] of values.entries()) {
      for (const [j, b] of values.entries()) {
        using left = Box.new(type, a);
        using right = Box.new(type, b, wasm);
        const seen = [left.compare(right), left.equals(right), left.hash() === right.hash()];
        assert.deepEqual(seen, [Math.sign(i - j), i === j, i === j]);
      }
    }
  }
  const [nan, zero, minusZero] = [NaN, 0, -0].map((value) => Box.new(t.f64, value, wasm));
  assert.deepEqual([nan.equals(nan), nan.compare(zero)], [false, undefined]);
  assert.deepEqual([zero.equals(minusZero), zero.hash()], [true, minusZero.hash()]);
  assert.throws(() => zero.equals(Box.new(t.f32, 0, wasm)), /expected f64, got f32/);
  assert.throws(() => zero.equals(0), /expected a box/);
});

Deno.test("a box prints its contents, or what consumed it", () => {
  const User = t.struct({ id: t.u64, tags: t.box(t.slice(t.string)), shape: Shape }, {
    name: "User",
  });
  const user = Box.new(User, { id: 2n ** 63n, tags: ["a"], shape: { tag: "Dot" } });
  const text = 'User { id: 9223372036854775808n, tags: ["a"], shape: Dot }';
  const json = '{"id":"9223372036854775808","tags":["a"],"shape":{"tag":"Dot"}}';
  const view = user.value;
  assert.deepEqual([inspect(user), Deno.inspect(user)], Array(2).fill(`Box<User>(${text})`));
  assert.deepEqual([`${user}`, `${view}`, inspect(view)], [text, text, text]);
  assert.deepEqual([JSON.stringify(user), JSON.stringify(view)], [json, json]);
  user.drop();
  const dead = "Box<User>(consumed by drop())";
  assert.deepEqual([inspect(user), `${user}`, user.toJSON()], [dead, dead, dead]);
  assert.match(inspect(view), /consumed by drop\(\)/);
  const heap = new Heap();
  assert.equal(`${Box.new(t.str, "hi", heap)} ${Box.new(t.i64, -5n, heap)}`, "hi -5");
  assert.match(`${Box.newZeroedSlice(t.u8, 1e6, heap).assumeInit()}`, /0, … 999900 more\]$/);
});

Deno.test("defaults", () => {
  const Row = t.struct({
    n: t.u64,
    s: t.string,
    b: t.box(t.array(t.bool, 1)),
    o: t.option(t.u8),
    e: Shape,
  });
  using row = Box.default(Row);
  assert.deepEqual(row.read(), { n: 0n, s: "", b: [false], o: null, e: { tag: "Dot" } });
  const Stream = t.struct({ rest: t.box(t.lazy(() => Stream)) });
  assert.throws(() => Box.default(Stream), /no end/);
  assert.throws(() => Box.default(t.host()), /default host/);
  assert.throws(() => Box.default(t.any), /default dyn Any/);
});

Deno.test("a union's field leaves its padding alone, and a nested union survives JSON", () => {
  const Inner = t.union({ byte: t.u8, letter: t.char });
  const Outer = t.union({ n: t.u32, maybe: t.option(t.u16), inner: Inner });
  using box = Box.new(Outer, { n: 0x1122_3344 });
  using json = Box.fromJSON(Outer, JSON.parse(JSON.stringify(box)));
  box.value.maybe = null;
  assert.deepEqual([box.value.n, json.value.n], [0x1122_3300, 0x1122_3344]);
});
