import { OwnershipError } from "../memory/errors.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import type { Place } from "./block.ts";
import type { Cell, Guard } from "./cell.ts";
import type { Codec } from "./codec.ts";
import { formatValue } from "./ops/format.ts";
import { PLACE, type Viewed } from "./place_of.ts";
import { readPlace } from "./reader.ts";

/** An enum or an option, as far as a view into it needs to know. */
export interface Tagged {
  tagAt(view: MemoryView, address: number): number;
  variantName(tag: number): string;
}

/** Guards a view into one variant: the bytes mean something else while the tag is another. */
export class VariantGuard implements Guard {
  readonly cell: Cell;
  readonly #outer: Guard;
  readonly #tagged: Tagged;
  readonly #address: number;
  readonly #tag: number;

  constructor(outer: Guard, tagged: Tagged, address: number, tag: number) {
    this.cell = outer.cell;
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

export function openPlace({ guard, codec, address }: Viewed): Place {
  const { allocator, home } = guard.cell;
  return { allocator, home, memory: guard.open(), address, codec };
}

/** What every view can do besides reach its parts. A field named `toJSON` overrides that one. */
export abstract class BaseView {
  abstract [PLACE](): Viewed;

  toJSON(): unknown {
    return readPlace(openPlace(this[PLACE]()), "json");
  }

  [Symbol.toPrimitive](): string {
    return formatView(this[PLACE]());
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return formatView(this[PLACE]());
  }
}

function formatView(viewed: Viewed): string {
  try {
    return formatValue(openPlace(viewed));
  } catch (error) {
    return `<${(error as Error).message}>`;
  }
}

/** A view that keeps its place in ordinary fields, for when no class may be generated. */
export class SharedView extends BaseView {
  readonly #place: Viewed;

  constructor(guard: Guard, address: number, codec: Codec) {
    super();
    this.#place = { guard, codec, address };
  }

  override [PLACE](): Viewed {
    return this.#place;
  }
}
