import { shown } from "./shown.ts";
import { largestSize, type Target } from "./target.ts";

/** The room that a value needs. */
export interface Layout {
  /** Its size in bytes. */
  readonly size: number;
  /** The power of two that its address is a multiple of. */
  readonly align: number;
}

/** The most that rustc accepts in `repr(align)`. */
const LARGEST_ALIGN = 2 ** 29;

export function isAlignment(value: unknown): value is number {
  return typeof value === "number" && value >= 1 && value <= LARGEST_ALIGN &&
    (value & -value) === value;
}

export function isLength(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function checkLength(action: string, length: unknown): number {
  if (isLength(length)) return length + 0;
  const Failure = typeof length === "number" ? RangeError : TypeError;
  throw new Failure(`Cannot ${action}: the length ${shown(length)} is not a whole number from 0`);
}

export function alignUp(offset: number, align: number): number {
  const excess = offset % align;
  return excess === 0 ? offset : offset + (align - excess);
}

export function checkSize(what: { readonly name: string }, size: number, target: Target): void {
  const largest = largestSize(target);
  if (size <= largest) return;
  throw new RangeError(
    `Cannot lay out ${what.name}: ${size} bytes is past the address space of ${target} ` +
      `(at most ${largest})`,
  );
}
