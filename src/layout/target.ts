import { shown } from "./shown.ts";

/**
 * The machine that a layout is for: `"native64"` is x86_64 and aarch64, `"wasm32"` is
 * WebAssembly. Both are little-endian.
 */
export type Target = "native64" | "wasm32";

export function checkTarget(target: unknown): Target {
  if (target === "native64" || target === "wasm32") return target;
  throw new TypeError(`Cannot use the target ${shown(target)}: it is "native64" or "wasm32"`);
}

export function pointerSize(target: Target): number {
  return target === "wasm32" ? 4 : 8;
}

/** Rust caps an object at `isize::MAX`; on 64 bits, exact JavaScript numbers run out first. */
export function largestSize(target: Target): number {
  return target === "wasm32" ? 2 ** 31 - 1 : Number.MAX_SAFE_INTEGER;
}
