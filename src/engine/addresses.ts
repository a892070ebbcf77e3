import type { Parts } from "../codec/codec.ts";
import { type Descriptor, MOST_TYPES, typesWithin } from "../codec/descriptor.ts";
import { type Path, writeError } from "../codec/messages.ts";
import type { Place } from "../codec/place.ts";
import { TO_NATIVE_CODE } from "../memory/address.ts";
import type { Allocator } from "../memory/allocator.ts";
import { OwnershipError } from "../memory/errors.ts";
import { type Region, regionOf } from "../memory/memory.ts";
import { NoAllocator } from "../memory/no_allocator.ts";
import { partsIfValid } from "./bytes.ts";

// A `t.ref` is an address in one memory. Followed in another, it reads whatever lies there.

const holdsRef = new WeakMap<Descriptor, boolean>();

interface Frame {
  readonly parts: Parts;
  readonly memory: Region;
  readonly address: number;
  readonly path: Path;
  index: number;
}

/** Whether an address means the same in both. An arena shares its parent's view. */
export function isOneMemory(a: Region, b: Region): boolean {
  if (a === b) return true;
  if (a.endedBy !== undefined || b.endedBy !== undefined) return false;
  const [left, right] = [a.view, b.view] as DataView[];
  return left === right ||
    (left.buffer !== undefined && left.buffer === right.buffer &&
      left.byteOffset === right.byteOffset);
}

/** Among borrowed bytes an address is never followed, so any of them may take it from any other. */
export function sharesAddresses(a: Allocator, b: Allocator): boolean {
  if (a instanceof NoAllocator) return b instanceof NoAllocator;
  return !(b instanceof NoAllocator) && isOneMemory(regionOf(a), regionOf(b));
}

export function foreignAddressError(path: Path): Error {
  return writeError(
    path,
    OwnershipError,
    "what it points to lies in another memory, so its address means nothing here. Point it to a " +
      `copy in this memory, or use read(), which gives addresses as numbers. ${TO_NATIVE_CODE}`,
  );
}

/**
 * Throws if a value that is going to `into` would take a `t.ref` out of its memory. A clone hook
 * makes its own copy, which is checked as it is written, so with `hooksRun` those are left out.
 */
export function checkAddresses(
  value: Place,
  into: Allocator,
  { path, hooksRun }: { path?: Path; hooksRun?: boolean },
): void {
  const { allocator, codec, memory, address } = value;
  if (allocator === into || !mayHoldRef(codec.type) || sharesAddresses(allocator, into)) return;
  const stack = [frameOf(codec.alone, memory, address, path ?? { key: codec })];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const { parts, memory } = top;
    const index = top.index++;
    if (index === parts.count) {
      stack.pop();
      continue;
    }
    const { kind, type } = parts.codec(index);
    if (!mayHoldRef(type) || (hooksRun && kind.duplicate !== undefined)) continue;
    const address = top.address + parts.offset(index);
    const path = parts.style === "wrapper"
      ? top.path
      : { parent: top.path, key: parts.names[index] ?? index };
    if (type.recipe.form === "ref") {
      if (kind.key!(memory, address) !== 0) throw foreignAddressError(path);
    } else if (kind.pointee !== undefined) {
      const block = kind.pointee(memory, address, value.heap);
      stack.push(frameOf(block.codec.alone, value.heap, block.address, path));
    } else {
      // Nothing says which member of a union is in use, so each counts.
      const inner = kind.members ?? partsIfValid(kind, memory, address);
      if (inner !== undefined) stack.push(frameOf(inner, memory, address, path));
    }
  }
}

function frameOf(parts: Parts, memory: Region, address: number, path: Path): Frame {
  return { parts, memory, address, path, index: 0 };
}

function mayHoldRef(type: Descriptor): boolean {
  let known = holdsRef.get(type);
  if (known === undefined) holdsRef.set(type, known = reachesRef(type));
  return known;
}

/** A type that unfolds too far is taken to hold one. */
function reachesRef(root: Descriptor): boolean {
  const types = typesWithin(root);
  return types.length > MOST_TYPES ||
    types.some(({ recipe }) => ["ref", "any"].includes(recipe.form));
}
