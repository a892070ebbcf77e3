import { FROM_NATIVE_CODE } from "../memory/address.ts";

/** Runs a call into Deno's FFI, and explains a missing runtime or permission. */
export function withFfi<R>(action: string, call: () => R): R {
  if (typeof Deno === "undefined" || typeof Deno.dlopen !== "function") {
    throw new TypeError(`Cannot ${action}: native memory needs Deno's FFI. ${FROM_NATIVE_CODE}`);
  }
  try {
    return call();
  } catch (cause) {
    if (!(cause instanceof Deno.errors.NotCapable)) throw cause;
    throw new Deno.errors.NotCapable(
      `Cannot ${action}: run Deno with --allow-ffi, with no list of paths`,
      { cause },
    );
  }
}

export function pointerAt(address: number): Deno.PointerObject {
  return Deno.UnsafePointer.create(BigInt(address))!;
}
