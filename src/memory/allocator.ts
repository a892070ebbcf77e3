import { isAlignment, isLength } from "../layout/layout.ts";
import { shown } from "../layout/shown.ts";
import type { Target } from "../layout/target.ts";
import { copyBytes, type Memory, regionOf } from "./memory.ts";

/**
 * A source of blocks in one linear memory. An address is a number below 2^53 and never 0. Boxes
 * make no call for a block of size 0.
 */
export interface Allocator {
  /** The layouts that values in this memory have. */
  readonly target: Target;
  /** The bytes that the addresses point into. */
  readonly memory: Memory;
  /** The most bytes it will ever hold, if it knows. An endless iterable is refused past this. */
  readonly limit?: number;
  /** Whether other code allocates and frees here too, without going through this object. */
  readonly foreign?: boolean;
  /** Returns a new block, or throws an `AllocError`. A box passes its type as `owner`. */
  allocate(size: number, align: number, owner?: { readonly name: string }): number;
  /** Frees a block. The size and alignment are those that it was made with. */
  deallocate(address: number, size: number, align: number): void;
  /** Resizes a block and returns its address. If that throws, the block is as it was. */
  reallocate?(address: number, size: number, align: number, newSize: number): number;
  /** Hears of each block that `intoRaw` hands out. */
  disown?(address: number, size: number, align: number): void;
  /** Hears of each block that `fromRaw` takes in, and may refuse it by throwing. */
  adopt?(address: number, size: number, align: number, owner: { readonly name: string }): void;
}

export function checkRequest(size: number, align: number): void {
  if (isLength(size) && isAlignment(align)) return;
  throw new RangeError(
    `Cannot use a block of size ${shown(size)} and alignment ${shown(align)}: the size is a ` +
      "whole number from 0, and the alignment a power of two up to 2^29",
  );
}

/** Resizes a block the way that any allocator can: a new block, a copy and a free. */
export function relocate(
  allocator: Allocator,
  address: number,
  size: number,
  align: number,
  newSize: number,
): number {
  const moved = allocator.allocate(newSize, align);
  const memory = regionOf(allocator);
  copyBytes(memory, address, memory, moved, Math.min(size, newSize));
  allocator.deallocate(address, size, align);
  return moved;
}

export function resize(
  allocator: Allocator,
  address: number,
  size: number,
  align: number,
  newSize: number,
): number {
  return allocator.reallocate?.(address, size, align, newSize) ??
    relocate(allocator, address, size, align, newSize);
}

export function hex(address: number): string {
  return typeof address === "number" && address >= 0 ? `0x${address.toString(16)}` : `${address}`;
}
