import type { Codec } from "../codec/codec.ts";
import { descriptorOf, interned } from "../codec/descriptor.ts";
import type { Forms, Input, Plain, SizedType, Type } from "../codec/type.ts";
import { emitBorrowedBox } from "../fast/borrowed_box.ts";
import type { Chain } from "../fast/chain.ts";
import type { Code } from "../fast/code.ts";
import type { ArrayType, SliceType } from "../types/array.ts";
import type { OptionType } from "../types/option.ts";
import { PointerKind } from "../types/shared/pointer.ts";
import { Box } from "./box.ts";
import { boxForm } from "./box_form.ts";

/**
 * `T` with each `t.lazy` replaced by the type that it stands for, as far as the next struct or enum.
 * @internal
 */
type Resolved<T> = T extends { readonly "~lazy": () => infer R } ? R
  : T extends { readonly "~element": infer E; readonly "~length": infer N }
    ? ArrayType<Resolved<E>, N>
  : T extends { readonly "~element": infer E } ? SliceType<Resolved<E>>
  : T extends { readonly "~some": infer E } ? OptionType<Resolved<E>>
  : T extends { readonly "~pointee": infer E } ? BoxType<Resolved<E>>
  : T;

/** The type of `t.box`. */
export interface BoxType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~pointee": T;
  /** For the type checker only. */
  readonly "~forms": Forms<
    Input<T> | Box<T> | Box<Resolved<T>>,
    Box<Resolved<T>>,
    Box<Resolved<T>>,
    Plain<T>
  >;
}

class BoxKind extends PointerKind {
  emitView(code: Code, at: number, chain: Chain, codec: Codec): string | undefined {
    return emitBorrowedBox(code, codec, at, chain, Box);
  }
}

const boxOf = /* @__PURE__ */ interned((pointee) => ({
  form: "box",
  indirect: true,
  name: () => `Box<${pointee.name}>`,
  kind: (target) => new BoxKind(boxForm(pointee), target),
}));

/**
 * `Box<T>` as a field. A `Box` is moved in, and a plain value is boxed on the way. Through a view
 * it is a borrowed `Box`; moved out, it is an owning one.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const inner = Box.new(t.u8, 1);
 * using outer = Box.new(t.struct({ a: t.box(t.u8), b: t.box(t.u8) }), { a: inner, b: 2 });
 * assert.equal(inner.alive, false);
 * assert.deepEqual(outer.read(), { a: 1, b: 2 });
 * ```
 */
export function box<T extends Type>(type: T): BoxType<T> {
  return boxOf(descriptorOf(type, "t.box")) as Type as BoxType<T>;
}
