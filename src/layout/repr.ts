import { alignUp, type Layout } from "./layout.ts";

export interface RecordLayout extends Layout {
  readonly offsets: readonly number[];
}

export interface EnumLayout extends Layout {
  /** For each variant, where its fields lie from the start of the enum. */
  readonly offsets: readonly (readonly number[])[];
}

/** `#[repr(C)]`, with `packed(n)` capping each field's alignment and `align(n)` raising its own. */
export function structLayout(
  fields: readonly Layout[],
  { packed = Infinity, align = 1 }: { packed?: number; align?: number } = {},
): RecordLayout {
  let end = 0;
  const offsets = fields.map((field) => {
    const fieldAlign = Math.min(field.align, packed);
    const offset = alignUp(end, fieldAlign);
    align = Math.max(align, fieldAlign);
    end = offset + field.size;
    return offset;
  });
  return { size: alignUp(end, align), align, offsets };
}

/** The largest size and the largest alignment, not rounded up. */
export function envelope(layouts: readonly Layout[]): Layout {
  let size = 0;
  let align = 1;
  for (const layout of layouts) {
    size = Math.max(size, layout.size);
    align = Math.max(align, layout.align);
  }
  return { size, align };
}

export function unionLayout(fields: readonly Layout[]): Layout {
  const { size, align } = envelope(fields);
  return { size: alignUp(size, align), align };
}

/** `#[repr(u8)]` and its like: a union of structs that each begin with the tag. */
export function primitiveEnumLayout(
  tag: Layout,
  variants: readonly (readonly Layout[])[],
): EnumLayout {
  const structs = variants.map((fields) => structLayout([tag, ...fields]));
  return { ...unionLayout(structs), offsets: structs.map(({ offsets }) => offsets.slice(1)) };
}

/** `#[repr(C)]`: a struct of the tag and a union of the variants. */
export function cEnumLayout(tag: Layout, variants: readonly (readonly Layout[])[]): EnumLayout {
  const structs = variants.map((fields) => structLayout(fields));
  const { size, align, offsets: [, payload] } = structLayout([tag, unionLayout(structs)]);
  return { size, align, offsets: structs.map(({ offsets }) => offsets.map((at) => payload + at)) };
}
