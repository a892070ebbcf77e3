import type { Descriptor } from "../codec/descriptor.ts";
import type { PointerForm } from "../types/shared/pointer.ts";
import { Box } from "./box.ts";

/** What a field that holds a `Box` says about itself. In `box_type.ts` it would be part of `t`. */
export function boxForm(pointee: Descriptor): PointerForm {
  return { pointee, accepts: (value) => value instanceof Box, wrap: (cell) => new Box(cell) };
}
