import type { Codec } from "../codec/codec.ts";
import type { Lease, LeasedPlace } from "../codec/place.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { getWord } from "../memory/word.ts";
import { Cell, cellBehind } from "../ownership/cell.ts";
import { MOVE_CLOCK } from "../ownership/moves.ts";

// Reading an import may throw, and V8 would then allocate every lease that a loop makes.
// deno-lint-ignore no-var
var clock = MOVE_CLOCK;

/** The cell of the block that a pointer has now. The views of any earlier block end. */
export function currentCell({ lease, address: slot, codec: pointer }: LeasedPlace): Cell {
  lease.open();
  return cellBehind(lease).child(slot, pointer);
}

/**
 * The lease of the block that a pointer owns. It ends when the pointer changes, whoever changes it.
 * It needs no cell for the block until something asks for one.
 */
export class PointeeLease implements Lease {
  declare readonly outer: Lease;
  declare readonly slot: number;
  declare readonly pointer: Codec;
  declare readonly address: number;
  /** The length when it was last seen. It is 0 for a sized type. */
  declare length: number;
  /** The pointer's first 8 bytes as one number, which on wasm32 covers its address and its length. */
  declare bits: number;
  declare since: number;
  declare child: Cell | undefined;

  constructor(
    outer: Lease,
    slot: number,
    pointer: Codec,
    address: number,
    length: number,
    bits: number,
  ) {
    this.outer = outer;
    this.slot = slot;
    this.pointer = pointer;
    this.address = address;
    this.length = length;
    this.bits = bits;
    this.since = clock.now;
    this.child = undefined;
  }

  /** A lease that has its cell from the start. */
  static of(place: LeasedPlace): PointeeLease {
    const cell = currentCell(place);
    const lease = new PointeeLease(place.lease, place.address, place.codec, cell.address, 0, 0.5);
    lease.child = cell;
    lease.follow(place.lease.view);
    return lease;
  }

  /** Takes up the length that a `Vec` has now. */
  follow(view: MemoryView): void {
    const { slot, pointer } = this;
    this.length = this.lengthIn(view);
    this.bits = pointer.size === 4 ? view.getUint32(slot, true) : view.getFloat64(slot, true);
  }

  private lengthIn(view: MemoryView): number {
    const { size, align: word } = this.pointer;
    return size > word ? getWord(view, this.slot + word, word) : 0;
  }

  /** Once the block is gone, this is an ended cell, which says what ended it. */
  get cell(): Cell {
    const { slot, pointer, child } = this;
    if (child?.endedBy !== undefined) return child;
    const parent = cellBehind(this.outer);
    const endedBy = parent.endedBy ??
      (child === undefined ? parent.links?.moves?.releasedBy(slot, this.since) : undefined);
    if (endedBy !== undefined) return endedCell(parent, pointer, endedBy);
    const { view } = parent;
    const length = this.lengthIn(view);
    const isGrowable = pointer.kind.reuse !== undefined;
    const hasMoved = getWord(view, slot, pointer.align) !== this.address;
    if (hasMoved || (length !== this.length && !isGrowable)) {
      return endedCell(parent, pointer, isGrowable ? "a reallocation" : "a write from outside");
    }
    if (child !== undefined && length === this.length) return child;
    const cell = this.child = parent.child(slot, pointer);
    // A new cell has not seen the length that this lease has.
    if (length < this.length) {
      cell.shortenedFrom(cell.codec.type.concrete(cell.allocator.target, this.length));
    }
    this.follow(view);
    return cell;
  }

  get view(): MemoryView {
    this.outer.view;
    const { view } = this.cell;
    this.since = clock.now;
    return view;
  }

  open(): Region {
    this.view;
    return this.child!.memory;
  }
}

function endedCell({ allocator, heap }: Cell, pointer: Codec, call: string): Cell {
  const cell = Cell.lending({ allocator, heap, memory: heap, address: 0, codec: pointer });
  cell.end(call);
  return cell;
}
