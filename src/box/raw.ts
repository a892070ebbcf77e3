import { type Descriptor, sizedDescriptorOf } from "../codec/descriptor.ts";
import { TIED } from "../codec/kind.ts";
import { describe } from "../codec/messages.ts";
import type { Block, Place } from "../codec/place.ts";
import type { SizedType } from "../codec/type.ts";
import { partOf, pointeeOf, type Walk, walk } from "../engine/walk.ts";
import { checkLength, isLength } from "../layout/layout.ts";
import { FROM_NATIVE_CODE } from "../memory/address.ts";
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

/** Consumes a cell without dropping it. `values` are those in its block that have been written. */
export function disownAll(call: string, cell: Cell, values: Iterable<Place> = [cell]): void {
  const { allocator } = cell;
  cell.claim(call);
  const blocks: Block[] = [];
  if (allocator.disown !== undefined) walk(visitBlocks(cell, (it) => blocks.push(it), values));
  cell.end(call);
  for (const block of blocks) disown(allocator, block);
}

export function intoRaw(cell: Cell, values?: Iterable<Place>): unknown {
  const { codec, address } = cell;
  disownAll("intoRaw()", cell, values);
  if (codec.type.recipe.form === "any") return { address, type: codec.kind.inner!.type };
  return codec.type.sized ? address : { address, length: codec.kind.meta };
}

export function fromRaw(type: Descriptor, raw: unknown, allocator: Allocator): Cell {
  const { heap, codec, address } = placeAt("Box.fromRaw()", type, raw, allocator);
  return adoptAll(new Cell(allocator, heap, codec, address, codec));
}

export function fromRawParts(element: unknown, parts: RawParts, allocator: Allocator): Cell {
  const call = "Vec.fromRawParts()";
  const slice = sliceOf(sizedDescriptorOf(element, call));
  const { address, length, capacity } = Object(parts);
  if (typeof address !== "number" || !isLength(length) || !isLength(capacity)) {
    throw new TypeError(
      `Cannot call ${call}: expected { address, length, capacity } as whole numbers`,
    );
  }
  if (length > capacity) {
    throw refusal(call, `the length, ${length}, is above the capacity, ${capacity}`);
  }
  const room = placeAt(call, slice, { address, length: capacity }, allocator);
  const codec = slice.concrete(allocator.target, length);
  return adoptAll(new Cell(allocator, room.heap, codec, room.address, room.codec));
}

/** The value that raw numbers stand for, checked as far as numbers can be. */
export function placeAt(call: string, type: Descriptor, raw: unknown, allocator: Allocator): Place {
  const heap = regionOf(checkAllocator(call, allocator));
  const isBare = type.sized || (type.recipe.form === "cstr" && typeof raw === "number");
  const given = isBare ? raw : Object(raw).address;
  if (typeof given !== "number") {
    const reason = `it takes an address, or what intoRaw() gives, and got ${describe(raw)}`;
    throw new TypeError(`Cannot call ${call}: ${reason}. ${FROM_NATIVE_CODE}`);
  }
  const address = checkAddress(call, given, allocator);
  const codec = type.sized ? type.codec(allocator.target) : type.concrete(
    allocator.target,
    isBare ? cStringSize(`call ${call}`, heap, address) : metaOf(call, type, raw),
  );
  const { size, align } = codec;
  if (address % align !== 0) {
    throw refusal(call, `${hex(address)} is misaligned, as ${codec.name} needs ${align}`);
  }
  if (size > 0 && address + size > heap.view.byteLength) {
    throw refusal(call, `${size} bytes at ${hex(address)} lie outside the memory`);
  }
  return { allocator, heap, memory: heap, address, codec };
}

function refusal(call: string, reason: string): RangeError {
  return new RangeError(`Cannot call ${call}: ${reason}`);
}

function disown(allocator: Allocator, { address, layout }: Block): void {
  allocator.disown?.(address, layout.size, layout.align);
}

function adoptAll(cell: Cell): Cell {
  const { allocator } = cell;
  if (allocator.adopt === undefined) return cell;
  const adopted: Block[] = [];
  try {
    walk(visitBlocks(cell, (block) => {
      allocator.adopt!(block.address, block.layout.size, block.layout.align, block.codec);
      adopted.push(block);
    }));
    return cell;
  } catch (error) {
    for (const block of adopted) disown(allocator, block);
    throw error;
  }
}

function checkAddress(call: string, address: number, { target, foreign }: Allocator): number {
  if (Number.isSafeInteger(address) && address > 0) return address;
  // A module returns an address above 2 GiB as a negative i32.
  const isSigned = foreign && target === "wasm32" && address < 0 && (address | 0) === address;
  if (isSigned) return address + 2 ** 32;
  throw refusal(call, address === 0 ? "the address is null" : `${address} is no address`);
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

type Visit = (block: Block) => void;

/** Visits a block, before its bytes are read, and then each block that its `values` own. */
function* visitBlocks(block: Place & Block, visit: Visit, values: Iterable<Place> = [block]): Walk {
  if (block.layout.size === 0) return;
  visit(block);
  for (const value of values) yield visitPointees(value, visit);
}

function* visitPointees(value: Place, visit: Visit): Walk {
  const { kind } = value.codec;
  if ((kind.traits & TIED) === 0) return;
  if (kind.pointee !== undefined) yield visitBlocks(pointeeOf(value), visit);
  const parts = kind.parts?.(value.memory, value.address);
  for (let index = 0; parts !== undefined && index < parts.count; index++) {
    yield visitPointees(partOf(value, parts, index), visit);
  }
}
