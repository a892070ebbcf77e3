import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Bump, Heap, t, TracingAllocator } from "../../mod.ts";
import { parameters } from "../support/runs.ts";
import { AllocatorModel, callsArbitrary } from "./allocator_model.ts";

function property(name, arbitraries, predicate) {
  Deno.test(name, () => fc.assert(fc.property(...arbitraries, predicate), parameters(100)));
}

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
], (calls) => {
  assert.equal(churn(new Heap(), calls).refusals, 0);
});

property("a Heap keeps to its limit, and has all of it again once emptied", [
  callsArbitrary(),
  limit,
], (calls, limit) => {
  const heap = new Heap({ limit });
  const model = new AllocatorModel(heap);
  for (const call of calls) {
    model.run(call);
    assert.ok(model.blocks.reduce((sum, { size }) => sum + size, 0) <= limit);
  }
  freeAll(model, calls);
  assert.ok(heap.allocate(limit, 1) > 0);
});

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
  const model = new AllocatorModel(arena);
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
  if (limit === null) assert.equal(model.refusals, 0);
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
  const model = new AllocatorModel(Object.assign(tracer, { reset: () => arena.reset() }));
  tracer.failAfter(successes);
  for (const call of calls) {
    const refusedBefore = model.refusals;
    model.run(call);
    if (model.refusals > refusedBefore) assert.equal(blocksMade, successes);
    assert.deepEqual(places(tracer.live), places(model.blocks));
  }
  assert.ok(model.refusals <= 1);
  assert.ok(model.refusals === 1 || blocksMade <= successes);
});

// Boxes reach a bare Heap's bins directly, which a tracer would hide.
const BYTE_ARRAYS = [1, 16, 17, 32, 150].map((length) => [t.array(t.u8, length), length]);

property("boxes and raw blocks share a Heap's bins, and all of it comes back", [
  fc.array(fc.tuple(fc.constantFrom("box", "raw", "free", "free"), fc.nat(99)), { size: "large" }),
], (calls) => {
  const limit = 160 * calls.length + 16;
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
