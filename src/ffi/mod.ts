/**
 * Boxes in native memory, shared with Rust or C through Deno's FFI. It needs `--allow-ffi`.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import { fromPointer, intoPointer, NativeAllocator } from "@evolvebox/core/ffi";
 * import assert from "node:assert/strict";
 *
 * using allocator = new NativeAllocator();
 * const pointer = intoPointer(Box.new(t.u32, 7, allocator));
 * assert.equal(fromPointer(t.u32, pointer, allocator).intoInner(), 7);
 * ```
 *
 * @module
 */

export { NativeAllocator, type NativeOptions } from "./native_allocator.ts";
export { fromPointer, intoPointer, type NativeRaw, pointerOf, refAt } from "./pointers.ts";
export { structDescriptor } from "./struct_descriptor.ts";
