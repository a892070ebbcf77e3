import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { Descriptor, sizedDescriptorOf } from "../codec/descriptor.ts";
import { type Kind, OWNS, type Reader, TIED, UNIQUE, type Writer } from "../codec/kind.ts";
import { borrowedView, checkFunction, type Path } from "../codec/messages.ts";
import { type AllocContext, type Lease, NO_BLOCK, type Place, placeOf } from "../codec/place.ts";
import { type Shape, shapeOf } from "../codec/shape.ts";
import type { Forms, Input, Plain, SizedType, Type, View } from "../codec/type.ts";
import { Owned } from "../engine/owned.ts";
import { viewerOf } from "../engine/read.ts";
import { takeOut } from "../engine/take.ts";
import type { Allocator } from "../memory/allocator.ts";
import { copyBytes, Region } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { cellOf } from "../ownership/handle.ts";
import { checkOptions } from "./shared/fields.ts";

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

class ResourceKind implements Kind {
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

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    if (this.#views.has(value as object)) throw borrowedView(path, this.#self().name);
    const cell = value instanceof Owned ? cellOf(value) : undefined;
    if (cell?.codec.type !== this.#self().type) writer.write(this.inner, offset, value, path);
    else if (writer.mode !== "unwrap") writer.move(this, offset, cell, path, false);
    else writer.write(this.inner, offset, takeOut(cell, writer.call, this.inner), path);
  }

  receive(memory: Region, slot: number, from: Place): void {
    copyBytes(from.memory, from.address, memory, slot, this.size);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    if (reader.mode !== "take") return reader.value(this.inner, memory, address);
    const { allocator, heap } = reader.context;
    const own = Region.over(new ArrayBuffer(this.size));
    copyBytes(memory, address, own, 0, this.size);
    // One that points into an arena must die with it. Any other no longer needs its old heap.
    const cell = (this.traits & TIED) === 0
      ? new Cell(allocator, own, this.#self(), 0, NO_BLOCK)
      : new Cell(allocator, heap, this.#self(), 0, NO_BLOCK, Region.following(own, heap));
    const owned = new Owned(cell);
    reader.loans.push(owned);
    return owned;
  }

  blank(open: Set<Kind>): unknown {
    return this.inner.kind.blank(open);
  }

  shape(): Shape {
    return shapeOf(this.inner);
  }

  viewer(): Viewer {
    const viewer = viewerOf(this.inner);
    return (lease, address) => {
      const view = viewer(lease, address);
      if (placeOf(view) !== undefined) this.#views.add(view as object);
      return view;
    };
  }

  parts(): Parts {
    return this.inner.alone;
  }

  destroy({ allocator, heap }: AllocContext, memory: Region, address: number): void {
    const cell = Cell.lending({ allocator, heap, memory, address, codec: this.inner });
    try {
      this.#hooks.drop(viewerOf(this.inner)(cell, address));
    } finally {
      cell.end("the end of its destructor");
    }
  }

  duplicate(original: Lease, address: number, { allocator }: AllocContext): unknown {
    return this.#hooks.clone!(viewerOf(this.inner)(original, address), allocator);
  }
}

/**
 * A type with a destructor, laid out as `type`. A plain value goes in, and from then on it is
 * owned. It comes out as an {@link Owned} handle.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const closed: number[] = [];
 * const Socket = t.resource(t.struct({ fd: t.i32 }), { drop: ({ fd }) => closed.push(fd) });
 * Box.new(t.slice(Socket), [{ fd: 3 }, { fd: 4 }]).drop();
 * assert.deepEqual(closed, [3, 4]);
 * ```
 */
export function resource<T extends SizedType, const Copy extends Input<T> = Input<T>>(
  type: T,
  options: ResourceOptions<T, Copy>,
): ResourceType<T> {
  const inner = sizedDescriptorOf(type, "t.resource");
  checkOptions(options, "t.resource", ["name", "drop", "clone"]);
  const hooks = { ...options } as ResourceOptions<unknown>;
  checkFunction("t.resource() with this drop", hooks.drop);
  if (hooks.clone !== undefined) checkFunction("t.resource() with this clone", hooks.clone);
  const self: Descriptor = new Descriptor({
    form: "resource",
    children: [inner],
    uncloneable: hooks.clone
      ? undefined
      : "a t.resource in it has no clone. Add one to its options",
    name: () => hooks.name ?? `Resource<${inner.name}>`,
    kind: (target) => new ResourceKind(inner.codec(target), hooks, () => self.codec(target)),
  });
  return self as Type as ResourceType<T>;
}
