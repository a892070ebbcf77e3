import type { Lease } from "../codec/place.ts";
import { OwnershipError } from "../memory/errors.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { type Cell, cellBehind } from "../ownership/cell.ts";

/** An enum or an option, as far as a view into it needs to know. */
export interface Tagged {
  tagAt(view: MemoryView, address: number): number;
  variantName(tag: number): string;
}

/** The lease of a view into one variant: the bytes mean something else while the tag is another. */
export class VariantLease implements Lease {
  readonly cell: Cell;
  readonly #outer: Lease;
  readonly #tagged: Tagged;
  readonly #address: number;
  readonly #tag: number;

  constructor(outer: Lease, tagged: Tagged, address: number, tag: number) {
    this.cell = cellBehind(outer);
    this.#outer = outer;
    this.#tagged = tagged;
    this.#address = address;
    this.#tag = tag;
  }

  get view(): MemoryView {
    const { view } = this.#outer;
    const tag = this.#tagged.tagAt(view, this.#address);
    if (tag === this.#tag) return view;
    const [was, is] = [this.#tag, tag].map((tag) => this.#tagged.variantName(tag));
    throw new OwnershipError(`Cannot use a view of the variant ${was}: the value is now ${is}`);
  }

  open(): Region {
    this.view;
    return this.cell.memory;
  }
}
