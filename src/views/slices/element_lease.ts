import type { Lease, Site } from "../../codec/place.ts";
import { OwnershipError } from "../../memory/errors.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";
import { cellBehind } from "../../ownership/cell.ts";
import { MOVE_CLOCK } from "../../ownership/moves.ts";

// Reading an import or a `const` may throw. V8 allocates the receiver of any method that may, and
// would then allocate every lease and every view.
// deno-lint-ignore no-var
var clock = MOVE_CLOCK;

/** As the size: the lease is for all the places up to an address, whichever elements lie in them. */
export const PLACES = 0;

/** The lease of a view of one element: it ends when that element moves or goes. */
export class ElementLease implements Lease {
  declare private readonly outer: Lease;
  declare private readonly address: number;
  declare private readonly size: number;
  declare private since: number;

  constructor(outer: Lease, address: number, size: number) {
    this.outer = outer;
    this.address = address;
    this.size = size;
    this.since = clock.now;
  }

  get cell(): Site {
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

function renew(outer: Lease, address: number, size: number, since: number): number {
  if (!cellBehind(outer).links?.moves?.hasMoved(address, size, since)) return clock.now;
  throw new OwnershipError(
    size === PLACES
      ? "Cannot use this view of a Vec: its elements have moved or gone. Take the view again"
      : "Cannot use this view: its element has moved or gone. Call at() again, or keep a read() of it",
  );
}
