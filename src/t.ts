/**
 * The type descriptors. A type is a value, built once; its TypeScript types are inferred from it.
 * Import those, such as `StructType`, from the package: they are not public as members of `t`.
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

// Only `export *`: `deno doc` leaves a named re-export out of a namespace. So each of these files
// exports nothing but what users call, and its TypeScript types.
export * from "./borrow/ref_type.ts";
export * from "./box/box_type.ts";
export * from "./box/string_type.ts";
export * from "./box/vec_type.ts";
export * from "./evolve/evolve_box_type.ts";
export * from "./types/aligned.ts";
export * from "./types/any.ts";
export * from "./types/array.ts";
export * from "./types/big_endian.ts";
export * from "./types/bits.ts";
export * from "./types/chars.ts";
export * from "./types/enum.ts";
export * from "./types/host.ts";
export * from "./types/lazy.ts";
export * from "./types/option.ts";
export * from "./types/resource.ts";
export * from "./types/scalars.ts";
export * from "./types/struct.ts";
export * from "./types/text.ts";
export * from "./types/union.ts";
