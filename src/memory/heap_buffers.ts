/**
 * Gives a heap a buffer of at least `size` bytes, which starts with those that it has in use. Each
 * buffer has a fixed length: views on a resizable one are slow.
 */
export type Grow = (size: number, used: Uint8Array) => ArrayBufferLike;

export function growByCopy(size: number, used: Uint8Array): ArrayBuffer {
  const buffer = new ArrayBuffer(size);
  new Uint8Array(buffer).set(used);
  return buffer;
}

const PAGE = 65_536;

/** Grows in place, so that a buffer which a Worker already holds still shows the same bytes. */
export function sharedGrowth(largest: number): Grow {
  try {
    const maximum = Math.ceil(largest / PAGE);
    const memory = new WebAssembly.Memory({ initial: 0, maximum, shared: true });
    return (size) => {
      memory.grow(Math.ceil((size - memory.buffer.byteLength) / PAGE));
      return memory.buffer;
    };
  } catch (cause) {
    throw new TypeError(
      "Cannot make a shared Heap: this runtime has no shared WebAssembly.Memory of that size. " +
        "Give it a lower limit, and in a browser make the page cross-origin isolated",
      { cause },
    );
  }
}

/** Detaches an outgrown buffer, so that no write to it is lost silently. Node 20 has no `transfer`. */
export function retire(old: ArrayBufferLike): void {
  if (old instanceof ArrayBuffer) old.transfer?.(0) ?? structuredClone(old, { transfer: [old] });
}
