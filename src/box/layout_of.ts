import { Descriptor, descriptorOf, fieldDescriptorOf } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import type { SizedType } from "../codec/type.ts";
import type { Layout } from "../layout/layout.ts";
import type { Target } from "../layout/target.ts";
import type { StructType } from "../types/struct.ts";
import { StageList, type Stages } from "./stages.ts";

/**
 * The size and alignment of a type, or of the block for a list of stages.
 *
 * @example
 * ```ts
 * import { layoutOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(layoutOf(t.string), { size: 16, align: 8 });
 * assert.deepEqual(layoutOf(t.string, "wasm32"), { size: 8, align: 4 });
 * ```
 */
export function layoutOf(type: SizedType | Stages, target: Target = "native64"): Layout {
  const least = type instanceof Descriptor ? type.recipe.field?.align : undefined;
  const { size, align } = type instanceof StageList
    ? type.layout(target)
    : (least ? fieldDescriptorOf : descriptorOf)(type, "layoutOf()").codec(target);
  return { size, align: Math.max(align, least ?? 1) };
}

/**
 * Where a field lies from the start of its struct, in bytes.
 *
 * @example
 * ```ts
 * import { offsetOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * assert.equal(offsetOf(t.struct({ flag: t.u8, id: t.u64 }), "id"), 8);
 * ```
 */
export function offsetOf<F>(
  struct: StructType<F>,
  field: keyof F & string,
  target: Target = "native64",
): number {
  const codec = descriptorOf(struct, "offsetOf()").codec(target);
  if (codec.type.recipe.form !== "struct") {
    throw new TypeError(`Cannot call offsetOf(): ${codec.name} is not a struct`);
  }
  const { names, offsets, codecs } = codec.kind.fields!;
  const index = names.indexOf(field);
  if (index >= 0 && codecs[index].kind.bitfield === undefined) return offsets[index];
  const reason = index < 0
    ? `${codec.name} has no field ${describe(field)}`
    : `${describe(field)} is a bitfield, and has no offset in bytes`;
  throw new TypeError(`Cannot call offsetOf(): ${reason}`);
}
