import { Heap } from "../../mod.ts";

export { assertRefused, between, oneOf, sum, word } from "../records/stored_support.ts";

export const roundUp = (number, step = 16) => step * Math.ceil(number / step);
export const hex = (address) => `0x${address.toString(16)}`;

/** Stands in for another runtime, until it is disposed of. */
export function replaced(holder, key, value) {
  const old = Object.getOwnPropertyDescriptor(holder, key);
  Object.defineProperty(holder, key, { value, configurable: true, writable: true });
  return {
    [Symbol.dispose]: () => old ? Object.defineProperty(holder, key, old) : delete holder[key],
  };
}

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
