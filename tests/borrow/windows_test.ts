import assert from "node:assert/strict";
import * as lib from "../../mod.ts";

const { Box, Bump, bytesOf, EvolveSlice, Heap, Ref, stages, t, TracingAllocator } = lib;
const Point = t.struct({ x: t.i32, y: t.i32 }, { name: "Point" });
const grow = (allocator) => Box.newZeroedSlice(t.u8, 1 << 20, allocator).drop();

Deno.test("typedArray and bytesOf share the bytes, both ways", () => {
  using samples = Box.new(t.slice(t.f32), [0.5, 2]);
  const array = samples.value.typedArray();
  assert.ok(array instanceof Float32Array);
  array[1] = 3;
  samples.value.set(0, 1);
  assert.deepEqual([[...array], samples.read()], [[1, 3], [1, 3]]);
  assert.deepEqual(bytesOf(samples), samples.toBytes());
  using staged = EvolveSlice.new(stages(t.i16, t.f64), [-1, 2]);
  assert.deepEqual([staged.typedArray(), bytesOf(staged).length], [Int16Array.of(-1, 2), 4]);
  const askew = Ref.over(t.slice(t.u32), new Uint8Array(5).subarray(1));
  assert.throws(() => askew.value.typedArray(), /start at byte 1 .* multiple of 4/);
  assert.deepEqual(Box.new(t.slice(t.u64), []).value.typedArray(), new BigUint64Array(0));
});

const ALLOCATORS = {
  Heap: () => new Heap(),
  Bump: () => new Bump({ parent: new Bump() }),
  TracingAllocator: () => new TracingAllocator(new Heap()),
};
const WINDOWS = {
  "typedArray()": (box) => box.value.typedArray(),
  "bytesOf()": bytesOf,
  "memory.bytes()": (box) => box.allocator.memory.bytes(box.address, 2),
};

for (const [allocatorName, makeAllocator] of Object.entries(ALLOCATORS)) {
  for (const [windowName, windowOn] of Object.entries(WINDOWS)) {
    Deno.test(`${windowName} goes dead when a ${allocatorName} grows`, () => {
      const allocator = makeAllocator();
      using box = Box.new(t.slice(t.u8), [1, 2], allocator);
      const window = windowOn(box);
      assert.equal(window.length, 2);
      grow(allocator);
      assert.equal(window.length, 0);
      assert.throws(() => window.set([9]), TypeError);
      assert.deepEqual(box.read(), [1, 2]);
    });
  }
}

Deno.test("a DataView taken before a Heap grows throws", () => {
  const heap = new Heap();
  const { view } = heap.memory;
  grow(heap);
  assert.throws(() => view.setUint8(16, 1), TypeError);
});

Deno.test("a window goes into a new box of the heap that it lies in, while that grows", () => {
  const heap = new Heap();
  using numbers = Box.fromIter(t.u32, Array(1000).keys(), heap);
  const Holder = t.struct({ all: t.box(t.slice(t.u32)) });
  for (let copies = 0; copies < 8; copies++) {
    assert.ok(Box.new(t.slice(t.u32), numbers.value.typedArray(), heap).equals(numbers));
    assert.ok(Box.fromBytes(t.slice(t.u32), bytesOf(numbers), heap).equals(numbers));
    assert.ok(Box.new(Holder, { all: numbers.value.typedArray() }, heap).value.all.equals(numbers));
  }
});

Deno.test("a Worker reads and writes records of a shared Heap, which grows meanwhile", async () => {
  assert.throws(() => new Heap({ shared: "yes" }), /true or false/);
  const heap = new Heap({ shared: true, limit: 1 << 21 });
  using points = Box.new(t.slice(Point), [{ x: 1, y: 0 }, { x: 2, y: 0 }], heap);
  const worker = new Worker(import.meta.resolve("./doubling_worker.ts"), { type: "module" });
  const done = new Promise((resolve, reject) =>
    Object.assign(worker, { onmessage: resolve, onerror: reject })
  );
  worker.postMessage(bytesOf(points));
  grow(heap);
  assert.throws(() => Box.newZeroedSlice(t.u8, 1 << 21, heap), /limited to/);
  await done.finally(() => worker.terminate());
  assert.deepEqual(points.read(), [{ x: 1, y: 2 }, { x: 2, y: 4 }]);
});
