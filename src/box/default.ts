import { descriptorOf } from "../codec/descriptor.ts";
import type { Type } from "../codec/type.ts";
import { Draft } from "../engine/draft.ts";
import type { Allocator } from "../memory/allocator.ts";
import { copyBytes, regionOf } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { blankOf } from "../types/shared/pointer.ts";
import { checkAllocator, emptyCell, filling } from "./make.ts";

/** Unlike `Box::new`, Rust's `Box::default` allocates before it builds the value, at each level. */
export function defaultCell(call: string, type: Type, allocator: Allocator): Cell {
  const descriptor = descriptorOf(type, call);
  const blank = blankOf(descriptor, checkAllocator(call, allocator).target);
  const draft = new Draft(call, { allocator, heap: regionOf(allocator) });
  try {
    const cell = emptyCell(draft.stage(descriptor, blank), allocator);
    draft.putOuterBlocksFirst();
    return filling(cell, () => {
      try {
        draft.allocate();
        draft.commit();
      } catch (error) {
        throw draft.abandon(error);
      }
      copyBytes(draft.memory, 0, cell.heap, cell.address, cell.codec.size);
    });
  } finally {
    draft.scratch.giveBack();
  }
}
