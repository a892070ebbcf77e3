import { Heap, TracingAllocator, WasmAllocator } from "../../mod.ts";

export const PAGE = 65536;

/**
 * A real `WebAssembly.Memory` with allocation functions that behave as a module's do: addresses are
 * signed, and every call replaces the buffer. Blocks start at `base`.
 */
export function fakeModule({ shared = false, base = 0, maximum = 65536 } = {}) {
  const memory = new WebAssembly.Memory({ initial: Math.ceil(base / PAGE), maximum, shared });
  const books = new TracingAllocator(new Heap());
  const exports = {
    memory,
    alloc(size, align) {
      const offset = books.allocate(size, align);
      const pages = Math.ceil((base + offset + size) / PAGE);
      if (pages > maximum) {
        books.deallocate(offset, size, align);
        return 0;
      }
      memory.grow(Math.max(pages - memory.buffer.byteLength / PAGE, 0));
      return (base + offset) | 0;
    },
    dealloc(address, size, align) {
      books.deallocate((address >>> 0) - base, size, align);
      new Uint8Array(memory.buffer, address >>> 0, size).fill(0xdd);
      memory.grow(0);
    },
  };
  return {
    memory,
    exports,
    allocator: WasmAllocator.fromExports(exports),
    liveBlocks: () => books.live.length,
  };
}

/** A `malloc` whose blocks are aligned to 8 and never to 16. */
export function eightByteMalloc() {
  const memory = new WebAssembly.Memory({ initial: 4 });
  const live = new Set();
  let next = 8;
  const exports = {
    memory,
    malloc(size) {
      const address = next;
      next += Math.ceil(size / 16) * 16;
      live.add(address);
      return address;
    },
    free: (address) => live.delete(address),
  };
  return { exports, live };
}
