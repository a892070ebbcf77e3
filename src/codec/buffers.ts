import type { Allocator } from "../memory/allocator.ts";
import { regionOf } from "../memory/memory.ts";
import { detached } from "../memory/no_allocator.ts";
import { describe } from "./messages.ts";

/** A window on the bytes of a buffer or a typed array. */
export function bytesGiven(call: string, given: unknown, expected = "a Uint8Array"): Uint8Array {
  // By tag: a buffer may come from another realm, and a page may lack `SharedArrayBuffer`.
  const isBuffer = /^\[object (Shared)?ArrayBuffer\]$/.test(Object.prototype.toString.call(given));
  if (!isBuffer && !ArrayBuffer.isView(given)) {
    throw new TypeError(`Cannot call ${call}: expected ${expected}, got ${describe(given)}`);
  }
  try {
    const view = isBuffer ? new DataView(given as ArrayBuffer) : given as ArrayBufferView;
    return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  } catch {
    throw detached(call);
  }
}

/** The bytes, or a copy if another thread could change them or allocating could detach them. */
export function steadyBytes(bytes: Uint8Array, allocator: Allocator): Uint8Array {
  const { view } = regionOf(allocator);
  const { buffer } = bytes;
  const isSteady = buffer instanceof ArrayBuffer && view instanceof DataView &&
    view.buffer !== buffer;
  return isSteady ? bytes : bytes.slice();
}
