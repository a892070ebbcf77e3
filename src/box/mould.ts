import type { Allocator } from "../memory/allocator.ts";
import { type Bin, BIN_FOR, type WithBins } from "../memory/bin.ts";
import { type Region, regionOf } from "../memory/memory.ts";
import { MOULD_SLOTS, MOULDS, type WithMoulds } from "../memory/mould_slots.ts";
import { Cell } from "../types/cell.ts";
import type { Codec } from "../types/codec.ts";

/** What `Box.new` works out once for a type in an allocator, and its boxes then share. */
export class Mould {
  declare readonly allocator: Allocator;
  declare readonly home: Region;
  declare readonly codec: Codec;
  declare readonly bin: Bin | undefined;

  constructor(allocator: Allocator, codec: Codec) {
    this.allocator = allocator;
    this.home = regionOf(allocator);
    this.codec = codec;
    this.bin = (allocator as Partial<WithBins>)[BIN_FOR]?.(codec.size, codec.align);
  }

  cast(address: number, generation: number): Cell {
    const cell = new Cell(this.allocator, this.home, this.codec, address, this.codec);
    cell.generation = generation;
    return cell;
  }
}

let slotsGiven = 0;

/** Types share slots. One that loses its slot only needs another mould. */
export function nextSlot(): number {
  return slotsGiven++ % MOULD_SLOTS;
}

/** A new mould, which the allocator keeps if it has slots. */
export function makeMould(allocator: Allocator, codec: Codec, slot: number): Mould {
  const mould = new Mould(allocator, codec);
  const slots = (allocator as Partial<WithMoulds>)[MOULDS];
  if (slots !== undefined) slots[slot] = mould;
  return mould;
}
