// Where a Heap puts a block: that it reuses space and resizes in place.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { between, hex, roundUp } from "./support.ts";

/** The free stretches between these blocks, and the endless one after them. */
function gapsAround(blocks) {
  const sorted = blocks.toSorted((a, b) => a.address - b.address);
  const starts = [16, ...sorted.map(({ address, size }) => address + roundUp(size))];
  return starts.map((start, at) => ({ start, size: (sorted[at]?.address ?? Infinity) - start }));
}

// No bin takes these, so all that is freed is joined at once. A few sizes recur, for exact fits.
const large = fc.oneof(oneOf(272, 288, 544, 560), between(257, 1200), between(257, 40_000));
const calls = fc.array(
  fc.tuple(oneOf("allocate", "allocate", "free", "resize"), large, fc.nat(30)),
  { minLength: 20, maxLength: 60, size: "max" },
);

property("a large block takes about the smallest gap, and is resized in place if it can be", 60, [
  calls,
], (calls) => {
  const [heap, blocks] = [new Heap(), []];
  for (const [op, size, choice] of calls) {
    const block = blocks[choice % blocks.length];
    if (op === "allocate" || block === undefined) {
      const gaps = gapsAround(blocks);
      const address = heap.allocate(size, 8);
      const taken = gaps.find(({ start }) => start === address);
      // Gaps are listed by classes of size, each a sixteenth wide.
      const better = gaps.filter((gap) => gap.size >= roundUp(size) * 17 / 16)
        .filter((gap) => gap.size * 17 / 16 < taken.size);
      assert.deepEqual([taken.size >= size, better], [true, []]);
      blocks.push({ address, size });
    } else if (op === "free") {
      heap.deallocate(block.address, block.size, 8);
      blocks.splice(blocks.indexOf(block), 1);
    } else {
      const after = gapsAround(blocks).find(({ start }) => start > block.address);
      const address = heap.reallocate(block.address, block.size, 8, size);
      assert.equal(address === block.address, size <= roundUp(block.size) + after.size);
      Object.assign(block, { address, size });
    }
  }
});

property("a gap is taken again by a block of just its size, at any alignment it has", 20, [
  large,
  oneOf(1, 16, 32, 256),
], (size, align) => {
  const heap = new Heap();
  const [first, _fence] = [heap.allocate(size, align), heap.allocate(300, 1)];
  heap.deallocate(first, size, align);
  if (align <= 16) return assert.equal(heap.allocate(size, align), first);
  // What was skipped to align it is not lost either.
  assert.equal(heap.allocate(first - 16 + size, 1), 16);
});

const small = fc.oneof(oneOf(1, 16, 17, 256), between(1, 256));
const smallAlign = oneOf(1, 2, 4, 8, 16);

property("31 small blocks of a size wait unjoined, and the last freed is the first reused", 30, [
  small,
  smallAlign,
  fc.oneof(between(2, 6), between(30, 34)),
], (size, align, count) => {
  const heap = new Heap();
  const allocate = () => Array.from({ length: count }, () => heap.allocate(size, align));
  const addresses = allocate();
  for (const address of addresses) heap.deallocate(address, size, align);
  assert.deepEqual(allocate(), [...addresses.slice(0, 31).reverse(), ...addresses.slice(31)]);
});

property("waiting blocks are joined for a large block, or before the buffer grows", 30, [
  oneOf(16, 32, 240, 256, 257),
  oneOf(0, 1, 100),
  fc.boolean(),
], (size, spare, isLimited) => {
  const room = isLimited ? 3200 : 4080;
  const heap = new Heap({ limit: isLimited ? room : Infinity });
  const waiting = Array.from({ length: 6 }, () => heap.allocate(48, 1));
  // This leaves room for the block and `spare` granules, less one.
  const rest = room - 6 * 48 - roundUp(size) - 16 * (spare - 1);
  heap.allocate(rest, 1);
  for (const address of waiting) heap.deallocate(address, 48, 1);
  const isJoined = size > 256 || spare === 0;
  assert.equal(heap.allocate(size, 1), isJoined ? 16 : 16 + 6 * 48 + rest);
  assert.equal(heap.capacity, 4096);
});

Deno.test("a subclass of Heap sees every call", () => {
  const type = t.struct({ a: t.u8 });
  for (const method of ["allocate", "deallocate"]) {
    let calls = 0;
    const heap = new class extends Heap {
      [method](...args) {
        calls++;
        return super[method](...args);
      }
    }();
    for (let count = 0; count < 3; count++) Box.new(type, { a: count }, heap).drop();
    assert.equal(calls, 3);
  }
});

property("a Heap frees and resizes only what could be one of its blocks", 20, [
  fc.oneof(small, large),
  between(1, 15),
], (size, offset) => {
  const heap = new Heap();
  const address = heap.allocate(size, 1);
  const end = address + roundUp(size);
  for (const bad of [0, -16 * offset, address + offset, end, end + 16 * offset, 2 ** 32 + 16]) {
    const message = `Cannot free ${size} bytes at ${bad < 0 ? bad : hex(bad)}: not from this`;
    assertRefused(() => heap.deallocate(bad, size, 1), RangeError, message);
    assertRefused(() => heap.reallocate(bad, size, 1, 1), RangeError, message);
  }
  assertRefused(() => heap.deallocate(address, size, 3 * offset), RangeError, "power of two");
  assertRefused(() => heap.deallocate(address, size + 0.5, 1), RangeError, "whole number");
  assertRefused(() => heap.reallocate(address, size, 1, -offset), RangeError, `size -${offset}`);
  assert.equal(heap.allocate(1, 1), end);
});

property("a block of no size lies at its alignment, and takes no room", 20, [
  large,
  oneOf(1, 8, 32, 4096),
], (size, align) => {
  const [heap, fresh] = [new Heap(), new Heap()];
  assert.equal(heap.allocate(0, align), align);
  heap.deallocate(align, 0, align);
  const address = heap.reallocate(align, 0, align, size);
  assert.equal(address, fresh.allocate(size, align));
  assert.equal(heap.reallocate(address, size, align, 0), align);
  assert.equal(heap.allocate(size, 1), 16);
});
