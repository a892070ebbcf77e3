import type { Allocator } from "../../memory/allocator.ts";
import { OwnershipError } from "../../memory/errors.ts";
import { copyBytes, Region } from "../../memory/memory.ts";
import { NO_BLOCK, type Site } from "../block.ts";
import { Cell } from "../cell.ts";
import type { Codec } from "../codec.ts";
import type { Draft, Holder } from "../draft.ts";
import { cellOf } from "../handle.ts";
import { type Kind, OWNS, type Parts, TIED, UNIQUE, type Viewer } from "../kind.ts";
import { misfit, type Path } from "../misfit.ts";
import { takeOut } from "../ops/take.ts";
import { Owned } from "../owned.ts";
import { placeOf } from "../place_of.ts";
import type { Reader } from "../reader.ts";
import type { Forms, Input, Plain, SizedType, View } from "../type.ts";

/** What `t.resource` does when a value is dropped or cloned. A view ends when its hook returns. */
export interface ResourceOptions<T, Copy = Input<T>> {
  /** Its name in messages. */
  readonly name?: string;
  /** Rust's `Drop::drop`. The value's own fields are dropped after it. */
  drop(value: View<T>): void;
  /** Rust's `Clone::clone`. Boxes in the copy belong in `allocator`. Without it, cloning throws. */
  clone?(value: View<T>, allocator: Allocator): Copy;
}

/** The type of `t.resource`. */
export interface ResourceType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    Input<T> | Owned<ResourceType<T>>,
    Owned<ResourceType<T>>,
    View<T>,
    Plain<T>
  >;
}

export class ResourceKind implements Kind, Holder {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight = Infinity;
  readonly inner: Codec;
  readonly #hooks: ResourceOptions<unknown>;
  readonly #self: () => Codec;
  /** Its views look like those of its inner type, but a copy of one would be a second owner. */
  readonly #views = new WeakSet<object>();

  constructor(inner: Codec, hooks: ResourceOptions<unknown>, self: () => Codec) {
    this.size = inner.size;
    this.align = inner.align;
    this.traits = inner.kind.traits | OWNS | UNIQUE;
    this.inner = inner;
    this.#hooks = hooks;
    this.#self = self;
  }

  write(draft: Draft, offset: number, value: unknown, path: Path): void {
    if (this.#views.has(value as object)) {
      throw misfit(path, OwnershipError, `a view of ${this.#self().name} is borrowed, so clone it`);
    }
    const cell = value instanceof Owned ? cellOf(value) : undefined;
    if (cell?.codec.type !== this.#self().type) draft.write(this.inner, offset, value, path);
    else if (draft.mode !== "unwrap") draft.move(this, offset, cell, path, false);
    else draft.write(this.inner, offset, takeOut(cell, draft.call, this.inner), path);
  }

  receive(memory: Region, slot: number, cell: Cell): void {
    copyBytes(cell.memory, cell.address, memory, slot, this.size);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    if (reader.mode !== "take") return reader.value(this.inner, memory, address);
    const { allocator, home } = reader.site;
    const own = Region.over(new ArrayBuffer(this.size));
    copyBytes(memory, address, own, 0, this.size);
    // One that points into an arena must die with it. Any other no longer needs its old home.
    const cell = (this.traits & TIED) === 0
      ? new Cell(allocator, own, this.#self(), 0, NO_BLOCK)
      : new Cell(allocator, home, this.#self(), 0, NO_BLOCK, Region.following(own, home));
    reader.loans.push(cell);
    return new Owned(cell);
  }

  blank(open: Set<Kind>): unknown {
    return this.inner.kind.blank(open);
  }

  viewer(): Viewer {
    const { viewer } = this.inner;
    return (guard, address) => {
      const view = viewer(guard, address);
      if (placeOf(view) !== undefined) this.#views.add(view as object);
      return view;
    };
  }

  parts(): Parts {
    return this.inner.alone;
  }

  destroy({ allocator, home }: Site, memory: Region, address: number): void {
    const cell = Cell.lending({ allocator, home, memory, address, codec: this.inner });
    try {
      this.#hooks.drop(this.inner.viewer(cell, address));
    } finally {
      cell.end("the end of its destructor");
    }
  }

  duplicate(original: Cell, { allocator }: Site): unknown {
    return this.#hooks.clone!(this.inner.viewer(original, original.address), allocator);
  }
}
