import type { Pointee, Shape, ShapeOf } from "../../codec/shape.ts";
import { type Declared, isDeclared } from "./catalogue.ts";

/** The number that a big-endian value is: for an enum, its tag. */
export function numberIn({ inner }: ShapeOf<"bigEndian">): ShapeOf<"scalar"> {
  return inner.form === "enum" ? inner.tag : inner as ShapeOf<"scalar">;
}

/** The scalar that a bitfield holds: for an enum, an integer of its size and of the field's sign. */
export function scalarIn({ inner, signed }: ShapeOf<"bits">): string {
  if (inner.form === "scalar") return inner.scalar;
  return (inner as ShapeOf<"enum">).tag.scalar.replace(/^./, signed ? "i" : "u");
}

/** A type in Rust's notation. `Optional`, `BigEndian` and `Erased` are declared beside it when emitted. */
export function typeText(shape: Shape, nameOf: (shape: Declared) => string): string {
  if (isDeclared(shape)) return nameOf(shape);
  const pointeeText = ({ pointee }: { pointee: Pointee }) =>
    "shape" in pointee ? typeText(pointee.shape(), nameOf) : undefined;
  switch (shape.form) {
    case "scalar":
      return shape.scalar === "ptr" ? "*mut c_void" : shape.scalar;
    case "array":
      return `[${typeText(shape.element, nameOf)}; ${shape.length}]`;
    case "chars":
      return `[c_char; ${shape.length}]`;
    case "bigEndian":
      return `BigEndian<${typeText(numberIn(shape), nameOf)}>`;
    case "bits":
      return typeText(shape.inner, nameOf);
    case "ref":
      return `*mut ${pointeeText(shape) ?? "c_char"}`;
    case "nullable":
      return `Option<${typeText(shape.inner, nameOf)}>`;
    case "option":
      return `Optional<${typeText(shape.inner, nameOf)}>`;
    case "vec":
      return "shape" in shape.pointee ? `FfiVec<${pointeeText(shape)}>` : "FfiString";
    case "pointer":
      return POINTERS[shape.pointee.form].replace("T", () => pointeeText(shape)!);
  }
}

// An `EvolveBox` is no `Box`, which would free its block with the layout of one stage alone, and a
// `t.cstring` is no `CString`, which is two words.
const POINTERS: Record<Pointee["form"], string> = {
  value: "Box<T>",
  slice: "Box<[T]>",
  stage: "NonNull<T>",
  str: "Box<str>",
  cstr: "Box<CStr>",
  cstring: "NonNull<c_char>",
  erased: "Erased",
};
