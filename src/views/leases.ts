import type { Codec } from "../codec/codec.ts";
import type { AllocContext, Lease } from "../codec/place.ts";
import type { Epoch } from "../fast/epoch.ts";
import { OwnershipError } from "../memory/errors.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { type Cell, cellBehind } from "../ownership/cell.ts";
import { MOVE_CLOCK } from "../ownership/moves.ts";

// Reading an import may throw, and V8 would then allocate every lease that a loop makes.
// deno-lint-ignore no-var
var clock = MOVE_CLOCK;

/** The lease of a view of one element: it ends when that element moves or goes. */
export class ElementLease implements Lease {
  declare readonly outer: Lease;
  declare private readonly address: number;
  /** With 0, the lease is for a range of a `Vec` that ends here, whichever elements lie in it. */
  declare private readonly size: number;
  declare private since: number;

  constructor(outer: Lease, address: number, size: number) {
    this.outer = outer;
    this.address = address;
    this.size = size;
    this.since = clock.now;
  }

  /** For a range of a `Vec`, the lease of all of it. */
  get whole(): Lease | undefined {
    return this.size === 0 ? this.outer : undefined;
  }

  get cell(): AllocContext {
    return this.outer.cell;
  }

  get view(): MemoryView {
    const { view } = this.outer;
    if (this.since !== clock.now) {
      this.since = renew(this.outer, this.address, this.size, this.since);
    }
    return view;
  }

  open(): Region {
    this.view;
    return this.outer.open();
  }
}

/** The same for a view that holds an `Epoch`. Its address may lie anywhere in the element. */
export class EpochLease implements Lease {
  declare epoch: Epoch;
  declare private readonly address: number;

  constructor(epoch: Epoch, address: number) {
    this.epoch = epoch;
    this.address = address;
  }

  get cell(): Cell {
    return this.epoch.cell;
  }

  get view(): MemoryView {
    const { address, epoch, cell, cell: { view } } = this;
    if (epoch === cell.epoch) return view;
    const { size } = (cell.codec.kind as { element?: Codec }).element!;
    renew(cell, address - (address - epoch.address) % size, size, epoch.since);
    this.epoch = cell.epoch!;
    return view;
  }

  open(): Region {
    this.view;
    return this.cell.memory;
  }
}

/** What the lease of an element rests on. An element of a `Vec` outlives the range that led to it. */
export function beneath(lease: Lease): Lease {
  return (lease as ElementLease).whole ?? lease;
}

function renew(outer: Lease, address: number, size: number, since: number): number {
  if (!cellBehind(outer).links?.moves?.hasMoved(address, size, since)) return clock.now;
  throw new OwnershipError(
    size === 0
      ? "Cannot use this view of a Vec: its elements have moved or gone. Take the view again"
      : "Cannot use this view: its element has moved or gone. Call at() again, or keep a read() of it",
  );
}

/** An enum or an option, as far as a view into it needs to know. */
export interface Tagged {
  readonly names: readonly string[];
  tagAt(view: MemoryView, address: number): number;
}

/** A number is read at once, and a borrowed box ends with its pointer. A borrowed `Vec` does not. */
export function watchesItself({ kind }: Codec): boolean {
  return kind.viewer === undefined || (kind.pointee !== undefined && kind.reuse === undefined);
}

/** The lease of a view into one variant: the bytes mean something else while the tag is another. */
export class VariantLease implements Lease {
  declare private readonly outer: Lease;
  declare private readonly address: number;
  declare private readonly tagged: Tagged;
  declare private readonly tag: number;

  constructor(outer: Lease, address: number, tagged: Tagged, tag: number) {
    this.outer = outer;
    this.address = address;
    this.tagged = tagged;
    this.tag = tag;
  }

  get cell(): AllocContext {
    return this.outer.cell;
  }

  get view(): MemoryView {
    const { view } = this.outer;
    const tag = this.tagged.tagAt(view, this.address);
    if (tag === this.tag) return view;
    const [was, is] = [this.tag, tag].map((tag) => this.tagged.names[tag]);
    throw new OwnershipError(
      `Cannot use a view of the variant ${was}: the value is now ${is}. Read the enum again`,
    );
  }

  open(): Region {
    this.view;
    return this.outer.open();
  }
}
