import { type Codec, Parts, type Viewer, weightOf } from "../codec/codec.ts";
import { define } from "../codec/descriptor.ts";
import { ALIGNED, type Kind, type Reader, type Writer } from "../codec/kind.ts";
import { describe, type Path } from "../codec/messages.ts";
import type { ShapeDetails, StructRepr } from "../codec/shape.ts";
import type { Forms, Input, Output, Plain, SizedType } from "../codec/type.ts";
import type { Code } from "../fast/code.ts";
import { isAlignment } from "../layout/layout.ts";
import { structLayout } from "../layout/repr.ts";
import type { Target } from "../layout/target.ts";
import type { Region } from "../memory/memory.ts";
import { recordViewer } from "../views/record_view.ts";
import { checkOptions, fieldList, type Fields, type RecordView } from "./shared/fields.ts";
import * as fields from "./shared/fields.ts";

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

class StructKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight: number;
  readonly repr: StructRepr;
  readonly fields: Parts;
  readonly #list: fields.FieldList;

  constructor(list: fields.FieldList, repr: StructRepr, target: Target) {
    const { size, align, offsets, shifts } = structLayout(fields.layoutsOf(list, target), repr);
    const codecs = fields.codecsOf(list, target, shifts);
    this.size = size;
    this.align = align;
    this.repr = repr;
    this.fields = new Parts("record", codecs, offsets, { names: list.names, label: repr.name });
    this.#list = list;
    this.traits = fields.traitsOfFields(list, this.fields, size) | (repr.align ? ALIGNED : 0);
    if (repr.packed !== undefined && (this.traits & ALIGNED) !== 0) {
      throw new TypeError(
        "Cannot pack a struct that holds one with align, or a t.aligned field: Rust refuses it",
      );
    }
    this.weight = weightOf(codecs);
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    fields.checkRecord(value, "an object", path);
    fields.writeFields(writer, this.fields, offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    return fields.readFields(reader, this.fields, memory, address, {});
  }

  blank(open: Set<Kind>): unknown {
    return fields.blankFields(this.fields, open);
  }

  shape(): ShapeDetails {
    return {
      form: "struct",
      repr: this.repr,
      members: fields.membersOfFields(this.#list, this.fields),
    };
  }

  viewer(codec: Codec): Viewer {
    return recordViewer({ codec, parts: this.fields });
  }

  parts(): Parts {
    return this.fields;
  }

  emitRead(code: Code, at: number): string {
    return `{ ${fields.emitReadFields(code, this.fields, at).join(", ")} }`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    fields.emitRequireRecord(code, value);
    return fields.emitWriteFields(code, this.fields, value, at);
  }
}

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
