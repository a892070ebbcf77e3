import { define } from "../codec/descriptor.ts";
import { ALIGNED, type Kind } from "../codec/kind.ts";
import type { StructRepr } from "../codec/shape.ts";
import type { Forms, Input, Output, Plain, SizedType } from "../codec/type.ts";
import { structLayout } from "../layout/repr.ts";
import type { Target } from "../layout/target.ts";
import { recordViewer } from "../views/record_view.ts";
import { FieldList, type Fields, type RecordView } from "./shared/fields.ts";
import { checkAlignment, checkOptions } from "./shared/options.ts";
import { checkRecord, emitRequireRecord, membersOfFields, recordKind } from "./shared/record.ts";

/** The type of `t.struct`. */
export interface StructType<F> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    { readonly [K in keyof F]: Input<F[K]> },
    { -readonly [K in keyof F]: Output<F[K]> },
    RecordView<F>,
    { -readonly [K in keyof F]: Plain<F[K]> }
  >;
  /** For the type checker only. */
  readonly "~fields": F;
}

/** Options for `t.struct`. */
export interface StructOptions {
  /** Its name in messages and generated declarations. */
  readonly name?: string;
  /** Rust's `packed(n)`: no field is aligned to more than this. `true` is 1. */
  readonly packed?: number | boolean;
  /** Rust's `align(n)`: the struct is aligned to at least this. */
  readonly align?: number;
}

function structKind(list: FieldList, repr: StructRepr, target: Target): Kind {
  const layout = structLayout(list.layouts(target), repr);
  const parts = list.parts(target, layout, repr.name);
  const record = recordKind(parts, layout);
  if (repr.packed !== undefined && (record.traits & ALIGNED) !== 0) {
    throw new TypeError(
      "Cannot pack a struct that holds one with align, or a t.aligned field: Rust refuses it",
    );
  }
  return {
    ...record,
    traits: record.traits | (repr.align ? ALIGNED : 0),
    fields: parts,
    write(writer, offset, value, path) {
      checkRecord(value, "an object", path);
      record.write(writer, offset, value, path);
    },
    shape: () => ({ form: "struct", repr, members: membersOfFields(parts) }),
    viewer: (codec) => recordViewer({ codec, parts }),
    emitWrite(code, value, at) {
      emitRequireRecord(code, value);
      return record.emitWrite!(code, value, at);
    },
  };
}

function reprOf(options: StructOptions): StructRepr {
  checkOptions(options, "t.struct", ["name", "packed", "align"]);
  const { name, packed: given, align } = options;
  const packed = given === true ? 1 : given === false ? undefined : given;
  if (packed !== undefined) checkAlignment(packed, "t.struct", "packed: ");
  if (align !== undefined) checkAlignment(align, "t.struct", "align: ");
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
  const list = new FieldList(fields, "t.struct");
  const repr = reprOf(options);
  return define({
    form: "struct",
    children: list.types,
    name: () => repr.name ?? `struct { ${list.names.join(", ")} }`,
    kind: (target) => structKind(list, repr, target),
  });
}
