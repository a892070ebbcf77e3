/**
 * The type descriptors. A type is a value, built once; its TypeScript types are inferred from it.
 *
 * @example
 * ```ts
 * import { Box, type Plain, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const User = t.struct({ id: t.u64, name: t.string, age: t.option(t.u8) });
 * const ada: Plain<typeof User> = { id: 1n, name: "Ada", age: null };
 * using box = Box.new(User, ada);
 * assert.deepEqual(box.read(), ada);
 * ```
 *
 * @module
 */

// Only `export *`: `deno doc` leaves a named re-export out of a namespace.
export * from "../types/descriptors/array.ts";
export * from "../types/descriptors/enum.ts";
export * from "../types/descriptors/host.ts";
export * from "../types/descriptors/lazy.ts";
export * from "../types/descriptors/option.ts";
export * from "../types/descriptors/resource.ts";
export * from "../types/descriptors/scalars.ts";
export * from "../types/descriptors/struct.ts";
export * from "../types/descriptors/union.ts";
export * from "./pointer_descriptors.ts";
