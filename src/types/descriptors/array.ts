import { checkLength } from "../../layout/layout.ts";
import { sizedDescriptorOf } from "../descriptor.ts";
import type { ArrayType, SizedType, SliceType, Type } from "../type.ts";
import { arrayOf, sliceOf } from "../kinds/array.ts";

/**
 * `[T; n]`: a fixed number of elements, side by side. Any iterable of that length goes in.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using rgb = Box.new(t.array(t.u8, 3), [255, 128, 0]);
 * rgb.value.set(2, 64);
 * assert.deepEqual(rgb.read(), [255, 128, 64]);
 * ```
 */
export function array<T extends SizedType, N extends number>(
  element: T,
  length: N,
): ArrayType<T, N> {
  const type = sizedDescriptorOf(element, "t.array");
  const count = checkLength("make a t.array", length);
  return arrayOf(type, count) as Type as ArrayType<T, N>;
}

/**
 * `[T]`: any number of elements, side by side. It has no size, so it lives in a box.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using numbers = Box.new(t.slice(t.i32), [1, 2, 3]);
 * assert.equal(numbers.value.at(2), 3);
 * ```
 */
export function slice<T extends SizedType>(element: T): SliceType<T> {
  return sliceOf(sizedDescriptorOf(element, "t.slice")) as Type as SliceType<T>;
}
