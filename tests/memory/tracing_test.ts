import assert from "node:assert/strict";
import { AllocError, Box, Bump, Heap, t, TracingAllocator } from "../../mod.ts";
import { assertDead } from "../support/trace.ts";

Deno.test("a leak report says what leaked and the line that made it", () => {
  const tracer = new TracingAllocator(new Heap(), { stacks: true });
  const line = () => new Error().stack.match(/tracing_test\.ts:(\d+)/g)[1];
  const User = t.struct({ name: t.string }, { name: "User" });
  const [, here] = [Box.new(User, { name: "Ada" }, tracer), line()];
  const report = tracer.leakReport().split("\n");
  assert.equal(report[0], "2 blocks not freed, 19 bytes:");
  assert.match(report[1], new RegExp(`^  str, 3 bytes at 0x10, made at .*${here}:`));
  assert.match(report[2], new RegExp(`^  User, 16 bytes at 0x20, made at .*${here}:`));
});

Deno.test("a double free, or a free with another layout, is refused", () => {
  const events = [];
  const tracer = new TracingAllocator(new Heap(), { onEvent: (event) => events.push(event) });
  const address = tracer.reallocate(tracer.allocate(4, 4), 4, 4, 8);
  assert.deepEqual(tracer.live, [{ address, size: 8, align: 4 }]);
  assertDead(() => tracer.deallocate(address, 4, 4), "size 8 and alignment 4, not 4 and 4");
  assertDead(() => tracer.deallocate(address, 8, 8), "not 8 and 8");
  tracer.deallocate(address, 8, 4);
  assertDead(() => tracer.deallocate(address, 8, 4), "already freed");
  const expected = [["alloc", 4], ["realloc", 8], ["dealloc", 8]];
  assert.deepEqual(events, expected.map(([kind, size]) => ({ kind, size, align: 4, address })));
});

Deno.test("failAfter fails one chosen allocation", () => {
  const tracer = new TracingAllocator(new Heap());
  tracer.failAfter(2);
  const outcomes = Array.from({ length: 5 }, () => Box.tryNew(t.u8, 1, tracer).ok);
  assert.deepEqual(outcomes, [true, true, false, true, true]);
  assert.throws(() => tracer.failAfter(-1), RangeError);
});

Deno.test("a listener that throws leaks no block", () => {
  const inner = new TracingAllocator(new Heap());
  const tracer = new TracingAllocator(inner, { onEvent: () => assert.fail("listener") });
  assert.throws(() => Box.new(t.u8, 1, tracer), /listener/);
  assert.deepEqual([tracer.live, inner.live], [[], []]);
});

Deno.test("a heap refuses a bad request and keeps working", () => {
  const heap = new Heap({ limit: 64 });
  for (const [size, align] of [[-1, 1], [1.5, 1], [8, 3], [8, 0], [NaN, 1]]) {
    assert.throws(() => heap.allocate(size, align), RangeError);
  }
  const address = heap.allocate(64, 16);
  assert.throws(() => heap.allocate(1, 1), AllocError);
  for (const wrong of [0, address + 1, 4096]) {
    assert.throws(() => heap.deallocate(wrong, 64, 16), /no block/);
  }
  heap.deallocate(address, 64, 16);
  assert.equal(heap.allocate(48, 1), address);
  assert.throws(() => new Heap({ target: "x86" }), /target "x86"/);
});

Deno.test("a program's own allocator needs only memory, allocate and deallocate", () => {
  const buffer = new ArrayBuffer(256);
  let next = 0;
  const allocator = {
    target: "wasm32",
    memory: {
      view: new DataView(buffer),
      bytes: (at, length) => new Uint8Array(buffer, at, length),
    },
    allocate: () => next += 64,
    deallocate() {},
  };
  const box = Box.fromIter(t.u16, [1, 2, 3].values(), allocator);
  assert.deepEqual([...new Uint16Array(buffer, box.address, 3)], [1, 2, 3]);
});

Deno.test("an allocator refuses an option that is misspelt or misplaced", () => {
  assert.throws(() => new Heap("wasm32"), /Heap takes \{ target, limit, shared \}/);
  assert.throws(() => new Heap({ taget: "wasm32" }), /option "taget"/);
  assert.throws(() => new Bump(new Heap()), /Bump takes \{ parent,/);
  assert.throws(() => new TracingAllocator(new Heap(), () => {}), /takes \{ onEvent, stacks \}/);
  assert.throws(() => new TracingAllocator(), /has no memory/);
});
