// Code that reads the words of the pointer at `slot` in `d`. Reading a whole 8-byte word takes so
// much code that V8 would not inline several at each access, so checks read them by halves.

import type { Codec } from "../codec/codec.ts";
import { emitGetWord } from "../memory/word.ts";
import type { Code } from "./code.ts";

export function emitWord(code: Code, slot: string, index: number, { align }: Codec): string {
  const at = index === 0 ? slot : `${slot} + ${index * align}`;
  return align === 4 ? emitGetWord(at, 4) : code.call(["d", { at }], emitGetWord("at", 8));
}

export function emitLowHalf(index: number, { align }: Codec): string {
  return emitGetWord(`slot + ${index * align}`, 4);
}

/** Whether a length and a capacity are no more than their low halves. */
export function emitAreLow(code: Code, { align }: Codec): string {
  const [length, capacity] = [12, 20].map((at) => emitGetWord(`slot + ${at}`, 4));
  return align === 4 ? "true" : code.call(["d", "slot"], `(${length} | ${capacity}) === 0`);
}

/** The address, for a comparison. V8 may keep it as a float, which a view's field should not be. */
export function emitAddress(code: Code, { align }: Codec): string {
  const [low, high] = ["slot", "slot + 4"].map((at) => emitGetWord(at, 4));
  return align === 4 ? low : code.call(["d", "slot"], `${low} + ${high} * ${2 ** 32}`);
}

/** Whether the pointer is as a `PointeeLease` saw it, or has grown since. */
export function emitIsSamePointer(code: Code, pointer: Codec): string {
  const isSame = `${emitAddress(code, pointer)} === lease.address`;
  const mayGrow = pointer.kind.reuse !== undefined;
  const hasLength = `${emitLowHalf(1, pointer)} ${mayGrow ? ">=" : "==="} lease.length`;
  const test = pointer.size === pointer.align ? isSame : `${isSame} && ${hasLength}`;
  return code.call(["lease", "d", { slot: "lease.slot" }], test);
}
