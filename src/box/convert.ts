import { checkLength } from "../layout/layout.ts";
import type { Cell } from "../types/cell.ts";
import type { Codec } from "../types/codec.ts";
import { type Descriptor, sizedDescriptorOf } from "../types/descriptor.ts";
import { u8 } from "../types/descriptors/scalars.ts";
import { ANY, type ErasedKind, typeId } from "../types/kinds/any.ts";
import { arrayOf, type ElementsKind, sliceOf } from "../types/kinds/array.ts";
import { STR } from "../types/kinds/text.ts";
import { validate } from "../types/ops/bytes.ts";
import { sameType } from "../types/same_type.ts";
import type { Type } from "../types/type.ts";

// Each conversion gives the same block a new type. One that can fail returns undefined.

const BYTES = sliceOf(u8 as Type as Descriptor);

export function checkForm(call: string, cell: Cell, wanted: string, ...forms: string[]): void {
  cell.open();
  const { type } = cell.codec;
  if (forms.length === 0 ? type.sized : forms.includes(type.recipe.form)) return;
  throw new TypeError(`Cannot call ${call} on a box of ${type.name}: it needs ${wanted}`);
}

function unsize(call: string, cell: Cell, type: Descriptor, meta: number): Cell {
  return cell.handOver(call, type.concrete(cell.allocator.target, meta));
}

export function intoBoxedSlice(cell: Cell): Cell {
  checkForm("intoBoxedSlice()", cell, "a sized type");
  return unsize("intoBoxedSlice()", cell, sliceOf(cell.codec.type), 1);
}

export function intoSlice(cell: Cell): Cell {
  checkForm("intoSlice()", cell, "an array", "array");
  const { element, meta } = cell.codec.kind as ElementsKind;
  return unsize("intoSlice()", cell, sliceOf(element.type), meta);
}

export function intoArray(cell: Cell, length: number): Cell | undefined {
  checkForm("intoArray()", cell, "a slice", "slice");
  cell.claim("intoArray()");
  const { element, meta } = cell.codec.kind as ElementsKind;
  if (checkLength("call intoArray()", length) !== meta) return undefined;
  const type = arrayOf(element.type, meta);
  return cell.handOver("intoArray()", type.codec(cell.allocator.target));
}

export function intoBoxedBytes(cell: Cell): Cell {
  checkForm("intoBoxedBytes()", cell, "a str or a CStr", "str", "cstr");
  return unsize("intoBoxedBytes()", cell, BYTES, cell.codec.size);
}

export function intoBoxedStr(cell: Cell): Cell | undefined {
  const call = "intoBoxedStr()";
  checkForm(call, cell, "a slice of u8", sameType(cell.codec.type, BYTES) ? "slice" : "");
  const memory = cell.claim(call);
  const text = STR.concrete(cell.allocator.target, cell.codec.size);
  try {
    validate(text, memory, cell.address);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
  return cell.handOver(call, text);
}

export function intoAny(cell: Cell): Cell {
  checkForm("intoAny()", cell, "a sized type");
  return unsize("intoAny()", cell, ANY, typeId(cell.codec.type));
}

/** The erased value's codec, if it is a `type`. */
export function erasedAs(call: string, cell: Cell, type: unknown): Codec | undefined {
  checkForm(call, cell, "t.any", "any");
  const { inner } = cell.codec.kind as ErasedKind;
  return sameType(inner.type, sizedDescriptorOf(type, call)) ? inner : undefined;
}

export function downcast(cell: Cell, type: unknown): Cell | undefined {
  const codec = erasedAs("downcast()", cell, type);
  cell.claim("downcast()");
  return codec && cell.handOver("downcast()", codec);
}
