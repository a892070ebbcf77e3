import assert from "node:assert/strict";
import { AllocError, Box, Heap, OwnershipError, t, TracingAllocator, Vec } from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";

const WAYS = [
  (element, items) => Box.new(t.slice(element), items).read(),
  (element, items) => Box.new(t.array(element, items.length), items).read(),
  (element, items) =>
    Box.new(t.struct({ a: t.u8, b: t.vec(element) }), { a: 1, b: items }).read().b,
  (element, items) => Box.new(t.box(t.slice(element)), items).read(),
  (element, items) => {
    const box = Box.default(t.struct({ a: t.u8, b: t.array(element, items.length) }));
    box.value.b = items;
    return box.read().b;
  },
  (element, items) => {
    const box = Box.default(t.struct({ a: t.u8, b: t.vec(element) }));
    box.value.b = items;
    return box.read().b;
  },
  (element, items) => {
    const vec = Vec.new(element);
    vec.extend(items.subarray(0, 1));
    vec.extend(items.subarray(1));
    return vec.read();
  },
];

Deno.test("a typed array goes in as its numbers, whether or not it is of the elements' type", () => {
  const pairs = [
    [t.f32, Float32Array],
    [t.u8, Uint8Array],
    [t.i64, BigInt64Array],
    [t.f32, Int32Array],
    [t.bigEndian(t.u16), Uint16Array],
  ];
  for (const [element, TypedArray] of pairs) {
    for (const length of [3, 300]) {
      const number = TypedArray === BigInt64Array ? BigInt : Number;
      const items = TypedArray.from({ length }, (_, index) => number(index % 100)).subarray(1);
      for (const way of WAYS) assert.deepEqual(way(element, items), [...items]);
    }
  }
});

Deno.test("a typed array of another type or length is still checked", () => {
  for (const way of WAYS) assertRefused(() => way(t.u8, Int8Array.of(1, -1)), RangeError, "-1");
  const Bytes = t.array(t.u8, 300);
  assertRefused(() => Box.new(Bytes, new Uint8Array(299)), RangeError, "expected 300 elements");
});

Deno.test("a window on the allocator's own memory goes in, though the memory grows", () => {
  const heap = new Heap();
  const vec = Vec.new(t.u32, heap);
  vec.push(7);
  for (let round = 0; round < 16; round++) vec.extend(vec.typedArray());
  const Copies = t.array(t.vec(t.u32), 8);
  const copies = Box.new(Copies, new Array(8).fill(vec.typedArray()), heap);
  assert.deepEqual(copies.value.at(7).typedArray(), new Uint32Array(2 ** 16).fill(7));
});

Deno.test("a typed array that is detached before the write ends is refused", () => {
  const a = Uint8Array.of(1);
  const b = {
    *[Symbol.iterator]() {
      yield a.buffer.transfer().byteLength;
    },
  };
  const Pair = t.struct({ a: t.vec(t.u8), b: t.vec(t.u8) });
  assertRefused(() => Box.new(Pair, { a, b }), TypeError, "value.a", "detached");
});

Deno.test("a typed array replaces a field's block, and ends the views of the old one", () => {
  for (const Field of [t.vec(t.u32), t.box(t.slice(t.u32))]) {
    const tracer = new TracingAllocator(new Heap());
    const box = Box.new(t.struct({ items: Field }), { items: [1] }, tracer);
    const elements = () => box.value.items.value;
    const old = elements();
    box.value.items = Uint32Array.of(2, 3);
    assert.throws(() => old.at(0), OwnershipError);
    // A window on the block that is being replaced.
    box.value.items = elements().typedArray().subarray(1);
    tracer.failAfter(0);
    assert.throws(() => box.value.items = Uint32Array.of(4), AllocError);
    assert.deepEqual(box.read(), { items: [3] });
    box.drop();
    assert.deepEqual(tracer.live, []);
  }
});

Deno.test("a typed array's block is freed if the allocator drops its destination", () => {
  let onAlloc = () => {};
  const onEvent = ({ kind }) => kind === "alloc" && onAlloc();
  const tracer = new TracingAllocator(new Heap(), { onEvent });
  const box = Box.new(t.struct({ items: t.vec(t.u8) }), { items: [1] }, tracer);
  onAlloc = () => box.drop();
  assert.throws(() => box.value.items = Uint8Array.of(2), OwnershipError);
  assert.deepEqual(tracer.live, []);
});
