import type { Layout } from "../layout/layout.ts";
import type { Allocator } from "../memory/allocator.ts";
import { attempt, combine } from "../memory/errors.ts";
import { type MemoryView, type Region, regionOf } from "../memory/memory.ts";
import type { Codec } from "./codec.ts";

/** Where a value's boxes live. */
export interface AllocContext {
  readonly allocator: Allocator;
  /** The allocator's region when the value was made. */
  readonly heap: Region;
}

export function contextOf(allocator: Allocator): AllocContext {
  return { allocator, heap: regionOf(allocator) };
}

/** A value and where it lies: in its heap, or in a buffer that stands in for Rust's stack. */
export interface Place extends AllocContext {
  readonly memory: Region;
  readonly address: number;
  readonly codec: Codec;
}

/** An allocation and the value at its start. */
export interface Block {
  readonly address: number;
  readonly codec: Codec;
  readonly layout: Layout;
}

/** The layout of a cell that has no block to free. */
export const NO_BLOCK: Layout = { size: 0, align: 1 };

export function allocateBlock(allocator: Allocator, layout: Layout, codec: Codec): number {
  return layout.size === 0 ? layout.align : allocator.allocate(layout.size, layout.align, codec);
}

/** Frees a block, unless its arena was reset meanwhile and has freed it already. */
export function freeBlock(
  { allocator, heap }: AllocContext,
  address: number,
  layout: Layout,
): void {
  if (layout.size > 0 && (heap.current !== undefined || heap.endedBy === undefined)) {
    allocator.deallocate(address, layout.size, layout.align);
  }
}

/** Frees those of `blocks` that have an address, last first, and returns what to throw. */
export function freeAfter(error: unknown, context: AllocContext, blocks: Omit<Block, "codec">[]) {
  const errors = [error];
  for (const { address, layout } of blocks.toReversed()) {
    if (address) attempt(errors, () => freeBlock(context, address, layout));
  }
  return combine(errors);
}

/** What a view asks before each access. `view` and `open` throw once the view is stale. */
export interface Lease {
  readonly view: MemoryView;
  /** The owner's cell. `cellBehind` gives it with its full type. */
  readonly cell: AllocContext;
  /** The cell's heap, where asking for the cell would have to make it. */
  readonly heap?: Region;
  open(): Region;
}

/** The method by which a view says what it looks at. A symbol cannot clash with a field. */
export const PLACE: unique symbol = /* @__PURE__ */ Symbol("place");

export interface LeasedPlace {
  readonly lease: Lease;
  readonly codec: Codec;
  readonly address: number;
}

export function placeOf(value: unknown): LeasedPlace | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  return (value as { [PLACE]?: () => LeasedPlace })[PLACE]?.();
}

const COPY_IT = "The contents of a view or a box lie in memory. Copy them with read(view)";

/**
 * The first own property of each view and handle, which would otherwise pass for `{}`. With it,
 * `structuredClone` and SQL parameters throw, and a writer can tell what `{ ...view }` has made.
 */
export const VIEW_KEY = "~this is a view: copy it with read(view)";
export const VIEW_MARK: object = /* @__PURE__ */ new class {
  readonly reason = Symbol(COPY_IT);

  toJSON(): never {
    throw new TypeError(`Cannot turn a spread view into JSON. ${COPY_IT}`);
  }
}();
