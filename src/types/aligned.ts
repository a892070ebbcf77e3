import { define, sizedDescriptorOf } from "../codec/descriptor.ts";
import type { SizedType } from "../codec/type.ts";
import { checkAlignment } from "./shared/options.ts";

/**
 * A field with C's `_Alignas(n)`: it lies at a multiple of `align`, and its size stays, so the next
 * field may follow at once. It never lowers an alignment.
 *
 * @example
 * ```ts
 * import { layoutOf, offsetOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const Light = t.struct({ on: t.bool, at: t.aligned(t.array(t.f32, 3), 16), power: t.f32 });
 * assert.deepEqual([offsetOf(Light, "at"), offsetOf(Light, "power")], [16, 28]);
 * assert.deepEqual(layoutOf(Light), { size: 32, align: 16 });
 * ```
 */
export function aligned<T extends SizedType>(type: T, align: number): T {
  const inner = sizedDescriptorOf(type, "t.aligned");
  checkAlignment(align, "t.aligned");
  return define({
    form: "aligned",
    children: [inner],
    field: { align },
    name: () => `${inner.name} aligned to ${align}`,
    resolve: () => inner.resolved,
  });
}
