import type { Shape, ShapeOf } from "../../codec/shape.ts";
import { type Declared, isDeclared } from "./catalogue.ts";

/** A type in Rust's notation. `Optional` and `Erased` are declared beside it when emitted. */
export function typeText(shape: Shape, nameOf: (shape: Declared) => string): string {
  if (isDeclared(shape)) return nameOf(shape);
  switch (shape.form) {
    case "scalar":
      return shape.scalar === "ptr" ? "*mut c_void" : shape.scalar;
    case "array":
      return `[${typeText(shape.element, nameOf)}; ${shape.length}]`;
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
    case "erased":
      return "Erased";
  }
}
