import { alignUp } from "../layout/layout.ts";
import { largestSize, type Target } from "../layout/target.ts";
import { checkRequest, hex } from "./allocator.ts";
import { AllocError } from "./errors.ts";

/** Other code's allocation functions, over addresses that are unsigned numbers. */
export interface ForeignFunctions {
  allocate(size: number, align: number): number;
  deallocate(address: number, size: number, align: number): void;
}

/** Asks other code for a block, and believes the answer only as far as it can be checked. */
export function allocateForeign(
  functions: ForeignFunctions,
  target: Target,
  size: number,
  align: number,
): number {
  checkRequest(size, align);
  if (size === 0) return align;
  // A larger size would wrap on its way into wasm32, and is no valid `Layout` in Rust.
  if (size > largestSize(target) - (align - 1)) {
    throw new AllocError({ size, align }, `no block on ${target} is that large`);
  }
  const address = functions.allocate(size, align);
  if (address === 0) throw new AllocError({ size, align }, "the allocator returned null");
  if (address % align === 0) return address;
  functions.deallocate(address, size, align);
  throw new AllocError(
    { size, align },
    `the allocator returned ${hex(address)}, which is misaligned. ` +
      "Give it an allocate function that honours the alignment, such as aligned_alloc",
  );
}

export function deallocateForeign(
  functions: ForeignFunctions,
  end: number,
  address: number,
  size: number,
  align: number,
): void {
  checkRequest(size, align);
  if (size === 0) return;
  if (!Number.isInteger(address) || address <= 0 || address % align !== 0 || address + size > end) {
    throw new RangeError(`Cannot free ${size} bytes at ${hex(address)}: no block can lie there`);
  }
  functions.deallocate(address, size, align);
}

/** What every `malloc` gives a block of at least this size. */
const MALLOC_ALIGN = 8;

/** One allocation function from C's two. `free` takes the blocks of both. */
export function mallocOrAligned<Address>(
  malloc: (size: number) => Address,
  alignedAlloc?: (align: number, size: number) => Address,
): (size: number, align: number) => Address {
  return (size, align) =>
    align <= MALLOC_ALIGN || alignedAlloc === undefined
      ? malloc(Math.max(size, align))
      : alignedAlloc(align, alignUp(size, align));
}
