import { describe } from "../codec/messages.ts";
import { placeOf } from "../codec/place.ts";
import type { Input, Output } from "../codec/type.ts";
import { replaceValue } from "../engine/assign.ts";
import { Owner } from "../engine/owner.ts";
import type { SliceView } from "./slice_view.ts";
import { fieldPath, partAt } from "./view.ts";

/**
 * Rust's `mem::replace` on a field: writes a new value and moves the old one out. It is the way to
 * take a box or a resource out of a value that lives on.
 *
 * @example
 * ```ts
 * import { Box, replace, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using slot = Box.new(t.struct({ item: t.option(t.box(t.u8)) }), { item: 7 });
 * using item = replace(slot.value, "item", null);
 * assert.deepEqual([item?.value, slot.value.item], [7, null]);
 * ```
 */
export function replace<F, K extends keyof F>(
  view: { readonly "~fields"?: F },
  field: K,
  value: Input<F[K]>,
): Output<F[K]>;
/** Writes a new element and moves the old one out. */
export function replace<T>(view: SliceView<T>, index: number, value: Input<T>): Output<T>;
export function replace(view: unknown, key: unknown, value: unknown): unknown {
  const viewed = placeOf(view instanceof Owner ? view.value : view);
  if (viewed === undefined) {
    throw new TypeError(`Cannot call replace(): expected a view, got ${describe(view)}`);
  }
  const place = partAt("replace()", viewed, key);
  return replaceValue(place, value, fieldPath(viewed.codec, key as string | number));
}
