import type { Codec } from "../codec/codec.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { Bin, WithBins } from "../memory/bin.ts";
import { CACHE_SLOTS, type WithCaches } from "../memory/cache_slots.ts";
import { type Region, regionOf } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";

/** What `Box.new` works out once for a type in an allocator, and its boxes then share. */
export class NewCache {
  declare readonly allocator: Allocator;
  declare readonly heap: Region;
  declare readonly codec: Codec;
  declare readonly bin: Bin | undefined;

  constructor(allocator: Allocator, codec: Codec) {
    this.allocator = allocator;
    this.heap = regionOf(allocator);
    this.codec = codec;
    this.bin = (allocator as Partial<WithBins>)["~bin"]?.(codec.size, codec.align);
  }

  free(address: number): void {
    if (this.bin !== undefined && this.bin.refill(address)) return;
    this.allocator.deallocate(address, this.codec.size, this.codec.align);
  }

  cast(address: number, generation: number): Cell {
    const cell = new Cell(this.allocator, this.heap, this.codec, address, this.codec);
    cell.generation = generation;
    return cell;
  }
}

let slotsGiven = 0;

/** Types share slots. One that loses its slot only needs another cache. */
export function nextSlot(): number {
  return slotsGiven++ % CACHE_SLOTS;
}

/** A new cache, which the allocator keeps if it has slots. */
export function makeCache(allocator: Allocator, codec: Codec, slot: number): NewCache {
  const cache = new NewCache(allocator, codec);
  const slots = (allocator as Partial<WithCaches>)["~caches"];
  if (slots !== undefined) slots[slot] = cache;
  return cache;
}
