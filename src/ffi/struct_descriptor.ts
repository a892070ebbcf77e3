import { sizedDescriptorOf } from "../codec/descriptor.ts";
import { membersOf, type Shape, type ShapeOf, shapeOf } from "../codec/shape.ts";
import type { SizedType } from "../codec/type.ts";
import { structLayout } from "../layout/repr.ts";
import { convertPointersWith } from "../memory/address.ts";
import { addressIfPointer } from "./libraries.ts";

const RENAMED: Partial<Record<string, Deno.NativeType>> = { char: "u32", ptr: "pointer" };
const LARGEST_BY_VALUE = 1 << 16;

/** A number somewhere inside a value. */
interface Leaf {
  readonly offset: number;
  readonly size: number;
  readonly isFloat: boolean;
}

function refuse(shape: Shape, reason: string): TypeError {
  return new TypeError(`Cannot pass ${shape.name} by value: ${reason}. Pass a pointer to it`);
}

function leavesOf(shape: Shape, offset = 0): Leaf[] {
  if (shape.size === 0) return [];
  if (shape.form === "bigEndian" || membersOf(shape).length === 0) {
    const isFloat = shape.form === "scalar" && shape.scalar.startsWith("f");
    return [{ offset, size: shape.size, isFloat }];
  }
  if (shape.form === "array") {
    const { element, length } = shape;
    return Array.from({ length }, (_, at) => leavesOf(element, offset + at * element.size)).flat();
  }
  const tagSize = shape.form === "enum" ? shape.tag.size : shape.form === "option" ? 1 : 0;
  const inside = membersOf(shape).flatMap((part) => leavesOf(part.shape, offset + part.offset));
  return tagSize === 0 ? inside : [{ offset, size: tagSize, isFloat: false }, ...inside];
}

/**
 * Deno has no unions or bitfields. A struct of equal pieces goes in the same registers, if a piece is a float
 * just where nothing but floats can lie.
 */
function piecesOf(shape: Shape): Deno.NativeType[] {
  const { size, align } = shape;
  const holdsInteger = new Array<boolean>(size / align).fill(align < 4);
  for (const { offset, size, isFloat } of leavesOf(shape)) {
    if (isFloat) continue;
    holdsInteger.fill(true, Math.floor(offset / align), Math.ceil((offset + size) / align));
  }
  return holdsInteger.map((isInteger) => `${isInteger ? "u" : "f"}${align * 8}` as Deno.NativeType);
}

function checkNatural(shape: ShapeOf<"struct" | "union">): void {
  const members = shape.members.filter((member) => member.shape.size > 0);
  const fields = members.map(({ shape }) =>
    shape.form === "bits" ? { ...shape.inner, bits: shape.width } : shape
  );
  const { size, align, offsets } = structLayout(fields);
  const isNatural = shape.form === "union" ? align === shape.align : size === shape.size &&
    align === shape.align && members.every(({ offset }, at) => offset === offsets[at]);
  if (!isNatural) throw refuse(shape, "Deno cannot describe its packing or alignment");
}

/** The entries that stand for a value inside a struct. */
function fieldsOf(shape: Shape): Deno.NativeType[] {
  if (shape.size === 0) return [];
  if (shape.align > 8) throw refuse(shape, "Deno has no type aligned to more than 8");
  const inside = membersOf(shape).flatMap((member) => fieldsOf(member.shape));
  switch (shape.form) {
    case "scalar":
      return [RENAMED[shape.scalar] ?? shape.scalar as Deno.NativeType];
    case "ref":
      return ["pointer"];
    case "chars":
      return new Array<Deno.NativeType>(shape.length).fill("u8");
    case "bigEndian":
      return [`u${shape.size * 8}` as Deno.NativeType];
    case "bits":
      // What holds it is passed in pieces.
      return [];
    case "array":
      return Array.from({ length: shape.length }, () => inside).flat();
    case "struct":
    case "union": {
      checkNatural(shape);
      const sharesBytes = shape.form === "union" ||
        shape.members.some((member) => member.shape.form === "bits");
      return [{ struct: sharesBytes ? piecesOf(shape) : inside }];
    }
    case "enum":
      if (membersOf(shape).length === 0) return fieldsOf(shape.tag);
  }
  if (membersOf(shape).some(({ shape }) => shape.size === 0 && shape.align > 1)) {
    throw refuse(shape, "Deno cannot describe the alignment of an empty field");
  }
  return [{ struct: piecesOf(shape) }];
}

/** On aarch64, a value made only of one kind of float goes in other registers than a mixed one. */
function checkFloats(shape: Shape): void {
  const leaves = leavesOf(shape);
  if (!leaves.every(({ isFloat }) => isFloat)) return;
  const doubles = new Set(leaves.filter(({ size }) => size === 8).map(({ offset }) => offset));
  if (leaves.some(({ size, offset }) => size === 4 && doubles.has(offset - offset % 8))) {
    throw refuse(shape, "Deno cannot describe a union of f32 and f64");
  }
}

/**
 * What `Deno.dlopen` needs to pass or return a struct, a union or an enum by value. The value
 * itself crosses as bytes: see `toBytes` and `Box.fromBytes`. A type that Deno cannot describe,
 * such as a packed struct, throws, and so does one that owns something.
 *
 * @example
 * ```ts
 * import { t } from "@evolvebox/core";
 * import { structDescriptor } from "@evolvebox/core/ffi";
 * import assert from "node:assert/strict";
 *
 * const Vertex = t.struct({ position: t.array(t.f32, 2), id: t.u16 });
 * assert.deepEqual(structDescriptor(Vertex), { struct: ["f32", "f32", "u16"] });
 * ```
 */
export function structDescriptor(type: SizedType): Deno.NativeStructType {
  const shape = shapeOf(sizedDescriptorOf(type, "structDescriptor()").codec("native64"));
  if (!shape.plain) {
    throw new TypeError(
      `Cannot pass ${shape.name} by value: it crosses as bytes, which cannot own a string or a ` +
        "box. Describe its pointers as t.ref or t.ptr, or pass a pointer to it",
    );
  }
  // Its pointer fields will be written in a box that no `NativeAllocator` made.
  convertPointersWith(addressIfPointer);
  if (shape.size === 0) throw refuse(shape, "it has no bytes");
  if (shape.size > LARGEST_BY_VALUE) throw refuse(shape, `it is over ${LARGEST_BY_VALUE} bytes`);
  const fields = fieldsOf(shape);
  checkFloats(shape);
  if (shape.form === "array" || shape.form === "chars") return { struct: fields };
  if (typeof fields[0] === "object") return fields[0];
  throw new TypeError(
    `Cannot call structDescriptor(): ${shape.name} is no struct. Declare it as "${fields[0]}"`,
  );
}
