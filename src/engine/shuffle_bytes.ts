import type { Region } from "../memory/memory.ts";

// Elements move as integers: a runtime may change the bits of a float that is a NaN.

export function swapBytes({ view }: Region, a: number, b: number, size: number): void {
  let at = 0;
  for (; at + 4 <= size; at += 4) {
    const word = view.getInt32(a + at, true);
    view.setInt32(a + at, view.getInt32(b + at, true), true);
    view.setInt32(b + at, word, true);
  }
  for (; at < size; at++) {
    const byte = view.getUint8(a + at);
    view.setUint8(a + at, view.getUint8(b + at));
    view.setUint8(b + at, byte);
  }
}

/** Puts at each index the element that was at `order[index]`. If it throws, nothing has moved. */
export function permute(memory: Region, address: number, size: number, order: Uint32Array): void {
  const sorted = new Uint8Array(size * order.length);
  const { buffer, byteOffset } = memory.bytes(address, sorted.length);
  gather(new DataView(buffer, byteOffset, sorted.length), new DataView(sorted.buffer), size, order);
  memory.bytes(address, sorted.length).set(sorted);
}

function gather(from: DataView, to: DataView, size: number, order: Uint32Array): void {
  for (let index = 0, at = 0; index < order.length; index++) {
    let source = order[index] * size;
    const end = at + size;
    for (; at + 4 <= end; at += 4, source += 4) to.setInt32(at, from.getInt32(source, true), true);
    for (; at < end; at++, source++) to.setUint8(at, from.getUint8(source));
  }
}

/** Repeats the `size` bytes at `address` until there are `count` copies. */
export function repeatBytes(memory: Region, address: number, size: number, count: number): void {
  const bytes = memory.bytes(address, size * count);
  for (let done = size; done < bytes.length; done *= 2) bytes.copyWithin(done, 0, done);
}
