import type { MemoryView } from "./memory.ts";

const HIGH = 2 ** 32;

/** Reads an address or a length of `size` 4 or 8, without making a bigint. */
export function getWord(view: MemoryView, at: number, size: number): number {
  const low = view.getUint32(at, true);
  const high = size === 4 ? 0 : view.getUint32(at + 4, true);
  return high === 0 ? low : high * HIGH + low;
}

export function setWord(view: MemoryView, at: number, size: number, value: number): void {
  // `setUint32` keeps the low 32 bits of any exact integer.
  view.setUint32(at, value, true);
  if (size === 8) view.setUint32(at + 4, Math.floor(value / HIGH), true);
}

/** `getWord` as code, on the view `d`: V8 has often run out of room to inline a call. */
export function emitGetWord(at: string, size: number): string {
  const [low, high] = [at, `${at} + 4`].map((place) => `d.getUint32(${place}, true)`);
  return size === 4 ? low : `(${high} === 0 ? ${low} : ${high} * ${HIGH} + ${low})`;
}

/** The same for `setWord`. */
export function emitSetWord(at: string, size: number, value: string): string {
  // Given a fraction to cut off, JavaScriptCore would leave its optimised code at every call.
  const high = size === 8 ? ` d.setUint32(${at} + 4, (${value}) / ${HIGH} | 0, true);` : "";
  return `d.setUint32(${at}, ${value}, true);${high}`;
}
