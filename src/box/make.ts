import type { Codec } from "../codec/codec.ts";
import {
  type Descriptor,
  descriptorOf,
  sizedDescriptorOf,
  typesWithin,
} from "../codec/descriptor.ts";
import { checkIterable } from "../codec/messages.ts";
import { allocateBlock, contextOf, freeBlock } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { type WriteRequest, writeValue } from "../engine/draft.ts";
import { err, ok, type Result } from "../engine/result.ts";
import { creatorOf, storerOf } from "../fast/write.ts";
import { checkLength, checkSize, isLength, type Layout } from "../layout/layout.ts";
import { largestSize } from "../layout/target.ts";
import type { Allocator } from "../memory/allocator.ts";
import { AllocError } from "../memory/errors.ts";
import { regionOf, zeroBytes } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { type ElementsKind, forExactly, sliceOf } from "../types/shared/elements.ts";
import { blankOf } from "../types/shared/pointer.ts";
import { IntoIter } from "./into_iter.ts";

/** How one constructor differs from `Box.new`. */
export type CreateOptions = Pick<WriteRequest, "call" | "consumes" | "mode">;

/**
 * Puts a value in a new block, and returns the cell that owns it. If it throws, nothing is left
 * allocated. `room` is the layout to give the value, or each element of a slice, in place of its own.
 */
export function makeCell(
  type: Descriptor,
  value: unknown,
  allocator: Allocator,
  options: CreateOptions,
  room?: Layout,
): Cell {
  const { call, mode } = options;
  const { target } = checkAllocator(call, allocator);
  const consumes = options.consumes && !type.isPlain(target);
  const codec = type.sized && !consumes && !mode ? type.codec(target) : undefined;
  const fast = codec && creatorOf(codec)(value, allocator, room ?? codec, call);
  return fast ?? streamSlice(type, value, allocator, options, room) ??
    writeCell({ call, context: contextOf(allocator), type, value, mode, consumes }, room);
}

function writeCell(request: WriteRequest, room?: Layout): Cell {
  const { allocator, heap } = request.context;
  const layoutFor = (codec: Codec) => blockFor(codec, room, allocator);
  return writeValue({ ...request, layoutFor }, ({ codec, block }) => {
    return new Cell(allocator, heap, codec, block!.address, layoutFor(codec));
  });
}

/** Unlike `Box::new`, Rust's `Box::default` allocates before it builds the value, at each level. */
export function defaultCell(call: string, given: unknown, allocator: Allocator): Cell {
  const type = descriptorOf(given, call);
  const { target } = checkAllocator(call, allocator);
  // Of plain data, only an enum's default may be other than zeros.
  const isZeros = type.sized && type.isPlain(target) &&
    typesWithin(type).every(({ recipe }) => recipe.form !== "enum");
  if (isZeros) return zeroedCell(type.codec(target), allocator);
  const value = blankOf(type, target);
  return writeCell({ call, context: contextOf(allocator), type, value, outerFirst: true });
}

function blockFor(codec: Codec, room: Layout | undefined, { target }: Allocator): Layout {
  if (room === undefined || codec.type.sized) return room ?? codec;
  const size = room.size * codec.kind.meta!;
  checkSize(codec, size, target);
  return { size, align: room.align };
}

export function checkAllocator(call: string, allocator: Allocator): Allocator {
  if (typeof allocator?.allocate === "function") return allocator;
  throw new TypeError(
    `Cannot call ${call}: its last argument is not an allocator. Pass one, such as a Heap, or omit it`,
  );
}

/** A block with nothing written to it. */
export function emptyCell(codec: Codec, allocator: Allocator, layout: Layout = codec): Cell {
  checkSize(codec, layout.size, allocator.target);
  const address = allocateBlock(allocator, layout, codec);
  return new Cell(allocator, regionOf(allocator), codec, address, layout);
}

export function zeroedCell(codec: Codec, allocator: Allocator): Cell {
  const cell = emptyCell(codec, allocator);
  return filling(cell, () => zeroBytes(cell.heap, cell.address, codec.size));
}

export function sliceCodec(call: string, element: unknown, length: number, allocator: Allocator) {
  const type = sliceOf(sizedDescriptorOf(element, call));
  const { target } = checkAllocator(call, allocator);
  const { size, align } = type.children[0].codec(target);
  const layout = { size: size * checkLength(`call ${call}`, length), align };
  if (layout.size <= largestSize(target)) return type.concrete(target, length + 0);
  throw new AllocError(layout, `that is past the address space of ${target}`);
}

/** Fills a new cell, and frees it if that throws. */
export function filling(cell: Cell, fill: () => void): Cell {
  try {
    fill();
    return cell;
  } catch (error) {
    freeBlock(cell, cell.address, cell.layout);
    throw error;
  }
}

/** The `try` form of a constructor: only a lack of memory becomes an `err`. */
export function orAllocError<V>(make: () => V): Result<V, AllocError> {
  try {
    return ok(make());
  } catch (error) {
    if (error instanceof AllocError) return err(error);
    throw error;
  }
}

/** Plain elements of a known count go straight to their block, so that no second copy is held. */
function streamSlice(
  type: Descriptor,
  value: unknown,
  allocator: Allocator,
  options: CreateOptions,
  room?: Layout,
): Cell | undefined {
  if (type.recipe.form !== "slice" || options.mode !== undefined || typeof value !== "object") {
    return;
  }
  const { length } = Object(value);
  if (!isLength(length) || !type.isPlain(allocator.target)) return;
  const codec = type.concrete(allocator.target, length);
  const { element } = codec.kind as ElementsKind;
  const path = { key: type };
  const items = apartFrom(checkIterable(value, path), allocator);
  let cell: Cell;
  try {
    cell = emptyCell(codec, allocator, blockFor(codec, room, allocator));
  } catch (error) {
    // An iterator would have been used up. A `Vec` is only copied, and stays its owner's.
    if (options.consumes && error instanceof AllocError && items instanceof IntoIter) items.drop();
    throw error;
  }
  return filling(cell, () =>
    storerOf(codec)(cell, cell.address, items) ||
    forExactly(length, items, path, (item, key) => {
      const address = cell.address + key * element.size;
      if (storerOf(element)(cell, address, item)) return;
      assign(cell, element, address, item, { parent: path, key });
    }));
}

/** A window on the allocator's own buffer is copied, since growing may detach that buffer. */
function apartFrom(items: Iterable<unknown>, allocator: Allocator): Iterable<unknown> {
  const isWindow = ArrayBuffer.isView(items) &&
    items.buffer === (regionOf(allocator).view as DataView).buffer;
  return isWindow ? (items as Uint8Array).slice() : items;
}
