import { type Codec, Parts } from "../codec/codec.ts";
import { type AllocContext, freeBlock, NO_BLOCK } from "../codec/place.ts";
import { freerOf } from "../fast/drop.ts";
import type { Layout } from "../layout/layout.ts";
import { throwAny } from "../memory/errors.ts";
import type { Region } from "../memory/memory.ts";
import type { Cell } from "./cell.ts";

interface Frame {
  readonly below: Frame | undefined;
  readonly parts: Parts;
  readonly memory: Region;
  readonly address: number;
  /** The block to free once the parts are gone. */
  readonly layout: Layout;
  index: number;
}

function frame(
  below: Frame | undefined,
  parts: Parts,
  memory: Region,
  address: number,
  layout: Layout = NO_BLOCK,
): Frame {
  return { below, parts, memory, address, layout, index: 0 };
}

/** Drops in Rust's order: a destructor, then the parts first to last, then the block. */
function dropFrames(context: AllocContext, first: Frame, errors: unknown[]): void {
  let top: Frame | undefined = first;
  while (top !== undefined) {
    const { parts, memory, address, layout }: Frame = top;
    try {
      // A destructor may have reset the arena, which ends everything in it.
      if (top.index === parts.count || (memory.current === undefined && memory.endedBy)) {
        top = top.below;
        freeBlock(context, address, layout);
        continue;
      }
      const index = top.index++;
      const { plain, kind } = parts.codec(index);
      if (plain) continue;
      const at = address + parts.offset(index);
      if (kind.pointee !== undefined) {
        const block = kind.pointee(memory, at, context.heap);
        if (block.codec.plain) freeBlock(context, block.address, block.layout);
        else top = frame(top, block.codec.alone, context.heap, block.address, block.layout);
        continue;
      }
      if (kind.parts !== undefined) top = frame(top, kind.parts(memory, at), memory, at);
      kind.destroy?.(context, memory, at);
    } catch (error) {
      errors.push(error);
    }
  }
}

/** Drops a value where it lies. Whatever throws goes to `errors`, and the rest is still dropped. */
export function dropValue(
  context: AllocContext,
  codec: Codec,
  memory: Region,
  address: number,
  errors: unknown[],
): void {
  if (codec.plain) return;
  const free = freerOf(codec);
  if (free !== null) free(context, memory, address, errors);
  else dropFrames(context, frame(undefined, codec.alone, memory, address), errors);
}

/** As `dropValue`, where nothing else is to be cleaned up before its errors are thrown. */
export function dropNow(
  context: AllocContext,
  codec: Codec,
  memory: Region,
  address: number,
): void {
  const errors: unknown[] = [];
  dropValue(context, codec, memory, address, errors);
  throwAny(errors);
}

/** Drops `count` values that lie side by side in the context's own memory. */
export function dropRun(
  context: AllocContext,
  element: Codec,
  address: number,
  count: number,
  errors: unknown[],
): void {
  if (element.plain) return;
  const parts = new Parts("run", [element], [], { count });
  dropFrames(context, frame(undefined, parts, context.heap, address), errors);
}

/** Drops the value of a cell that has just been ended, and frees its block. */
export function dropBlock(cell: Cell, memory: Region, errors: unknown[]): void {
  dropFrames(cell, frame(undefined, cell.codec.alone, memory, cell.address, cell.layout), errors);
}

/** Consumes a cell, drops its value and frees its block. Plain data needs only the freeing. */
export function dropCell(cell: Cell, call: string): void {
  if (cell.links !== undefined || cell.memory.current === undefined || !cell.codec.plain) {
    return dropGenerally(cell, call);
  }
  cell.end(call);
  const { size, align } = cell.layout;
  if (size > 0) cell.allocator.deallocate(cell.address, size, align);
}

function dropGenerally(cell: Cell, call: string): void {
  const errors: unknown[] = [];
  dropBlock(cell, cell.consume(call), errors);
  throwAny(errors);
}
