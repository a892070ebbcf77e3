// How values lie in stored bytes.
import type { Codec } from "../../codec/codec.ts";
import type { Descriptor } from "../../codec/descriptor.ts";
import { membersOf, type Shape } from "../../codec/shape.ts";
import type { Target } from "../../layout/target.ts";
import type { Region } from "../../memory/memory.ts";
import { InvalidValue } from "./errors.ts";

/** Values are stored as this target lays them out, whichever one wrote them. */
export const STORED_TARGET = "native64";
export const STORED_WORD = 8;

/** Dropping them takes time, and no byte of the input pays for it. */
const MOST_EMPTY_OWNERS = 65_536;

/** The one value in a block of this type, or each element of a slice. A text has neither. */
export function elementOf(type: Descriptor, target: Target): Codec | undefined {
  return (type.sized ? type : type.recipe.children?.[0])?.codec(target);
}

/** The stored size of a block. `length` counts the elements of a slice, or the bytes of a text. */
export function storedSize(type: Descriptor, length: number): number {
  const element = elementOf(type, STORED_TARGET);
  const most = element?.size === 0 && !element.plain ? MOST_EMPTY_OWNERS : Number.MAX_SAFE_INTEGER;
  if (length <= most) return (element?.size ?? 1) * (type.sized ? 1 : length);
  throw new InvalidValue(
    `the length ${length} is past the most that ${type.name} may have (${most})`,
  );
}

const wordy = new WeakMap<Shape, boolean>();

/** Whether anything in it is as wide as a pointer. If not, it lies alike on every target. */
export function holdsWord(shape: Shape): boolean {
  if (!shape.plain) return true;
  if (shape.form === "scalar") return shape.scalar.endsWith("size");
  if (shape.form === "bits") return holdsWord(shape.inner);
  if (shape.form === "enum" && holdsWord(shape.tag)) return true;
  if (!wordy.has(shape)) wordy.set(shape, membersOf(shape).some(({ shape }) => holdsWord(shape)));
  return wordy.get(shape)!;
}

/** Throws unless the bytes are text of this type. Looking for ASCII costs less than a decoder. */
export function checkText(type: Descriptor, region: Region, address: number, size: number): void {
  const { view } = region, end = address + size;
  let at = address;
  while (at + 4 <= end && (view.getInt32(at, true) & 0x8080_8080) === 0) at += 4;
  while (at < end && view.getInt8(at) >= 0) at++;
  if (at === end && type.recipe.form === "str") return;
  type.concrete(STORED_TARGET, size).kind.check!(region, address);
}
