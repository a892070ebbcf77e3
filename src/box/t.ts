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

export * from "../types/constants.ts";
export { array, slice } from "../types/kinds/array.ts";
export { enumeration as enum } from "../types/kinds/enum.ts";
export { host } from "../types/kinds/host.ts";
export { lazy } from "../types/kinds/lazy.ts";
export { option } from "../types/kinds/option.ts";
export { resource } from "../types/kinds/resource.ts";
export { struct } from "../types/kinds/struct.ts";
export { union } from "../types/kinds/union.ts";
export { box, evolveBox, string } from "./pointer_types.ts";
