// A WasmAllocator on each sort of memory, and the calls that do and do not reach its module.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, t, WasmAllocator } from "../../mod.ts";
import { PAGE } from "./module.ts";
import { around, property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused, thrownBy } from "../support/wording.ts";
import { between, hex } from "../memory/support.ts";

/** It grows by a copy, and leaves its old buffer alive. */
class Lookalike {
  buffer = new ArrayBuffer(PAGE);

  grow(pages) {
    const bytes = new Uint8Array(this.buffer.byteLength + pages * PAGE);
    bytes.set(new Uint8Array(this.buffer));
    this.buffer = bytes.buffer;
  }
}

const MEMORIES = [
  () => new WebAssembly.Memory({ initial: 1 }),
  () => new WebAssembly.Memory({ initial: 1, maximum: 20, shared: true }),
  () => new Lookalike(),
];

property("boxes follow each sort of memory as it grows, to its last byte", 15, [
  fc.array(fc.tuple(between(1, 255), oneOf(1, 3, 200)), { minLength: 2, maxLength: 5 }),
], (blocks) => {
  for (const memory of MEMORIES.map((make) => make())) {
    const allocate = (size) => (memory.grow(1), memory.buffer.byteLength - size);
    const allocator = new WasmAllocator({ memory, allocate, deallocate() {} });
    const boxes = blocks.map(([, length]) => Box.default(t.array(t.u8, length), allocator));
    memory.grow(1);
    for (const [at, [byte, length]] of blocks.entries()) {
      for (let index = 0; index < length; index++) boxes[at].value.set(index, byte);
      const expected = new Uint8Array(length).fill(byte);
      assert.deepEqual(new Uint8Array(memory.buffer, boxes[at].address, length), expected);
      assert.deepEqual(allocator.memory.bytes(boxes[at].address, length), expected);
    }
    assert.equal(allocator.memory.view.byteLength, memory.buffer.byteLength);
    assert.equal(allocator.memory.view, allocator.memory.view);
    for (const part of [memory.buffer, new Uint8Array(memory.buffer)]) {
      const make = () => new WasmAllocator({ memory: part, allocate, deallocate() {} });
      assertRefused(make, TypeError, "WebAssembly.Memory, not its buffer or a view");
    }
  }
});

/** Its functions are methods, and note their calls. It claims all 4 GiB, and has none of it. */
function moduleGiving(answer) {
  const module = {
    calls: [],
    memory: new Lookalike(),
    allocate(...layout) {
      this.calls.push(layout);
      return answer();
    },
    deallocate(...block) {
      this.calls.push(block);
    },
  };
  const allocator = new WasmAllocator(module);
  Object.defineProperty(allocator.memory, "view", { value: { byteLength: 2 ** 32 } });
  return { allocator, calls: module.calls };
}

property("a block above 2 GiB has one address, signed or not, and may end with the memory", 20, [
  between(1, 2 ** 20),
  oneOf(1, 8, 64),
  oneOf((it) => it, (it) => it | 0),
], (count, align, spell) => {
  const size = count * align, address = 2 ** 32 - size;
  const { allocator, calls } = moduleGiving(() => spell(address));
  assert.deepEqual([allocator.limit, allocator.foreign], [2 ** 32, true]);
  for (const _ of [1, 2]) assert.equal(allocator.allocate(size, align), address);
  allocator.deallocate(address, size, align);
  assert.deepEqual(calls, [[size, align], [size, align], [address, size, align]]);
  const block = `${size + 1} bytes at ${hex(address)}: `;
  assertRefused(() => allocator.allocate(size + 1, align), RangeError, block, "one instance");
  assertRefused(() => allocator.deallocate(address, size + 1, align), RangeError, block);
  const wide = moduleGiving(() => 2 ** 32 + address).allocator;
  assertRefused(() => wide.allocate(1, 1), TypeError, `the number ${2 ** 32 + address} as an`);
});

property("only a layout that Rust allows, and that has a size, reaches the module", 20, [
  oneOf(1, 8, 4096),
  around(0),
], (align, excess) => {
  const { allocator, calls } = moduleGiving(() => 0);
  assert.equal(allocator.allocate(0, align), align);
  allocator.deallocate(align, 0, align);
  assertRefused(() => allocator.allocate(8, 3 * align), RangeError, "power of two");
  assertRefused(() => allocator.deallocate(align, -8, align), RangeError, "whole number");
  const size = 2 ** 31 - align + excess;
  const reason = excess > 0 ? "no block on wasm32" : "the allocator returned null";
  const { layout } = assertRefused(() => allocator.allocate(size, align), AllocError, reason);
  assert.deepEqual([layout, calls], [{ size, align }, excess > 0 ? [] : [[size, align]]]);
});

Deno.test("a trap is an AllocError with its cause, and whatever else is thrown passes", () => {
  const [reason, size] = ["unreachable", 24];
  const throwing = (thrown) => () =>
    moduleGiving(() => {
      throw thrown;
    }).allocator.allocate(size, 4);
  const trap = new WebAssembly.RuntimeError(reason);
  const message = `${size} bytes aligned to 4: the module's allocator trapped`;
  assert.equal(assertRefused(throwing(trap), AllocError, message).cause, trap);
  for (const other of [new Error(reason), reason, undefined]) {
    assert.equal(thrownBy(throwing(other)), other);
  }
});
