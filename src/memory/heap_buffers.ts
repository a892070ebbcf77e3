/** Where a heap's bytes lie. Each buffer has a fixed length: views on a resizable one are slow. */
export interface Buffers {
  /** A buffer of at least `size` bytes, which starts with the first `used` of the last one. */
  grow(size: number, used: number): ArrayBufferLike;
  /** Sees to it that no write to an outgrown buffer is silently lost. */
  retire(old: ArrayBufferLike): void;
}

/** Grows by a copy. */
export class PrivateBuffers implements Buffers {
  #buffer = new ArrayBuffer(0);

  grow(size: number, used: number): ArrayBuffer {
    const buffer = new ArrayBuffer(size);
    new Uint8Array(buffer).set(new Uint8Array(this.#buffer, 0, used));
    return this.#buffer = buffer;
  }

  /** Detaches it. Node 20 has no `transfer`. */
  retire(old: ArrayBuffer): void {
    old.transfer?.(0) ?? structuredClone(old, { transfer: [old] });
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

  retire(): void {}
}
