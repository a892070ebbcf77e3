/** Where a heap's bytes lie. Each buffer has a fixed length: views on a resizable one are slow. */
export interface Buffers {
  /** A buffer of at least `size` bytes, which starts with the first `used` of the last one. */
  grow(size: number, used: number): ArrayBufferLike;
}

/** Grows by a copy. The old buffer is detached, since a write to it would silently be lost. */
export class PrivateBuffers implements Buffers {
  #buffer: ArrayBuffer | undefined;

  grow(size: number, used: number): ArrayBuffer {
    const old = this.#buffer;
    const buffer = new ArrayBuffer(size);
    if (old !== undefined) {
      new Uint8Array(buffer).set(new Uint8Array(old, 0, used));
      // Node 20 has no `transfer`.
      old.transfer?.(0) ?? structuredClone(old, { transfer: [old] });
    }
    return this.#buffer = buffer;
  }
}

const PAGE = 65_536;

/** Grows in place, so that a buffer which a Worker already holds still shows the same bytes. */
export class SharedBuffers implements Buffers {
  readonly #memory: WebAssembly.Memory;

  constructor(largest: number) {
    try {
      const maximum = Math.ceil(largest / PAGE);
      this.#memory = new WebAssembly.Memory({ initial: 0, maximum, shared: true });
    } catch (cause) {
      throw new TypeError(
        "Cannot make a shared Heap: this runtime has no shared WebAssembly.Memory of that size. " +
          "Give it a lower limit, and in a browser make the page cross-origin isolated",
        { cause },
      );
    }
  }

  grow(size: number): ArrayBufferLike {
    this.#memory.grow(Math.ceil((size - this.#memory.buffer.byteLength) / PAGE));
    return this.#memory.buffer;
  }
}
