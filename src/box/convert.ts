import type { Codec } from "../codec/codec.ts";
import { type Descriptor, descriptorOf, sameType, sizedDescriptorOf } from "../codec/descriptor.ts";
import type { Type } from "../codec/type.ts";
import { validate } from "../engine/bytes.ts";
import { checkLength } from "../layout/layout.ts";
import type { Cell } from "../ownership/cell.ts";
import { any } from "../types/any.ts";
import { u8 } from "../types/scalars.ts";
import { arrayOf, type ElementsKind, sliceOf } from "../types/shared/elements.ts";
import { typeId } from "../types/shared/type_ids.ts";
import { str } from "../types/text.ts";

// Each conversion gives the same block a new type. One that can fail returns undefined.

export function bytesType(): Descriptor {
  return sliceOf(u8 as Type as Descriptor);
}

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
  return unsize("intoBoxedBytes()", cell, bytesType(), cell.codec.size);
}

export function intoBoxedStr(cell: Cell): Cell | undefined {
  const call = "intoBoxedStr()";
  checkForm(call, cell, "a slice of u8", sameType(cell.codec.type, bytesType()) ? "slice" : "");
  const memory = cell.claim(call);
  const text = descriptorOf(str, call).concrete(cell.allocator.target, cell.codec.size);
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
  return unsize("intoAny()", cell, any as Type as Descriptor, typeId(cell.codec.type));
}

/** The erased value's codec, if it is a `type`. */
export function erasedAs(call: string, cell: Cell, type: unknown): Codec | undefined {
  checkForm(call, cell, "t.any", "any");
  const inner = cell.codec.kind.inner!;
  return sameType(inner.type, sizedDescriptorOf(type, call)) ? inner : undefined;
}

export function downcast(cell: Cell, type: unknown): Cell | undefined {
  const codec = erasedAs("downcast()", cell, type);
  cell.claim("downcast()");
  return codec && cell.handOver("downcast()", codec);
}
