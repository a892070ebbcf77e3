import type { Target } from "../../layout/target.ts";
import type { Codec } from "../codec.ts";
import { define } from "../descriptor.ts";
import type { Kind } from "../kind.ts";
import type { Fields, UnionType } from "../type.ts";
import { checkOptions, fieldList } from "../kinds/fields.ts";
import { UnionKind } from "../kinds/union.ts";

/**
 * A `#[repr(C)]` union of plain data. An object with one field goes in, and the other bytes become
 * zeros. What comes out is a frozen object with every field, which can be written back whole.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using bits = Box.new(t.union({ float: t.f32, int: t.u32 }), { float: 1 });
 * assert.equal(bits.value.int, 0x3f80_0000);
 * ```
 */
export function union<F extends Fields>(
  fields: F,
  options: { readonly name?: string } = {},
): UnionType<F> {
  const list = fieldList(fields, "t.union");
  checkOptions(options, "t.union", ["name"]);
  if (list.names.length === 0) throw new TypeError("Cannot make a t.union with no field");
  const { name } = options;
  const type = define<UnionType<F> & { codec(target: Target): Codec }>({
    form: "union",
    children: list.types,
    name: () => name ?? `union { ${list.names.join(", ")} }`,
    kind: (target): Kind => new UnionKind(list, name, target, () => type.codec(target)),
  });
  return type;
}
