import type { Codec } from "../codec/codec.ts";
import { type Descriptor, sizedDescriptorOf } from "../codec/descriptor.ts";
import { TIED } from "../codec/kind.ts";
import { describe } from "../codec/messages.ts";
import type { Block, Place } from "../codec/place.ts";
import type { SizedType } from "../codec/type.ts";
import { checkLength, isLength } from "../layout/layout.ts";
import { type Allocator, hex } from "../memory/allocator.ts";
import { type Region, regionOf } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import type { AnyType } from "../types/any.ts";
import { sliceOf } from "../types/shared/elements.ts";
import { typeId } from "../types/shared/type_ids.ts";
import { sizeBeforeNul } from "../types/shared/utf8.ts";
import { checkAllocator } from "./make.ts";

/**
 * A box as bare numbers: an address, with the length of a slice, the size in bytes of a string (a
 * C string's NUL included), or the type of an erased value.
 */
export type Raw<T> = T extends SizedType ? number
  : T extends AnyType ? { readonly address: number; readonly type: SizedType }
  : { readonly address: number; readonly length: number };

/** A `Vec` as bare numbers. */
export interface RawParts {
  /** Where its block lies. */
  readonly address: number;
  /** How many elements it holds. */
  readonly length: number;
  /** How many elements its block has room for. */
  readonly capacity: number;
}

/** Consumes a cell without dropping it. `inner` lists the blocks that it owns, if anyone asks. */
export function disownAll(call: string, cell: Cell, inner: () => Iterable<Block>): void {
  const { allocator } = cell;
  cell.claim(call);
  const blocks = allocator.disown === undefined || cell.layout.size === 0 ? [] : [cell, ...inner()];
  cell.end(call);
  for (const block of blocks) disown(allocator, block);
}

export function intoRaw(cell: Cell, inner: () => Iterable<Block>): unknown {
  const { codec, address } = cell;
  disownAll("intoRaw()", cell, inner);
  if (codec.type.recipe.form === "any") return { address, type: codec.kind.inner!.type };
  return codec.type.sized ? address : { address, length: codec.kind.meta };
}

export function fromRaw(type: Descriptor, raw: unknown, allocator: Allocator): Cell {
  const { heap, codec, address } = placeAt("Box.fromRaw()", type, raw, allocator);
  return adoptAll(new Cell(allocator, heap, codec, address, codec));
}

export function fromRawParts(element: unknown, parts: RawParts, allocator: Allocator): Cell {
  const call = "Vec.fromRawParts()";
  const type = sizedDescriptorOf(element, call);
  const { address: given, length, capacity } = Object(parts);
  if (typeof given !== "number" || !isLength(length) || !isLength(capacity)) {
    throw new TypeError(
      `Cannot call ${call}: expected { address, length, capacity } as whole numbers`,
    );
  }
  if (length > capacity) {
    throw new RangeError(
      `Cannot call ${call}: the length, ${length}, is above the capacity, ${capacity}`,
    );
  }
  const slice = sliceOf(type);
  const { heap, address, codec: block } = placeAt(
    call,
    slice,
    { address: given, length: capacity },
    allocator,
  );
  return adoptAll(
    new Cell(allocator, heap, slice.concrete(allocator.target, length), address, block),
  );
}

/** The value that raw numbers stand for, checked as far as numbers can be. */
export function placeAt(call: string, type: Descriptor, raw: unknown, allocator: Allocator): Place {
  const heap = regionOf(checkAllocator(call, allocator));
  const isBare = type.sized || (type.recipe.form === "cstr" && typeof raw === "number");
  const address = checkAddress(call, isBare ? raw : Object(raw).address, raw, allocator);
  const codec = type.sized ? type.codec(allocator.target) : type.concrete(
    allocator.target,
    isBare ? cStringSize(`call ${call}`, heap, address) : metaOf(call, type, raw),
  );
  checkPlacement(call, address, codec, heap);
  return { allocator, heap, memory: heap, address, codec };
}

function disown(allocator: Allocator, { address, layout }: Block): void {
  allocator.disown?.(address, layout.size, layout.align);
}

function adoptAll(cell: Cell): Cell {
  const { allocator } = cell;
  if (allocator.adopt === undefined) return cell;
  const adopted: Block[] = [];
  try {
    for (const block of blocksOf(cell, cell.heap)) {
      allocator.adopt!(block.address, block.layout.size, block.layout.align, block.codec);
      adopted.push(block);
    }
    return cell;
  } catch (error) {
    for (const block of adopted) disown(allocator, block);
    throw error;
  }
}

function checkAddress(
  call: string,
  address: unknown,
  raw: unknown,
  { target, foreign }: Allocator,
): number {
  if (typeof address !== "number") {
    throw new TypeError(
      `Cannot call ${call}: expected what intoRaw() gives, got ${describe(raw)}`,
    );
  }
  if (Number.isSafeInteger(address) && address > 0) return address;
  // A module returns an address above 2 GiB as a negative i32.
  const isSigned = foreign && target === "wasm32" && address < 0 && (address | 0) === address;
  if (isSigned) return address + 2 ** 32;
  const reason = address === 0 ? "the address is null" : `${address} is no address`;
  throw new RangeError(`Cannot call ${call}: ${reason}`);
}

function metaOf(call: string, type: Descriptor, raw: unknown): number {
  const { length, type: erased } = Object(raw);
  if (type.recipe.form !== "any") return checkLength(`call ${call}`, length);
  return typeId(sizedDescriptorOf(erased, call).resolved);
}

export function cStringSize(action: string, { view }: Region, address: number): number {
  const size = sizeBeforeNul(view, address, Infinity) + 1;
  if (size !== Infinity) return size;
  throw new RangeError(`Cannot ${action}: no NUL follows ${hex(address)}`);
}

function checkPlacement(call: string, address: number, codec: Codec, heap: Region): void {
  const { size, align } = codec;
  if (address % align !== 0) {
    throw new RangeError(
      `Cannot call ${call}: ${hex(address)} is misaligned, as ${codec.name} needs ${align}`,
    );
  }
  if (size > 0 && address + size > heap.view.byteLength) {
    throw new RangeError(
      `Cannot call ${call}: ${size} bytes at ${hex(address)} lie outside the memory`,
    );
  }
}

function addPointees(codec: Codec, memory: Region, address: number, found: Block[]): void {
  const { kind } = codec;
  if ((kind.traits & TIED) === 0) return;
  if (kind.pointee !== undefined) found.push(kind.pointee(memory, address, memory));
  const parts = kind.parts?.(memory, address);
  for (let index = 0; parts !== undefined && index < parts.count; index++) {
    addPointees(parts.codec(index), memory, address + parts.offset(index), found);
  }
}

/** A block and all that it owns. Each is yielded before its bytes are read. */
export function* blocksOf(root: Block, memory: Region): Generator<Block> {
  const pending = [root];
  for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
    if (block.layout.size === 0) continue;
    yield block;
    addPointees(block.codec, memory, block.address, pending);
  }
}

/** The blocks that a value owns, without the one that it lies in. */
export function* blocksOwned(codec: Codec, memory: Region, address: number): Generator<Block> {
  const pointees: Block[] = [];
  addPointees(codec, memory, address, pointees);
  for (const pointee of pointees) yield* blocksOf(pointee, memory);
}
