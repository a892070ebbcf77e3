import type { Allocator } from "../memory/allocator.ts";
import { copyBytes, regionOf } from "../memory/memory.ts";
import type { Cell } from "../types/cell.ts";
import { descriptorOf } from "../types/descriptor.ts";
import { Draft } from "../types/draft.ts";
import { blankOf } from "../types/kinds/pointer.ts";
import type { Type } from "../types/type.ts";
import { checkAllocator, emptyCell, filling } from "./make.ts";

/** Unlike `Box::new`, Rust's `Box::default` allocates before it builds the value, at each level. */
export function defaultCell(call: string, type: Type, allocator: Allocator): Cell {
  const descriptor = descriptorOf(type, call);
  const blank = blankOf(descriptor, checkAllocator(call, allocator).target);
  const draft = new Draft(call, { allocator, home: regionOf(allocator) });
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
      copyBytes(draft.memory, 0, cell.home, cell.address, cell.codec.size);
    });
  } finally {
    draft.scratch.giveBack();
  }
}
