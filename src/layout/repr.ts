import { alignUp, type Layout } from "./layout.ts";

/** With `bits` it is a bitfield of that width, and the layout is that of its declared type. */
export interface FieldLayout extends Layout {
  readonly bits?: number;
}

export interface RecordLayout extends Layout {
  readonly offsets: readonly number[];
  /** The bit of that byte at which each field starts, from the lowest. Only a bitfield's is not 0. */
  readonly shifts: readonly number[];
}

/**
 * `#[repr(C)]`, with `packed(n)` capping each field's alignment and `align(n)` raising its own.
 * Bitfields lie as GCC and Clang put them: each right after the last field, unless it would cross a
 * boundary of its declared type. In a packed struct it may cross one.
 */
export function structLayout(
  fields: readonly FieldLayout[],
  { packed = Infinity, align = 1 }: { packed?: number; align?: number } = {},
): RecordLayout {
  const offsets: number[] = [];
  const shifts: number[] = [];
  // What is taken so far, as whole bytes and then bits: a count of bits alone could pass 2^53.
  let [end, endBits] = [0, 0];
  for (const field of fields) {
    const { size, bits } = field;
    const fieldAlign = Math.min(field.align, packed);
    const followsOn = bits !== undefined &&
      (packed !== Infinity || 8 * (end % size) + endBits + bits <= 8 * size);
    if (!followsOn) [end, endBits] = [alignUp(end + Math.sign(endBits), fieldAlign), 0];
    offsets.push(end);
    shifts.push(endBits);
    if (bits === undefined) end += size;
    else [end, endBits] = [end + ((endBits + bits) >> 3), (endBits + bits) & 7];
    align = Math.max(align, fieldAlign);
  }
  end += Math.sign(endBits);
  return { size: alignUp(end, align), align, offsets, shifts };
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

/**
 * A union of structs that each begin with the tag, and where each variant's fields lie in it. In
 * `repr(C)` the fields are a union of their own, so the tag is padded to the largest alignment.
 */
export function enumLayout(
  tag: Layout,
  variants: readonly (readonly FieldLayout[])[],
  isC = false,
): Layout & { readonly variants: readonly Pick<RecordLayout, "offsets" | "shifts">[] } {
  const size = isC ? alignUp(tag.size, envelope(variants.flat()).align) : tag.size;
  const structs = variants.map((fields) => structLayout([{ size, align: tag.align }, ...fields]));
  return {
    ...unionLayout(structs),
    variants: structs.map((it) => ({ offsets: it.offsets.slice(1), shifts: it.shifts.slice(1) })),
  };
}
