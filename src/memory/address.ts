import type { Target } from "../layout/target.ts";

/** Advice that holds in every runtime, since this side cannot tell which one it is in. */
export const TO_NATIVE_CODE = "Native code needs a real address: pointerOf() of a box in a " +
  "NativeAllocator in Deno, koffi.address(buffer) in Node, or ptr(buffer) in Bun";
export const FROM_NATIVE_CODE =
  "In Deno, read native memory with refAt(), from ./ffi. Elsewhere, " +
  "give Ref.over() what koffi.view() returns in Node, or what toArrayBuffer() returns in Bun";

export let addressOfPointer: ((value: object) => bigint | undefined) | undefined;

/** Only `./ffi` may touch the runtime, so it says here how to read the runtime's pointers. */
export function convertPointersWith(convert: (value: object) => bigint | undefined): void {
  addressOfPointer = convert;
}

/**
 * The address that other code means by a value: a number, a bigint, null, or a native pointer. It is
 * undefined for any other value, and for one that is no address on `target`.
 */
export function toAddress(value: unknown, target: Target): number | undefined {
  if (value === null) return 0;
  const isWasm = target === "wasm32";
  const given = typeof value === "object" && !isWasm ? addressOfPointer?.(value) : value;
  const address = typeof given === "bigint" ? Number(given) : given;
  if (typeof address !== "number" || !Number.isSafeInteger(address)) return undefined;
  if (!isWasm) return address >= 0 ? address + 0 : undefined;
  // A module returns an address above 2 GiB as a negative i32.
  return address >= -(2 ** 31) && address < 2 ** 32 ? address >>> 0 : undefined;
}
