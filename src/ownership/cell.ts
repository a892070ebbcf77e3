import type { Codec } from "../codec/codec.ts";
import { LENDS } from "../codec/kind.ts";
import { type Block, type Lease, NO_BLOCK, type Place } from "../codec/place.ts";
import { Epoch } from "../fast/epoch.ts";
import type { Layout } from "../layout/layout.ts";
import type { Allocator } from "../memory/allocator.ts";
import { OwnershipError } from "../memory/errors.ts";
import { GONE, type MemoryView, type Region } from "../memory/memory.ts";
import { MOVE_CLOCK, Moves } from "./moves.ts";

let callbacks = 0;

/** Marks the start of a callback: cells made from now on are at least this young. */
export function nextGeneration(): number {
  return ++callbacks;
}

export function currentGeneration(): number {
  return callbacks;
}

/** What only some cells need, kept apart so that a plain box stays small. */
class Links {
  /** The links of the cell that owns the whole tree. */
  root: Links = this;
  /** Whether the value belongs to something other than the cell's handle. */
  lent = false;
  pinned = false;
  /** On a root: the call that is walking the tree, and needs it to keep its shape. */
  lockedBy: string | undefined;
  /** The pointer that this cell was reached through. */
  origin: { readonly cell: Cell; readonly slot: number; readonly pointer: Codec } | undefined;
  /** Cells reached through this one's pointers. Most have one, which then needs no map. */
  first: Cell | undefined;
  others: Map<number, Cell> | undefined;
  moves: Moves | undefined;
}

/**
 * The run-time record of one owned value, shared by its handle and its views. Ending it kills them
 * all, and every cell that was reached through its pointers.
 */
export class Cell implements Place, Block, Lease {
  declare memory: Region;
  declare readonly allocator: Allocator;
  declare readonly heap: Region;
  // Only a `Vec` changes these three.
  declare codec: Codec;
  declare address: number;
  declare layout: Layout;
  /** How many callbacks had started when it was made. See `dropOrphans`. */
  declare generation: number;
  declare consumedBy: string | undefined;
  declare links: Links | undefined;
  /** When its elements last moved, and the epoch since then, if a view has asked for one. */
  declare movedAt: number;
  declare epoch: Epoch | undefined;

  constructor(
    allocator: Allocator,
    heap: Region,
    codec: Codec,
    address: number,
    layout: Layout,
    memory: Region = heap,
  ) {
    this.memory = memory;
    this.allocator = allocator;
    this.heap = heap;
    this.codec = codec;
    this.address = address;
    this.layout = layout;
    this.generation = callbacks;
    this.consumedBy = undefined;
    this.links = undefined;
    this.movedAt = 0;
    this.epoch = undefined;
  }

  /** A cell for showing a value to user code that does not own it. */
  static lending({ allocator, heap, codec, address, memory }: Place, owner?: Cell): Cell {
    const cell = new Cell(allocator, heap, codec, address, NO_BLOCK, memory);
    cell.linked.lent = true;
    if (owner !== undefined) cell.linked.root = owner.linked.root;
    return cell;
  }

  get view(): MemoryView {
    const { current, probe, lastView } = this.memory;
    return current ?? (probe[0] !== undefined ? lastView! : this.open().view);
  }

  get cell(): Cell {
    return this;
  }

  get endedBy(): string | undefined {
    return this.memory.current !== undefined ? undefined : this.consumedBy ?? this.memory.endedBy;
  }

  get linked(): Links {
    return this.links ??= new Links();
  }

  /** Whether `claim` would pass. */
  get isClaimable(): boolean {
    const { links } = this;
    return this.endedBy === undefined &&
      (links === undefined || (!links.lent && links.lockedBy === undefined));
  }

  /** Where to note that elements have moved, so that their views throw. */
  moving(): Moves {
    const moves = (this.linked.moves ??= new Moves()).tick();
    this.movedAt = MOVE_CLOCK.now;
    this.renewEpoch();
    return moves;
  }

  startEpochs(): Epoch {
    return this.epoch ??= new Epoch(this);
  }

  private renewEpoch(): void {
    if (this.epoch === undefined) return;
    this.epoch.memory = GONE;
    this.epoch = new Epoch(this);
  }

  private setMemory(memory: Region, consumedBy: string | undefined): void {
    this.memory = memory;
    this.consumedBy = consumedBy;
    this.renewEpoch();
  }

  open(): Region {
    if (this.memory.current === undefined) this.checkAlive();
    return this.memory;
  }

  checkAlive(): void {
    const { endedBy } = this;
    if (endedBy === undefined) return;
    throw new OwnershipError(`Cannot use this ${this.codec.name}: it was consumed by ${endedBy}`);
  }

  /** Throws unless `call` may consume the value. */
  claim(call: string): Region {
    const { memory } = this;
    if (memory.current === undefined || this.links !== undefined) this.checkClaimable(call);
    return memory;
  }

  checkClaimable(call: string): void {
    if (this.isClaimable) return;
    this.open();
    if (!this.links!.lent) this.checkUnlocked();
    throw new OwnershipError(
      `Cannot give up this ${this.codec.name} to ${call}: it is borrowed. ` +
        "Clone it, or take it out of its owner with replace()",
    );
  }

  checkUnlocked(): void {
    const call = this.links?.root.lockedBy;
    if (call === undefined) return;
    throw new OwnershipError(`Cannot change this ${this.codec.name}: ${call} is still using it`);
  }

  whileLocked<R>(call: string, action: () => R): R {
    const { root } = this.linked;
    const { lockedBy } = root;
    root.lockedBy = call;
    try {
      return action();
    } finally {
      root.lockedBy = lockedBy;
    }
  }

  sharesOwnerWith(other: Cell): boolean {
    return other === this || (this.links !== undefined && this.links.root === other.links?.root);
  }

  /** Claims and ends the cell, and returns where its value still lies. */
  consume(call: string): Region {
    const memory = this.claim(call);
    this.end(call);
    return memory;
  }

  /** Consumes the value, and returns a new owner of the same bytes. */
  handOver(call: string, codec: Codec = this.codec): Cell {
    const memory = this.consume(call);
    return new Cell(this.allocator, this.heap, codec, this.address, this.layout, memory);
  }

  /** Makes the cell seem consumed while `action` runs. */
  whileVacant(call: string, action: (memory: Region) => void): void {
    const { memory } = this;
    this.setMemory(GONE, `${call}, which is still running`);
    try {
      this.whileLocked(call, () => action(memory));
    } finally {
      this.setMemory(memory, undefined);
    }
  }

  end(call: string): void {
    this.memory = GONE;
    this.consumedBy = call;
    if (this.links !== undefined || this.epoch !== undefined) this.endTree(call);
  }

  private endTree(call: string): void {
    const pending: Cell[] = [this];
    for (let cell = pending.pop(); cell !== undefined; cell = pending.pop()) {
      cell.setMemory(GONE, call);
      const { links } = cell;
      if (links === undefined) continue;
      if (links.first !== undefined) pending.push(links.first);
      for (const child of links.others?.values() ?? []) pending.push(child);
      links.first = links.others = undefined;
    }
  }

  /** The cell of the block that the pointer at `slot` owns. */
  child(slot: number, pointer: Codec): Cell {
    const { address, codec, layout } = pointer.kind.pointee!(this.memory, slot, this.heap);
    const links = this.linked;
    const known = links.first?.links?.origin?.slot === slot ? links.first : links.others?.get(slot);
    if (known?.address === address && known.layout.size === layout.size) {
      const before = known.codec;
      known.codec = codec;
      known.shortenedFrom(before);
      return known;
    }
    if (known !== undefined) this.endKnownChildren(slot, 1, "a write from outside");
    const child = new Cell(this.allocator, this.heap, codec, address, layout);
    child.linked.lent = true;
    child.linked.root = links.root;
    child.linked.origin = { cell: this, slot, pointer };
    if (links.first === undefined) links.first = child;
    else (links.others ??= new Map()).set(slot, child);
    return child;
  }

  /** Ends the views of the elements that other code has cut off a borrowed `Vec`. */
  shortenedFrom(before: Codec): void {
    const [end, lost] = [this.address + this.codec.size, before.size - this.codec.size];
    if (lost <= 0) return;
    this.moving().cut(end);
    this.endChildren(end, lost, "a shortening of its Vec");
  }

  /** Ends what was borrowed through the pointers that lie in `size` bytes from `start`. */
  endChildren(start: number, size: number, call: string): void {
    if ((this.codec.kind.traits & LENDS) !== 0) {
      (this.linked.moves ??= new Moves()).tick().release(start, size, call);
    }
    this.endKnownChildren(start, size, call);
  }

  private endKnownChildren(start: number, size: number, call: string): void {
    const { links } = this;
    if (links?.first === undefined && links?.others === undefined) return;
    // Generated views learn of an ended child by the clock alone.
    MOVE_CLOCK.now++;
    const covers = (slot: number) => slot >= start && slot < start + size;
    const { first, others } = links;
    if (first !== undefined && covers(first.links!.origin!.slot)) {
      first.end(call);
      links.first = undefined;
    }
    if (others === undefined) return;
    // Whichever is fewer: the children, or the bytes where one could be.
    const slots = others.size <= size
      ? [...others.keys()].filter(covers)
      : Array.from({ length: size }, (_, index) => start + index);
    for (const slot of slots) {
      others.get(slot)?.end(call);
      others.delete(slot);
    }
  }
}

export function cellBehind(lease: Lease): Cell {
  return lease.cell as Cell;
}

export function checkWritable(lease: Lease, codec: Codec): void {
  lease.open();
  if (!codec.plain) cellBehind(lease).checkUnlocked();
}
