import type { Codec } from "../../codec/codec.ts";
import { sizedDescriptorOf } from "../../codec/descriptor.ts";
import type { Reusable } from "../../codec/kind.ts";
import { freeBlock, type Lease } from "../../codec/place.ts";
import type { Layout } from "../../layout/layout.ts";
import { largestSize, pointerSize } from "../../layout/target.ts";
import { type Allocator, resize } from "../../memory/allocator.ts";
import { AllocError, throwAny } from "../../memory/errors.ts";
import { copyBytes, type Region } from "../../memory/memory.ts";
import type { Cell } from "../../ownership/cell.ts";
import { dropRun } from "../../ownership/drop.ts";
import { Moves } from "../../ownership/moves.ts";
import { type ElementsKind, sliceOf } from "../../types/shared/elements.ts";
import { ElementLease } from "../../views/leases.ts";
import { checkAllocator, emptyCell } from "../make.ts";

/** The state of a `Vec`: a block that grows as Rust's does, and how much of it is in use. */
export class List implements Reusable {
  /** Its codec lags behind `length`, since a codec for each push would cost more than the push. */
  declare readonly lease: Cell;
  declare readonly element: Codec;
  /** To add elements, write them past it, and then call `setLength`. */
  declare length: number;
  declare capacity: number;

  /** Takes over a cell of elements. Its block may be larger, or more aligned, than they need. */
  constructor(cell: Cell) {
    const { element, meta } = cell.codec.kind as ElementsKind;
    this.lease = cell;
    this.element = element;
    this.length = meta;
    this.capacity = capacityOf(cell, element);
  }

  static empty(call: string, element: unknown, allocator: Allocator): List {
    const type = sliceOf(sizedDescriptorOf(element, call));
    return new List(emptyCell(type.concrete(checkAllocator(call, allocator).target, 0), allocator));
  }

  /** The cell, as a slice of the elements that there are now. */
  get cell(): Cell {
    const { lease: cell, length } = this;
    if (cell.codec.kind.meta !== length) {
      cell.codec = cell.codec.type.concrete(cell.allocator.target, length);
    }
    return cell;
  }

  get address(): number {
    return this.lease.address;
  }

  addressOf(index: number): number {
    return this.lease.address + index * this.element.size;
  }

  /** What the views of the elements stand on. */
  get viewLease(): Lease {
    return this.lease;
  }

  /** A lease that lasts while the places before `end` do. */
  leaseUpTo(end: number): Lease {
    // `refit` ends no view of an empty block unless it finds a record of moves.
    if (this.lease.layout.size === 0) this.lease.linked.moves ??= new Moves();
    return new ElementLease(this.viewLease, this.addressOf(end - 1), 0);
  }

  /** Throws unless `call` may change the elements. */
  claim(call: string): Region {
    return this.lease.claim(call);
  }

  setLength(length: number): void {
    this.length = length;
    this.changed();
  }

  /** Hears of each new length or block. */
  protected changed(): void {}

  /** Runs a change that calls user code, which may then read the elements but not move them. */
  changing<R>(call: string, action: () => R): R {
    this.claim(call);
    return this.lease.whileLocked(call, action);
  }

  /** Makes room for `needed` elements in all, at least doubling the block. */
  growTo(call: string, needed: number): void {
    if (needed <= this.capacity) return;
    const { size } = this.element;
    const least = size === 1 ? 8 : size <= 1024 ? 4 : 1;
    this.setCapacity(call, Math.max(2 * this.capacity, needed, least));
    if (needed <= this.capacity) return;
    throw new RangeError(`Cannot call ${call}: a Vec holds at most ${this.capacity} elements`);
  }

  shrink(call: string): void {
    this.changing(call, () => this.setCapacity(call, this.length));
  }

  setCapacity(call: string, capacity: number): void {
    const { lease: cell, element } = this;
    try {
      refit(call, cell, { size: capacity * element.size, align: element.align });
    } finally {
      this.capacity = capacityOf(cell, element);
      this.changed();
    }
  }

  /** Gives the block the layout that its capacity implies. An `EvolveSlice` may have left another. */
  regularize(call: string): void {
    this.changing(call, () => this.setCapacity(call, this.capacity));
  }

  /** Drops the elements from `length` on. */
  truncate(call: string, length: number): void {
    const excess = this.length - length;
    if (excess <= 0) return;
    this.cut(call, length);
    this.setLength(length);
    const errors: unknown[] = [];
    dropRun(this.lease, this.element, this.addressOf(length), excess, errors);
    throwAny(errors);
  }

  /** Ends the views of the elements from `index` on, which are about to shift or go. */
  cut(call: string, index: number): void {
    const { lease: cell, element, length } = this;
    if (index >= length) return;
    cell.moving().cut(this.addressOf(index));
    if (element.selfContained) return;
    cell.endChildren(this.addressOf(index), Math.max((length - index) * element.size, 1), call);
  }

  shift(from: number, to: number, count: number): void {
    const { heap } = this.lease;
    copyBytes(heap, this.addressOf(from), heap, this.addressOf(to), count * this.element.size);
  }
}

/** Elements of size 0 need no room, so there may be as many as a `usize` can count. */
function capacityOf({ layout, allocator }: Cell, { size }: Codec): number {
  if (size > 0) return Math.floor(layout.size / size);
  return Math.min(2 ** (8 * pointerSize(allocator.target)) - 1, Number.MAX_SAFE_INTEGER);
}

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
  if (old.size > 0 || cell.epoch || cell.links?.moves) cell.moving().cutAll();
  cell.endChildren(address, Math.max(old.size, 1), call);
  if (isResized) return;
  copyBytes(heap, address, heap, cell.address, Math.min(size, old.size));
  freeBlock(cell, address, old);
}
