import type { Allocator } from "../memory/allocator.ts";
import type { Region } from "../memory/memory.ts";
import { Cell } from "../types/cell.ts";
import type { Codec } from "../types/codec.ts";

/** How many types a region remembers. A type that loses its slot only makes another mould. */
const SLOTS = 32;

let slotsGiven = 0;

/** What the boxes of one plain type in one allocator share, until each needs a cell of its own. */
export class Mould {
  declare readonly allocator: Allocator;
  declare readonly home: Region;
  declare readonly codec: Codec;
  #ended: Cell | undefined;

  constructor(allocator: Allocator, home: Region, codec: Codec) {
    this.allocator = allocator;
    this.home = home;
    this.codec = codec;
  }

  cast(address: number, generation: number): Cell {
    const cell = new Cell(this.allocator, this.home, this.codec, address, this.codec);
    cell.generation = generation;
    return cell;
  }

  /** A dead cell says only what ended it, so boxes can share one. */
  endedBy(call: string): Cell {
    if (this.#ended?.consumedBy !== call) (this.#ended = this.cast(0, 0)).end(call);
    return this.#ended;
  }
}

export function nextSlot(): number {
  return slotsGiven++ % SLOTS;
}

/** The region keeps it, not the type, which would keep the whole memory from being collected. */
export function mouldFor(allocator: Allocator, home: Region, codec: Codec, slot: number): Mould {
  const moulds = (home.moulds ??= new Array(SLOTS)) as (Mould | undefined)[];
  const known = moulds[slot];
  if (known !== undefined && known.codec === codec && known.allocator === allocator) return known;
  return moulds[slot] = new Mould(allocator, home, codec);
}
