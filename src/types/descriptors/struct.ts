import { isAlignment } from "../../layout/layout.ts";
import { define } from "../descriptor.ts";
import { describe } from "../misfit.ts";
import type { Fields, StructType } from "../type.ts";
import { checkOptions, fieldList } from "../kinds/fields.ts";
import { StructKind, type StructOptions, type StructRepr } from "../kinds/struct.ts";

function reprOf(options: StructOptions): StructRepr {
  checkOptions(options, "t.struct", ["name", "packed", "align"]);
  const { name, packed: given, align } = options;
  const packed = given === true ? 1 : given === false ? undefined : given;
  for (const [option, value] of Object.entries({ packed, align })) {
    if (value === undefined || isAlignment(value)) continue;
    throw new RangeError(
      `Cannot use ${option}: ${
        describe(value)
      } in t.struct: an alignment is a power of two up to 2^29`,
    );
  }
  if (packed !== undefined && align !== undefined) {
    throw new TypeError("Cannot use both packed and align in t.struct: Rust refuses it");
  }
  return { name, packed, align };
}

/**
 * A `#[repr(C)]` struct: its fields lie in the order written. Its value is an object.
 *
 * @example
 * ```ts
 * import { layoutOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const fields = { flag: t.u8, id: t.u64 };
 * assert.deepEqual(layoutOf(t.struct(fields)), { size: 16, align: 8 });
 * assert.deepEqual(layoutOf(t.struct(fields, { packed: 1 })), { size: 9, align: 1 });
 * ```
 */
export function struct<F extends Fields>(fields: F, options: StructOptions = {}): StructType<F> {
  const list = fieldList(fields, "t.struct");
  const repr = reprOf(options);
  return define({
    form: "struct",
    children: list.types,
    name: () => repr.name ?? `struct { ${list.names.join(", ")} }`,
    kind: (target) => new StructKind(list, repr, target),
  });
}
