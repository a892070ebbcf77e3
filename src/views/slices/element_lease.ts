import type { Codec } from "../../codec/codec.ts";
import type { AllocContext, Lease } from "../../codec/place.ts";
import { Code, mayGenerate } from "../../fast/code.ts";
import { OwnershipError } from "../../memory/errors.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";
import { cellBehind } from "../../ownership/cell.ts";
import { MOVE_CLOCK } from "../../ownership/moves.ts";
import { emitSteadyView } from "../inlining.ts";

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

  /** For a range of a `Vec`, the lease of all of it. */
  get whole(): Lease | undefined {
    return this.size === PLACES ? this.outer : undefined;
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

/** What the lease of an element rests on. One of a `Vec` does not need the range that led to it. */
export function beneath(lease: Lease): Lease {
  return (lease as ElementLease).whole ?? lease;
}

const classes = new WeakMap<Codec, typeof ElementLease>();

/**
 * The same class, compiled for one element type. V8 allocates every lease and view of a class once
 * it has seen `renew` called or an unusual `outer`, and other types should not pay for that.
 */
export function leaseClassOf(element: Codec): typeof ElementLease {
  if (!mayGenerate()) return ElementLease;
  if (!classes.has(element)) classes.set(element, generate(element.size));
  return classes.get(element)!;
}

function generate(size: number): typeof ElementLease {
  const code = new Code();
  const now = `${code.constant(clock)}.now`;
  const isFresh = `this.since === ${now}`;
  const renewal = `${code.constant(renew)}(this.outer, this.address, ${size}, this.since)`;
  return code.compile(`class {
    constructor(outer, address) {
      this.outer = outer;
      this.address = address;
      this.since = ${now};
    }
    get cell() { return this.outer.cell; }
    get view() {
      const { outer } = this;
      return ${emitSteadyView(code, "outer", "this.renewedView", isFresh)};
    }
    get renewedView() {
      const { view } = this.outer;
      if (this.since !== ${now}) this.since = ${renewal};
      return view;
    }
    open() { this.view; return this.outer.open(); }
  }`);
}

function renew(outer: Lease, address: number, size: number, since: number): number {
  if (!cellBehind(outer).links?.moves?.hasMoved(address, size, since)) return clock.now;
  throw new OwnershipError(
    size === PLACES
      ? "Cannot use this view of a Vec: its elements have moved or gone. Take the view again"
      : "Cannot use this view: its element has moved or gone. Call at() again, or keep a read() of it",
  );
}
