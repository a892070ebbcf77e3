import type { Region } from "../memory/memory.ts";

// Elements move as integers: a runtime may change the bits of a float that is a NaN.

function windowOn(memory: Region, address: number, size: number): DataView {
  const { buffer, byteOffset } = memory.bytes(address, size);
  return new DataView(buffer, byteOffset, size);
}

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
  gather(windowOn(memory, address, sorted.length), new DataView(sorted.buffer), size, order);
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

/** The same bytes of each of several records: where the first lies, and how far apart they are. */
export interface Column {
  readonly memory: Region;
  readonly address: number;
  readonly stride: number;
}

/** Copies `size` bytes of each of `count` records, one word of them all at a time. */
export function copyColumn(from: Column, to: Column, size: number, count: number): void {
  const input = from.memory.bytes(from.address, (count - 1) * from.stride + size);
  const output = to.memory.bytes(to.address, (count - 1) * to.stride + size);
  const isAligned = ((input.byteOffset | output.byteOffset | from.stride | to.stride) & 3) === 0;
  const words = isAligned ? Math.floor(size / 4) : 0;
  if (words > 0) copyWords(wordsOf(input), from.stride / 4, wordsOf(output), to.stride / 4, words);
  for (let offset = 4 * words; offset < size; offset++) {
    for (let source = offset, at = offset; source < input.length; source += from.stride) {
      output[at] = input[source];
      at += to.stride;
    }
  }
}

function wordsOf({ buffer, byteOffset, length }: Uint8Array): Int32Array {
  return new Int32Array(buffer, byteOffset, Math.floor(length / 4));
}

function copyWords(from: Int32Array, gap: number, to: Int32Array, step: number, words: number) {
  const { length } = from;
  for (let word = 0; word < words; word += 2) {
    // Two at a time, which halves the passes. An odd one out is copied twice.
    const next = Math.min(words - word - 1, 1);
    for (let source = word, at = word; source < length; source += gap, at += step) {
      to[at] = from[source];
      to[at + next] = from[source + next];
    }
  }
}
