import type { Shape, ShapeOf } from "../../codec/shape.ts";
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
      return `*mut ${
        "shape" in shape.pointee ? typeText(shape.pointee.shape(), nameOf) : "c_char"
      }`;
    case "nullable":
      return `Option<${typeText(shape.inner, nameOf)}>`;
    case "option":
      return `Optional<${typeText(shape.inner, nameOf)}>`;
    case "pointer":
      return pointerText(shape, nameOf);
  }
}

function pointerText({ pointee }: ShapeOf<"pointer">, nameOf: (shape: Declared) => string): string {
  switch (pointee.form) {
    case "value":
      return `Box<${typeText(pointee.shape(), nameOf)}>`;
    case "slice":
      return `Box<[${typeText(pointee.shape(), nameOf)}]>`;
    case "stage":
      // Not a `Box`, which would free the block with the layout of this stage alone.
      return `NonNull<${typeText(pointee.shape(), nameOf)}>`;
    case "str":
      return "Box<str>";
    case "cstr":
      return "Box<CStr>";
    case "cstring":
      // Not a `CString`, which is two words.
      return "NonNull<c_char>";
    case "erased":
      return "Erased";
  }
}
