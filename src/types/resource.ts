import type { Codec } from "../codec/codec.ts";
import { define, sizedDescriptorOf } from "../codec/descriptor.ts";
import { type Kind, OWNS, TIED, UNIQUE } from "../codec/kind.ts";
import { borrowedView, checkFunction } from "../codec/messages.ts";
import { NO_BLOCK, placeOf } from "../codec/place.ts";
import { shapeOf } from "../codec/shape.ts";
import type { Forms, Input, Plain, SizedType, View } from "../codec/type.ts";
import { Owned } from "../engine/owned.ts";
import { viewerOf } from "../engine/read.ts";
import { takeOut } from "../engine/take.ts";
import type { Allocator } from "../memory/allocator.ts";
import { copyBytes, Region } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { cellOf } from "../ownership/handle.ts";
import { checkOptions } from "./shared/options.ts";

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

function resourceKind(inner: Codec, hooks: ResourceOptions<unknown>, self: () => Codec): Kind {
  const { size, align } = inner;
  // Its views look like those of its inner type, but a copy of one would be a second owner.
  const views = new WeakSet<object>();
  return {
    size,
    align,
    traits: inner.kind.traits | OWNS | UNIQUE,
    weight: Infinity,
    inner,
    write(writer, offset, value, path) {
      if (views.has(value as object)) throw borrowedView(path, self().name);
      const cell = value instanceof Owned ? cellOf(value) : undefined;
      if (cell?.codec.type !== self().type) return writer.write(inner, offset, value, path);
      const receive = () => copyBytes(cell.memory, cell.address, writer.memory, offset, size);
      if (writer.mode !== "unwrap") writer.move(cell, path, false, receive);
      else writer.write(inner, offset, takeOut(cell, writer.call, inner), path);
    },
    read(reader, memory, address) {
      if (reader.mode !== "take") return reader.value(inner, memory, address);
      const { allocator, heap } = reader.context;
      const own = Region.over(new ArrayBuffer(size));
      copyBytes(memory, address, own, 0, size);
      // One that points into an arena must die with it. Any other no longer needs its old heap.
      const cell = (inner.kind.traits & TIED) === 0
        ? new Cell(allocator, own, self(), 0, NO_BLOCK)
        : new Cell(allocator, heap, self(), 0, NO_BLOCK, Region.following(own, heap));
      const owned = new Owned(cell);
      reader.loans.push(owned);
      return owned;
    },
    blank: (open) => inner.kind.blank(open),
    shape: () => shapeOf(inner),
    viewer: () => (lease, address) => {
      const view = viewerOf(inner)(lease, address);
      if (placeOf(view) !== undefined) views.add(view as object);
      return view;
    },
    parts: () => inner.alone,
    destroy({ allocator, heap }, memory, address) {
      const cell = Cell.lending({ allocator, heap, memory, address, codec: inner });
      try {
        hooks.drop(viewerOf(inner)(cell, address));
      } finally {
        cell.end("the end of its destructor");
      }
    },
    duplicate: (original, address, { allocator }) =>
      hooks.clone!(viewerOf(inner)(original, address), allocator),
  };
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
  return define({
    form: "resource",
    children: [inner],
    uncloneable: hooks.clone
      ? undefined
      : "a t.resource in it has no clone. Add one to its options",
    name: () => hooks.name ?? `Resource<${inner.name}>`,
    kind: (target, self) => resourceKind(inner.codec(target), hooks, () => self.codec(target)),
  });
}
