import assert from "node:assert/strict";
import {
  addressOf,
  Box,
  Bump,
  bytesOf,
  Heap,
  layoutOf,
  OwnershipError,
  read,
  Ref,
  t,
  TracingAllocator,
} from "../../mod.ts";

const Point = t.struct({ x: t.i32, y: t.i32 }, { name: "Point" });
const User = t.struct({ name: t.ref(t.cstr), groups: t.ref(t.u32), count: t.usize });

Deno.test("a Ref frees nothing, and disposing of it kills its views alone", () => {
  const tracer = new TracingAllocator(new Heap());
  using box = Box.new(
    t.struct({ text: t.string, at: Point }),
    { text: "a", at: { x: 1, y: 2 } },
    tracer,
  );
  const type = t.struct({ text: t.string, at: Point });
  const ref = Ref.at(type, box.address, tracer);
  const { at } = ref.value;
  at.y = 5;
  assert.throws(() => ref.drop(), /a Ref owns nothing/);
  assert.throws(() => ref.move(), OwnershipError);
  ref[Symbol.dispose]();
  ref[Symbol.dispose]();
  for (const use of [() => at.x, () => ref.value, () => ref.address, () => ref.asSlice(1)]) {
    assert.throws(use, /the disposal of its Ref/);
  }
  assert.deepEqual([ref.alive, tracer.live.length, box.value.at.y], [false, 2, 5]);
});

Deno.test("a Ref into an arena dies at its reset", () => {
  const arena = new Bump();
  const ref = Ref.at(t.u32, Box.new(t.u32, 1, arena).address, arena);
  arena.reset();
  assert.throws(() => ref.value, /Bump.reset/);
});

Deno.test("Ref.at refuses an address that can hold no such value", () => {
  const heap = new Heap();
  assert.throws(() => Ref.at(Point, 16), /Pass the allocator, such as box.allocator/);
  assert.throws(() => Ref.at(Point, 0, heap), /Ref.at\(\): the address is null/);
  assert.throws(() => Ref.at(Point, 18, heap), /misaligned/);
  assert.throws(() => Ref.at(Point, 2 ** 30, heap), /outside the memory/);
  assert.throws(() => Ref.at(t.u8, 16, heap).asSlice(2 ** 30), /outside the memory/);
  assert.throws(() => Ref.at(t.u8, 16, heap).asSlice(-1), /not a whole number/);
});

Deno.test("a Ref to a C string follows it as it is shortened and lengthened", () => {
  using buffer = Box.new(t.slice(t.u8), [97, 98, 0, 0, 0]);
  using text = Ref.at(t.cstr, buffer.address, buffer.allocator);
  assert.equal(text.value, "ab");
  buffer.value.set(2, 99);
  assert.equal(text.read(), "abc");
  buffer.value.set(1, 0);
  using copy = text.clone();
  assert.deepEqual([copy.value, copy.layout.size], ["a", 2]);
});

Deno.test("Ref.over works in any bytes, at any offset, and only within them", () => {
  for (const buffer of [new ArrayBuffer(20), new SharedArrayBuffer(20)]) {
    const all = new Uint8Array(buffer);
    const points = Ref.over(t.slice(Point), all.subarray(1, 17));
    points.value.set(1, { x: -1, y: 258 });
    assert.deepEqual([...all.subarray(8)], [0, 255, 255, 255, 255, 2, 1, 0, 0, 0, 0, 0]);
    assert.equal(bytesOf(points.value.at(1)).byteOffset, 9);
    assert.equal(addressOf(points.value.at(1), "y"), 12);
    const first = Ref.over(Point, new DataView(buffer, 1, 17));
    assert.deepEqual(first.asSlice(2).read(), points.read());
    assert.throws(() => first.asSlice(3), /outside the memory/);
    assert.equal(Ref.over(t.u8, buffer).value, 0);
  }
});

Deno.test("Ref.over refuses what bytes cannot be", () => {
  const bytes = new Uint8Array([2, 1, 1, 1, 1]);
  assert.throws(() => Ref.over(Point, bytes), /got 5 bytes, and Point takes 8/);
  assert.throws(() => Ref.over(t.slice(t.u16), bytes), /a multiple of 2/);
  assert.throws(() => Ref.over(t.string, new Uint8Array(16)), /not plain data/);
  assert.throws(() => Ref.over(t.cstr, bytes), /no NUL/);
  assert.throws(() => Ref.over(t.u8, [1]), /expected a buffer or a typed array, got an array/);
  assert.throws(() => Ref.over(t.u8, bytes, new Heap()), /takes \{ target \}/);
  assert.throws(() => Ref.over(t.bool, bytes).value, /2 is neither 0 nor 1/);
  assert.equal(Ref.over(t.usize, bytes, { target: "wasm32" }).value, 0x01010102);
});

Deno.test("a Ref over a buffer that is transferred throws", () => {
  const buffer = new ArrayBuffer(8);
  const bytes = new Uint8Array(buffer);
  using ref = Ref.over(Point, buffer);
  const { value } = ref;
  buffer.transfer();
  assert.throws(() => value.x = 1, TypeError);
  for (
    const use of [
      () => ref.toBytes(),
      () => ref.value = { x: 1, y: 2 },
      () => ref.read(),
      () => ref.clone(),
      () => ref.asSlice(1),
      () => Ref.over(Point, buffer),
      () => Ref.over(t.slice(Point), bytes),
    ]
  ) assert.throws(use, /was transferred or resized.*call Ref.over\(\) again/);
});

Deno.test("a Ref over a buffer that is resized works until its own bytes are cut off", () => {
  const buffer = new ArrayBuffer(8, { maxByteLength: 16 });
  const ref = Ref.over(Point, buffer);
  buffer.resize(16);
  assert.equal(ref.value.y, 0);
  buffer.resize(4);
  assert.throws(() => ref.read(), /transferred or resized/);
});

Deno.test("a copy of bad borrowed bytes names the row and the field", () => {
  const Row = t.struct({ id: t.u8, on: t.bool });
  const rows = Ref.over(t.slice(Row), new Uint8Array([1, 1, 2, 7]));
  for (
    const copy of [
      () => rows.read(),
      () => read(rows.value),
      () => rows.value.read(),
      () => rows.toJSON(),
    ]
  ) {
    assert.throws(copy, /7 is neither 0 nor 1, in value\[1\].on at byte 3/);
  }
  assert.throws(() => rows.clone(), /value\[1\].on/);
  assert.throws(() => read(rows.value.at(1)), /value.on at byte 1/);
  assert.deepEqual(read(rows.value.at(0)), { id: 1, on: true });
  const wild = Ref.over(User, new BigInt64Array([0n, -1n, 0n]));
  assert.throws(() => wild.read(), /too large.*value.groups at byte 8/);
});

Deno.test("a slice made from a Ref is a Ref of its own", () => {
  const first = Ref.over(t.u8, new Uint8Array([1, 2]));
  const both = first.asSlice(2);
  first[Symbol.dispose]();
  assert.deepEqual(both.read(), [1, 2]);
});

Deno.test("a likely mistake with a C type names its remedy", () => {
  using user = Box.new(User, { name: null, groups: null, count: 0 });
  for (const data of ["root", new Uint8Array(2), { x: 1 }]) {
    assert.throws(() => user.value.name = data, /put the value in a box first/);
  }
  for (const lent of [user, user.value]) {
    assert.throws(() => Box.new(t.ptr, lent), /Pass addressOf\(\) of it/);
  }
  assert.throws(() => t.struct({ a: t.cstr }), /t.ref\(t.cstr\).*t.cstring.*t.chars\(n\)/);
  assert.throws(() => Box.new(t.chars(4), "RIFF"), /terminated: false/);
  assert.throws(() => Box.new(t.chars(4), "RIFFS"), /holds 3 and a NUL$/);
});

for (const target of ["native64", "wasm32"]) {
  Deno.test(`t.ref is one word, lends and follows: ${target}`, () => {
    const heap = new Heap({ target });
    assert.equal(layoutOf(User, target).size, target === "wasm32" ? 12 : 24);
    using name = Box.new(t.cstr, "root", heap);
    using groups = Box.new(t.slice(t.u32), [4, 27, 100], heap);
    using user = Box.new(User, { name, groups, count: 2 }, heap);
    assert.deepEqual([name.alive, user.value.name.value], [true, "root"]);
    assert.deepEqual(user.value.groups.asSlice(user.value.count).read(), [4, 27]);
    assert.deepEqual(user.read(), { name: name.address, groups: groups.address, count: 2 });
    user.value.groups = addressOf(groups, 2);
    assert.equal(user.value.groups.value, 100);
    using copy = Box.new(User, user.value, heap);
    assert.ok(copy.equals(user));
    user.value.name = null;
    assert.deepEqual([user.value.name, read(user.value).name], [null, null]);
    user.drop();
    assert.equal(groups.value.at(0), 4);
  });
}

Deno.test("t.ref refuses another type, another memory and a dead box, and keeps its value", () => {
  const heap = new Heap();
  using groups = Box.new(t.array(t.u32, 1), [7], new Bump({ parent: heap }));
  using user = Box.new(User, { name: null, groups: groups.value, count: 1 }, heap);
  const dead = Box.new(t.u32, 1, heap);
  dead.drop();
  for (
    const [value, message] of [
      [Box.new(t.u16, 1, heap), /value.groups: it points to u32, and this is u16/],
      [Box.new(t.u32, 1, new Heap()), /lies in another memory/],
      [Ref.over(t.u32, new Uint8Array(4)), /lies in another memory/],
      [dead, /consumed by drop/],
      [-8, /-8 is no address on native64/],
      [1.5, /is no address/],
      ["text", /expected a box, a view, a Ref, an address or null/],
      [undefined, /expected a box/],
    ]
  ) assert.throws(() => user.value.groups = value, message);
  assert.equal(user.value.groups.value, 7);
  assert.throws(() => t.ref(t.slice(t.u8)), /call asSlice/);
});

Deno.test("a wild t.ref is harmless until it is followed", () => {
  using user = Box.new(User, { name: 2 ** 40, groups: 2 ** 40 + 1, count: 0 });
  assert.deepEqual([user.value.name.address, user.value.groups.address], [2 ** 40, 2 ** 40 + 1]);
  Box.new(User, user.value).drop();
  assert.throws(() => user.value.name.value, /no NUL/);
  assert.throws(() => user.value.groups.value, RangeError);
  bytesOf(user).fill(255);
  assert.throws(() => user.read(), /0xffffffffffffffff is too large/);
});

Deno.test("an address among borrowed bytes is read, and never followed", () => {
  const { value } = Ref.over(User, new BigUint64Array([8n, 8n, 1n]));
  assert.equal(value.groups.address, 8);
  assert.throws(() => value.groups.value, /points into some other memory/);
  assert.throws(() => value.name.value, /points into some other memory/);
  assert.deepEqual(read(value), { name: 8, groups: 8, count: 1 });
});

Deno.test("a type can refer to itself, and to what cannot be cloned", () => {
  const File = t.resource(t.i32, { drop() {} });
  const Node = t.struct({ next: t.ref(t.lazy(() => Node)), file: t.ref(File) });
  using node = Box.new(Node, { next: null, file: null });
  node.value.next = node;
  assert.equal(node.value.next.value.next.address, node.address);
  using copy = node.clone();
  assert.equal(copy.value.next.address, node.address);
});

Deno.test("addressOf refuses what has no address", () => {
  using point = Box.new(Point, { x: 1, y: 2 });
  assert.throws(() => addressOf(point.value, "z"), /Point has no field "z"/);
  assert.throws(() => addressOf({ x: 1 }), /expected a box or a view/);
  using owned = Box.new(t.resource(Point, { drop() {} }), point.value).intoInner();
  assert.throws(() => addressOf(owned.value), /moved out of its box/);
});
