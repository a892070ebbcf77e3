import { interned, sizedDescriptorOf } from "../descriptor.ts";
import type { OptionType, SizedType, Type } from "../type.ts";
import { OptionKind } from "../kinds/option.ts";

const optionOf = interned((inner) => ({
  form: "option",
  key: "",
  children: [inner],
  name: () => `Option<${inner.name}>`,
  kind: (target) => new OptionKind(inner.codec(target), target),
}));

/**
 * A value or null. For a box or a string, null is the null pointer; anything else gets a `u8` tag.
 *
 * @example
 * ```ts
 * import { layoutOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * assert.equal(layoutOf(t.option(t.box(t.u64))).size, 8);
 * assert.equal(layoutOf(t.option(t.u64)).size, 16);
 * ```
 */
export function option<T extends SizedType>(type: T): OptionType<T> {
  return optionOf(sizedDescriptorOf(type, "t.option")) as Type as OptionType<T>;
}
