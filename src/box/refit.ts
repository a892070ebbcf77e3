import { freeBlock } from "../codec/place.ts";
import type { Layout } from "../layout/layout.ts";
import { largestSize } from "../layout/target.ts";
import { resize } from "../memory/allocator.ts";
import { AllocError } from "../memory/errors.ts";
import { copyBytes } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";

/**
 * Gives a cell's block another layout, keeps the bytes that both hold, and ends every view into it.
 * If there is no memory, nothing has changed.
 */
export function refit(call: string, cell: Cell, layout: Layout): void {
  const { allocator, heap, address, layout: old } = cell;
  const { size, align } = layout;
  if (size === old.size && align === old.align) return;
  if (size > largestSize(allocator.target)) {
    throw new AllocError(layout, `that is past the address space of ${allocator.target}`);
  }
  // User code may have reset the arena since the cell was claimed.
  heap.view;
  const isResized = size > 0 && old.size > 0 && align === old.align;
  if (isResized) cell.address = resize(allocator, address, old.size, align, size);
  else cell.address = size === 0 ? align : allocator.allocate(size, align, cell.codec.type);
  cell.layout = layout;
  cell.moves.cutAll();
  cell.endChildren(address, Math.max(old.size, 1), call);
  if (isResized) return;
  copyBytes(heap, address, heap, cell.address, Math.min(size, old.size));
  freeBlock(cell, address, old);
}
