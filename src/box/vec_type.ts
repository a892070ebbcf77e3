import { interned, sizedDescriptorOf } from "../codec/descriptor.ts";
import type { Forms, Input, Plain, SizedType, Type } from "../codec/type.ts";
import type { Target } from "../layout/target.ts";
import { sliceOf } from "../types/shared/elements.ts";
import type { Vec } from "./vec/vec.ts";
import { VecKind } from "./vec/vec_kind.ts";

/** The type of `t.vec`. */
export interface VecType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<Iterable<Input<T>> | Vec<T>, Vec<T>, Vec<T>, Plain<T>[]>;
}

const vecOf = /* @__PURE__ */ interned((element) => {
  const name = () => `Vec<${element.name}>`;
  const kind = (target: Target) => new VecKind(name, sliceOf(element), target);
  return { form: "vec", indirect: true, name, kind };
});

/**
 * A `Vec<T>` as a field, laid out as `#[repr(C)] { ptr, len, cap }`. A `Vec` is moved in, and any
 * other iterable is copied. Through a view it is a borrowed `Vec`, which can grow, and which follows
 * the block when other code grows it. Moved out, it is an owning one.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using boat = Box.new(t.struct({ wake: t.vec(t.f32) }), { wake: [0.5] });
 * boat.value.wake.push(1.5);
 * assert.deepEqual(boat.read(), { wake: [0.5, 1.5] });
 * ```
 */
export function vec<T extends SizedType>(element: T): VecType<T> {
  return vecOf(sizedDescriptorOf(element, "t.vec")) as Type as VecType<T>;
}
