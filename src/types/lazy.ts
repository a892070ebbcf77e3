import { define, type Descriptor, sizedDescriptorOf } from "../codec/descriptor.ts";
import { checkFunction } from "../codec/messages.ts";
import type { SizedType } from "../codec/type.ts";

/** The type of `t.lazy`. */
export interface LazyType<F> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": F extends () => { readonly "~forms": infer Inner } ? Inner : never;
  /** For the type checker only. */
  readonly "~lazy": F;
}

/**
 * Names a sized type before it exists, so that it can hold itself behind a box. TypeScript infers
 * the recursive type with no annotation.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const List = t.struct({ head: t.u8, tail: t.option(t.box(t.lazy(() => List))) });
 * using list = Box.new(List, { head: 1, tail: { head: 2, tail: null } });
 * assert.equal(list.value.tail?.value.head, 2);
 * ```
 */
export function lazy<F extends () => void>(get: F): LazyType<F> {
  // The constraint says `void` so that checking it does not ask for the type being defined.
  checkFunction("t.lazy()", get);
  let resolved: Descriptor | undefined;
  let isResolving = false;
  const resolve = (): Descriptor => {
    if (resolved !== undefined) return resolved;
    if (isResolving) throw new TypeError("Cannot resolve a t.lazy that names only itself");
    isResolving = true;
    try {
      const type = sizedDescriptorOf(get(), "t.lazy").resolved;
      // A box is laid out before its t.lazy is called, and one of a host value has another size.
      if (type.recipe.form !== "host") return resolved = type;
      throw new TypeError("Cannot put t.host in t.lazy: name it directly");
    } finally {
      isResolving = false;
    }
  };
  return define({ form: "lazy", name: () => resolve().name, resolve });
}
