import fc from "fast-check";
import { Heap } from "../../mod.ts";

export const between = (min, max) => fc.noBias(fc.integer({ min, max }));
/** The digit keeps it apart from reserved names, and from the words of a message. */
export const word = fc.stringMatching(/^[a-z]{1,7}[0-9]$/);
export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
export const roundUp = (number, step = 16) => step * Math.ceil(number / step);
export const hex = (address) => `0x${address.toString(16)}`;

/** A program's own allocator, with the least that one needs. It notes each call in `calls`. */
export function plainAllocator(calls = [], more = {}) {
  const heap = new Heap();
  return {
    target: heap.target,
    memory: {
      get view() {
        return heap.memory.view;
      },
      bytes: (address, length) => heap.memory.bytes(address, length),
    },
    allocate(size, align) {
      const address = heap.allocate(size, align);
      calls.push({ kind: "alloc", size, align, address });
      return address;
    },
    deallocate(address, size, align) {
      calls.push({ kind: "dealloc", size, align, address });
      heap.deallocate(address, size, align);
    },
    ...more,
  };
}
