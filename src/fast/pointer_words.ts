// Code that reads the words of a pointer in `d`. V8 must have room to inline it at every access.

import type { Codec } from "../codec/codec.ts";
import { emitGetWord } from "../memory/word.ts";
import { PointeeLease } from "../views/pointee_lease.ts";
import type { Code } from "./code.ts";

export function emitWord(code: Code, slot: string, index: number, { align }: Codec): string {
  const at = index === 0 ? slot : `${slot} + ${index * align}`;
  return align === 4 ? emitGetWord(at, 4) : code.call(["d", { at }], emitGetWord("at", 8));
}

/** A `PointeeLease` with no cell, for the pointer at `a`. */
export function emitBorrow(code: Code, pointer: Codec, outer: string): string {
  const length = pointer.size > pointer.align ? emitWord(code, "a", 1, pointer) : "0";
  const words = [emitWord(code, "a", 0, pointer), length, emitBits("a", pointer)];
  const lease = code.construct(PointeeLease, "outer", "a", code.constant(pointer), ...words);
  return code.call([{ outer }, "a", "d"], lease);
}

/** Whether the pointer is as a `PointeeLease` last saw it. */
export function emitIsSamePointer(code: Code, lease: string, pointer: Codec): string {
  const isSame = `${emitBits("lease.slot", pointer)} === lease.bits`;
  if (pointer.size <= 8 || pointer.align === 4) {
    return `${code.define(`(lease, d) => ${isSame}`)}(${lease}, d)`;
  }
  // A length that outgrows its low half only takes the slow path.
  const isSameLength = `${emitGetWord("lease.slot + 8", 4)} === lease.length`;
  return code.call([{ lease }, "d"], `${isSame} && ${isSameLength}`);
}

function emitBits(slot: string, { size }: Codec): string {
  return `d.get${size === 4 ? "Uint32" : "Float64"}(${slot}, true)`;
}
