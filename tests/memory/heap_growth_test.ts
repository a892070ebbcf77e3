// A Heap's buffer: when and how far it grows, what becomes of the old one, and where it ends.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, Bump, Heap, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { between, roundUp } from "./support.ts";
import { replaced } from "../support/replaced.ts";

property("the buffer grows only when it must, to 1.5 times the need and not past the limit", 30, [
  fc.array(fc.oneof(between(257, 60_000), oneOf("the rest")), { minLength: 3, maxLength: 8 }),
  fc.oneof(between(100_000, 200_000), oneOf(2 ** 24, 2 ** 17)),
  oneOf(false, false, true),
], (sizes, limit, shared) => {
  const heap = new Heap({ limit, shared });
  const step = shared ? 65_536 : 16;
  let [end, capacity] = [16, roundUp(4096, step)];
  for (const drawn of sizes) {
    const size = drawn === "the rest" ? capacity - end : drawn;
    if (end + roundUp(size) - 16 > limit) {
      const message = `${size} bytes aligned to 1: the heap is limited to ${limit} bytes`;
      assertRefused(() => heap.allocate(size, 1), AllocError, message);
    } else {
      heap.allocate(size, 1);
      end += roundUp(size);
      if (end > capacity) capacity = roundUp(Math.min(1.5 * end, limit + 16), step);
    }
    assert.deepEqual([heap.capacity, heap.memory.view.byteLength], [capacity, capacity]);
  }
});

Deno.test("a Heap's limit is at most what its addresses can reach", () => {
  const step = 33;
  const reaches = [[{}, 2 ** 36], [{ target: "wasm32" }, 2 ** 32], [{ shared: true }, 2 ** 32]];
  for (const [options, reach] of reaches) {
    assert.equal(new Heap({ ...options, limit: reach - step }).limit, reach - step);
    const heap = new Heap(options);
    assert.equal(heap.limit, reach - 32);
    assertRefused(() => heap.allocate(reach + step, 1), AllocError, `limited to ${reach - 32}`);
  }
});

Deno.test("at its limit, the last block of a Heap moves to a gap that it can grow in", () => {
  const size = 800;
  const heap = new Heap({ limit: 4 * size });
  const [first, _fence, last] = [2 * size, size, size].map((size) => heap.allocate(size, 1));
  assertRefused(() => heap.reallocate(last, size, 1, size + 1), AllocError, "limited to");
  heap.deallocate(first, 2 * size, 1);
  assert.equal(heap.reallocate(last, size, 1, size + 1), first);
});

/** Each gives a window on the heap's buffer. */
const WINDOWS = [
  (heap) => heap.memory.bytes(16, 1),
  (heap) => ({ ...heap }).memory.bytes(16, 1),
  (heap) => new Bump({ parent: new Bump({ parent: heap }) }).memory.bytes(16, 1),
  (heap) => Box.new(t.slice(t.u8), [1], heap).value.typedArray(),
];

Deno.test("an outgrown buffer that other code holds is detached, on any runtime", () => {
  for (const transfer of [ArrayBuffer.prototype.transfer, undefined]) {
    using _ = replaced(ArrayBuffer.prototype, { transfer });
    for (const windowOn of WINDOWS) {
      const heap = new Heap();
      const window = windowOn(heap);
      assert.equal(window.length, 1);
      heap.allocate(5000, 1);
      assert.equal(window.length, 0);
    }
  }
});

Deno.test("a shared Heap's old buffer goes on showing its bytes", () => {
  const [size, byte] = [70_000, 7];
  const heap = new Heap({ shared: true, limit: size + 32 });
  const box = Box.new(t.u8, 0, heap);
  const window = heap.memory.bytes(box.address, 1);
  heap.allocate(size, 1);
  box.value = byte;
  assert.deepEqual([window[0], window.buffer.constructor], [byte, SharedArrayBuffer]);
});

property("a Heap takes what the runtime can spare, and is unharmed when that is too little", 20, [
  between(5000, 9000),
  oneOf(-1, 0, 1, 2000),
], (size, spare) => {
  const heap = new Heap();
  const box = Box.new(t.u32, size, heap);
  const [needed, failure] = [32 + roundUp(size), new RangeError("allocation failed")];
  using _ = replaced(globalThis, {
    ArrayBuffer: new Proxy(ArrayBuffer, {
      construct(Buffer, [length]) {
        if (length > needed + spare) throw failure;
        return new Buffer(length);
      },
    }),
  });
  if (spare < 0) {
    const reason = `${size} bytes aligned to 2: the runtime has no more memory`;
    assert.equal(assertRefused(() => heap.allocate(size, 2), AllocError, reason).cause, failure);
  }
  assert.equal(heap.allocate(spare < 0 ? 1 : size, 2), 32);
  assert.deepEqual([heap.capacity, box.value], [spare < 0 ? 4096 : needed, size]);
});

Deno.test("a runtime without shared memory is named as the cause", () => {
  using _ = replaced(WebAssembly, { Memory: undefined });
  const advice = ["Cannot make a shared Heap", "lower limit", "cross-origin isolated"];
  const { cause } = assertRefused(() => new Heap({ shared: true }), TypeError, ...advice);
  assert.match(cause.message, /not a constructor/);
});
