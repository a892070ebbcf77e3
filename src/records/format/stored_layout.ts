import { membersOf, type Shape } from "../../codec/shape.ts";

/** Values are stored as this target lays them out, whichever one wrote them. */
export const STORED_TARGET = "native64";
export const STORED_WORD = 8;

const wordy = new WeakMap<Shape, boolean>();

/** Whether anything in it is as wide as a pointer. If not, it lies alike on every target. */
export function holdsWord(shape: Shape): boolean {
  let holds = wordy.get(shape);
  if (holds === undefined) wordy.set(shape, holds = findWord(shape));
  return holds;
}

function findWord(shape: Shape): boolean {
  if (shape.form === "pointer") return true;
  if (shape.form === "scalar") return shape.scalar.endsWith("size");
  if (shape.form === "bits") return holdsWord(shape.inner);
  if (shape.form === "enum" && holdsWord(shape.tag)) return true;
  return membersOf(shape).some((member) => holdsWord(member.shape));
}
