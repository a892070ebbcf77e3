import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Bump, Heap, t, TracingAllocator } from "../../mod.ts";
import * as support from "../support/property.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";
import { AllocatorModel, callsArbitrary, heapIsFull } from "./allocator_model.ts";

const property = (name, ...rest) => support.property(name, 60, ...rest);

function churn(allocator, calls) {
  const model = new AllocatorModel(allocator);
  for (const call of calls) model.run(call);
  return model;
}

function freeAll(model, calls) {
  for (const call of calls) if (model.blocks.length > 0) model.run({ ...call, op: "free" });
  assert.deepEqual(model.blocks, []);
}

const limit = fc.integer({ min: 4, max: 4096 }).map((granules) => 16 * granules);
const places = (blocks) =>
  blocks.map(({ address, size, align }) => `${address} ${size}/${align}`).sort();

property("a Heap's blocks are aligned, apart, and keep their contents as it grows", [
  callsArbitrary(),
  fc.boolean(),
], (calls, shared) => {
  const heap = new Heap({ shared, limit: 1 << 24 });
  const { blocks } = churn(heap, calls);
  // It grows by half at a time, and a shared one by pages.
  const asked = calls.reduce((sum, { size, align }) => sum + size + align + 16, 16);
  assert.ok(heap.capacity <= Math.max(1.5 * asked + (shared ? 65_536 : 16), 4096));
  assert.ok(blocks.every(({ address, size }) => address + size <= heap.capacity));
});

property(
  "a Heap refuses only what its limit leaves no room for, and has all of it again once emptied",
  [
    callsArbitrary(),
    limit,
  ],
  (calls, limit) => {
    const heap = new Heap({ limit });
    const model = new AllocatorModel(heap, (layout, blocks) => heapIsFull(limit, layout, blocks));
    for (const call of calls) {
      model.run(call);
      assert.ok(model.blocks.reduce((sum, { size }) => sum + size, 0) <= limit);
    }
    freeAll(model, calls);
    assert.ok(heap.allocate(limit, 1) > 0);
  },
);

const sizes = fc.array(fc.integer({ min: 64, max: 3000 }), { minLength: 1, maxLength: 40 });
const shuffled = sizes.chain((list) =>
  fc.tuple(fc.constant(list), fc.shuffledSubarray([...list.keys()], { minLength: list.length }))
);
property(
  "a Heap joins freed neighbours, in any order, into room for another size",
  [shuffled],
  ([sizes, order]) => {
    const total = sizes.reduce((sum, size) => sum + size);
    const heap = new Heap({ limit: total + 16 * (sizes.length + 1) });
    const addresses = sizes.map((size) => heap.allocate(size, 1));
    const fence = heap.allocate(1, 1);
    for (const index of order) heap.deallocate(addresses[index], sizes[index], 1);
    const pieces = [0, 1].map(() => heap.allocate(Math.ceil(total / 4), 1));
    assert.ok(pieces.every((address) => address < fence));
  },
);

property("a Bump's blocks lie in its chunks, which it accounts for", [
  callsArbitrary("reset"),
  fc.option(limit),
], (calls, limit) => {
  const parent = new TracingAllocator(new Heap());
  const arena = new Bump({ parent, capacity: 64, limit: limit ?? Infinity });
  const isFull = ({ size, align }) =>
    size > (limit ?? Infinity) - arena.allocatedBytes && size + align - 1 > arena.chunkCapacity;
  const model = new AllocatorModel(arena, isFull);
  for (const call of calls) {
    const before = parent.live;
    model.run(call);
    const chunks = parent.live;
    assert.equal(arena.allocatedBytes, chunks.reduce((sum, { size }) => sum + size, 0));
    assert.ok(arena.allocatedBytes <= (limit ?? Infinity));
    for (const { address, size } of model.blocks) {
      assert.ok(
        chunks.some((chunk) =>
          address >= chunk.address && address + size <= chunk.address + chunk.size
        ),
      );
    }
    if (call.op === "reset") {
      assert.deepEqual(chunks, before.slice(-1));
      assert.equal(arena.chunkCapacity, arena.allocatedBytes);
    } else if (limit === null && chunks.length > 1) {
      assert.ok(chunks.at(-1).size >= 2 * chunks.at(-2).size);
    }
  }
  arena[Symbol.dispose]();
  assert.deepEqual(parent.live, []);
});

property("a TracingAllocator lists the live blocks, and fails once when asked", [
  callsArbitrary("reset"),
  fc.nat(40),
], (calls, successes) => {
  const arena = new Bump();
  let blocksMade = 0;
  const tracer = new TracingAllocator(arena, {
    onEvent: ({ kind }) => blocksMade += kind === "dealloc" ? 0 : 1,
  });
  const resettable = Object.assign(tracer, { reset: () => arena.reset() });
  const model = new AllocatorModel(resettable, () => blocksMade === successes);
  tracer.failAfter(successes);
  for (const call of calls) {
    model.run(call);
    assert.deepEqual(places(tracer.live), places(model.blocks));
  }
  assert.ok(model.refusals <= 1);
  assert.ok(model.refusals === 1 || blocksMade <= successes);
});

property("a Bump takes what a limited parent has left, before it refuses", [
  callsArbitrary(),
  limit,
], (calls, limit) => {
  const parent = new TracingAllocator(new Heap({ limit }));
  const arena = new Bump({ parent });
  for (const { size, align } of calls) {
    const mayFail = heapIsFull(limit, { size, align: Math.max(align, 16) }, parent.live);
    try {
      assert.equal(arena.allocate(size, align) % align, 0);
    } catch (error) {
      assert.ok(error.name === "AllocError" && mayFail, error);
    }
  }
});

const Named = t.struct({ id: t.u32, text: t.string });
const nesting = fc.array(
  fc.tuple(fc.constantFrom("box", "box", "box", "grow", "reset"), fc.nat(3), fc.nat(3000)),
  { maxLength: 40, size: "max" },
);

property("arenas inside arenas follow a growing heap, and end with any one around them", [
  nesting,
], (calls) => {
  const heap = new Heap();
  const levels = [heap];
  while (levels.length < 4) levels.push(new Bump({ parent: levels.at(-1), capacity: 32 }));
  const boxes = [];
  for (const [id, [op, level, size]] of calls.entries()) {
    if (op === "grow") heap.allocate(heap.capacity < 1 << 20 ? heap.capacity : 1, 1);
    else if (op === "box") {
      const value = { id, text: "x".repeat(size) };
      const box = Box.new(Named, value, levels[level]);
      boxes.push({ box, view: box.value, value, level, alive: true });
    } else if (level > 0) {
      levels[level].reset();
      for (const each of boxes) each.alive &&= each.level < level;
      assert.ok(levels.slice(level + 1).every(({ allocatedBytes }) => allocatedBytes === 0));
    }
    for (const { view, value, alive } of boxes) {
      if (alive) assert.deepEqual({ id: view.id, text: view.text }, value);
      else assertMentions(thrownBy(() => view.id).message, "Bump.reset()");
    }
  }
  assert.ok(boxes.every(({ box, alive }) => box.alive === alive));
});

// Boxes reach a bare Heap's bins directly, which a tracer would hide.
const BYTE_ARRAYS = [1, 16, 17, 32, 256, 257].map((length) => [t.array(t.u8, length), length]);

property("boxes and raw blocks share a Heap's bins, and all of it comes back", [
  fc.array(fc.tuple(fc.constantFrom("box", "raw", "free", "free"), fc.nat(99)), { size: "large" }),
], (calls) => {
  const limit = 272 * calls.length + 16;
  const heap = new Heap({ limit });
  const live = [];
  const free = ({ box, address, bytes }) => {
    assert.deepEqual([...box?.value ?? heap.memory.bytes(address, bytes.length)], bytes);
    box ? box.drop() : heap.deallocate(address, bytes.length, 1);
  };
  for (const [index, [op, choice]] of calls.entries()) {
    const [type, length] = BYTE_ARRAYS[choice % BYTE_ARRAYS.length];
    const bytes = new Array(length).fill(index % 256);
    if (op === "free") live.splice(choice % live.length, 1).forEach(free);
    else if (op === "box") live.push({ box: Box.new(type, bytes, heap), bytes });
    else {
      const address = heap.allocate(length, 1);
      heap.memory.bytes(address, length).set(bytes);
      live.push({ address, bytes });
    }
  }
  live.forEach(free);
  assert.ok(heap.allocate(limit, 1) > 0);
});
