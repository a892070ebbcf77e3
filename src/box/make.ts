import type { Codec } from "../codec/codec.ts";
import { type Descriptor, sizedDescriptorOf } from "../codec/descriptor.ts";
import { checkIterable } from "../codec/messages.ts";
import { allocateBlock, freeBlock } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { discard } from "../engine/discard.ts";
import { Draft } from "../engine/draft.ts";
import { err, ok, type Result } from "../engine/result.ts";
import { creatorOf, storerOf } from "../fast/write.ts";
import { checkLength, checkSize, isLength, type Layout } from "../layout/layout.ts";
import { largestSize } from "../layout/target.ts";
import type { Allocator } from "../memory/allocator.ts";
import { AllocError, combine } from "../memory/errors.ts";
import { copyBytes, regionOf } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { dropValue } from "../ownership/drop.ts";
import { type ElementsKind, forExactly, sliceOf } from "../types/shared/elements.ts";
import { IntoIter } from "./into_iter.ts";

/** How one constructor differs from `Box.new`. */
export interface CreateOptions {
  readonly call: string;
  /** Whether a value that gets no memory is dropped, as by Rust's `try_new`, or left untouched. */
  readonly consumes?: boolean;
  readonly mode?: "json";
}

/**
 * Puts a value in a new block. If it throws, nothing is left allocated. `room` is the layout to
 * give the value, or each element of a slice, in place of its own.
 */
export function makeCell(
  type: Descriptor,
  value: unknown,
  allocator: Allocator,
  options: CreateOptions,
  room?: Layout,
): Cell {
  const target = allocator?.target;
  if (type.sized && target !== undefined) {
    const codec = type.codec(target);
    const isDirect = options.mode === undefined && (codec.plain || !options.consumes);
    const cell = isDirect
      ? creatorOf(codec)(value, allocator, room ?? codec, options.call)
      : undefined;
    if (cell !== undefined) return cell;
  }
  return makeGenerally(type, value, allocator, options, room);
}

function makeGenerally(
  type: Descriptor,
  value: unknown,
  allocator: Allocator,
  options: CreateOptions,
  room?: Layout,
): Cell {
  checkAllocator(options.call, allocator);
  return streamSlice(type, value, allocator, options, room) ??
    draftCell(type, value, allocator, options, room);
}

function blockFor(codec: Codec, room: Layout | undefined): Layout {
  if (room === undefined || codec.type.sized) return room ?? codec;
  return { size: room.size * codec.kind.meta!, align: room.align };
}

export function checkAllocator(call: string, allocator: Allocator): Allocator {
  if (typeof allocator?.allocate === "function") return allocator;
  throw new TypeError(`Cannot call ${call}: its last argument is not an allocator`);
}

/** A block with nothing written to it. */
export function emptyCell(codec: Codec, allocator: Allocator, layout: Layout = codec): Cell {
  checkSize(codec, layout.size, allocator.target);
  const address = allocateBlock(allocator, layout, codec);
  return new Cell(allocator, regionOf(allocator), codec, address, layout);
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
    cell = emptyCell(codec, allocator, blockFor(codec, room));
  } catch (error) {
    // An iterator would have been used up. A `Vec` is only copied, and stays its owner's.
    if (options.consumes && error instanceof AllocError && items instanceof IntoIter) items.drop();
    throw error;
  }
  return filling(cell, () =>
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

function draftCell(
  type: Descriptor,
  value: unknown,
  allocator: Allocator,
  options: CreateOptions,
  room?: Layout,
): Cell {
  const draft = new Draft(options.call, { allocator, heap: regionOf(allocator) }, options.mode);
  draft.discards = options.consumes === true && !type.isPlain(draft.target);
  let built: Codec | undefined;
  try {
    const codec = draft.stage(type, value);
    draft.allocate();
    built = codec;
    const cell = emptyCell(codec, allocator, blockFor(codec, room));
    return filling(cell, () => {
      draft.commit();
      copyBytes(draft.memory, 0, cell.heap, cell.address, codec.size);
    });
  } catch (error) {
    if (!(error instanceof AllocError) || !draft.discards) throw draft.abandon(error);
    const errors: unknown[] = [];
    if (built === undefined) discard(draft, type, value, error, errors);
    else {
      errors.push(error);
      draft.commit();
      dropValue(draft.context, built, draft.memory, 0, errors);
    }
    throw combine(errors);
  } finally {
    draft.scratch.giveBack();
  }
}
