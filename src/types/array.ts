import { sizedDescriptorOf } from "../codec/descriptor.ts";
import type { Forms, Input, Output, Plain, SizedType, Type } from "../codec/type.ts";
import { checkLength } from "../layout/layout.ts";
import type { SliceView } from "../views/slice_view.ts";
import { arrayOf, sliceOf } from "./shared/elements.ts";

/** The type of `t.array`. */
export interface ArrayType<T, N> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<Iterable<Input<T>>, Output<T>[], SliceView<T>, Plain<T>[]>;
  /** For the type checker only. */
  readonly "~element": T;
  /** For the type checker only. */
  readonly "~length": N;
}

/** The type of `t.slice`. */
export interface SliceType<T> extends Type {
  /** Always false. */
  readonly sized: false;
  /** For the type checker only. */
  readonly "~forms": Forms<Iterable<Input<T>>, Output<T>[], SliceView<T>, Plain<T>[]>;
  /** For the type checker only. */
  readonly "~element": T;
}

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
