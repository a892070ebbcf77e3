import { type Descriptor, MOST_TYPES, typesWithin } from "../codec/descriptor.ts";
import { type Path, writeError } from "../codec/messages.ts";
import type { Place } from "../codec/place.ts";
import { TO_NATIVE_CODE } from "../memory/address.ts";
import type { Allocator } from "../memory/allocator.ts";
import { OwnershipError } from "../memory/errors.ts";
import { memoized } from "../memory/memoized.ts";
import { type Region, regionOf } from "../memory/memory.ts";
import { NoAllocator } from "../memory/no_allocator.ts";
import { partsIfValid } from "./bytes.ts";
import { partOf, pointeeOf, type Walk, walk } from "./walk.ts";

// A `t.ref` is an address in one memory. Followed in another, it reads whatever lies there.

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
  const { allocator, codec } = value;
  if (allocator === into || !mayHoldRef(codec.type) || sharesAddresses(allocator, into)) return;
  walk(refuseRefs(value, path ?? { key: codec }, hooksRun));
}

function* refuseRefs(value: Place, path: Path, hooksRun?: boolean): Walk {
  const { codec: { kind, type }, memory, address } = value;
  if (!mayHoldRef(type) || (hooksRun && kind.duplicate !== undefined)) return;
  if (type.recipe.form === "ref" && kind.key!(memory, address) !== 0) {
    throw foreignAddressError(path);
  }
  if (kind.pointee !== undefined) return yield refuseRefs(pointeeOf(value), path, hooksRun);
  // Nothing says which member of a union is in use, so each counts.
  const parts = kind.members ?? partsIfValid(kind, memory, address);
  for (let index = 0; parts !== undefined && index < parts.count; index++) {
    const key = parts.names[index] ?? index;
    const inner = parts.style === "wrapper" ? path : { parent: path, key };
    yield refuseRefs(partOf(value, parts, index), inner, hooksRun);
  }
}

/** A type that unfolds too far is taken to hold one. */
const mayHoldRef = /* @__PURE__ */ memoized((root: Descriptor) => {
  const types = typesWithin(root);
  return types.length > MOST_TYPES ||
    types.some(({ recipe }) => ["ref", "any"].includes(recipe.form));
});
