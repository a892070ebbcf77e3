import { checkSameType, type Descriptor, sameType } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import { type Place, placeOf } from "../codec/place.ts";
import { checkAddresses } from "../engine/addresses.ts";
import { checkCloneable, cloneFrom, cloneOver, cloneValue, reusesBlock } from "../engine/clone.ts";
import { openCell, Owner, peerCell } from "../engine/owner.ts";
import type { Allocator } from "../memory/allocator.ts";
import { throwAny } from "../memory/errors.ts";
import { type Cell, cellBehind } from "../ownership/cell.ts";
import { dropBlock } from "../ownership/drop.ts";
import { cellOf, type Handle } from "../ownership/handle.ts";
import { openPlace } from "../views/view.ts";
import { checkAllocator, emptyCell, filling, makeCell } from "./make.ts";

function checkClone(call: string, original: Place, into: Allocator): void {
  const { codec, allocator: { target } } = original;
  checkCloneable(codec.type.recipe.form === "any" ? codec.kind.inner!.type : codec.type);
  if (checkAllocator(call, into).target !== target) {
    throw new TypeError(
      `Cannot call ${call}: a value laid out for ${target} cannot go to ${into.target}. ` +
        "Box what read() gives instead",
    );
  }
  checkAddresses(original, into, { hooksRun: true });
}

/** Allocates first and clones second, as Rust does. */
export function cloneCell(
  call: string,
  owner: Cell,
  into: Allocator,
  original: Place = owner,
): Cell {
  checkClone(call, original, into);
  return owner.whileLocked(call, () => {
    const copy = emptyCell(original.codec, into);
    const cloning = { call, owner, into: copy };
    return filling(copy, () => cloneValue(cloning, original, copy.heap, copy.address));
  });
}

/** Clones what a handle or a view shows. A number or a string is its own view. */
export function cloneRef(call: string, type: Descriptor, source: unknown, into: Allocator): Cell {
  if (source instanceof Owner) {
    const cell = openCell(source);
    if (sameType(type, cell.codec.type)) return cloneCell(call, cell, into);
    const origin = cell.links?.origin;
    checkSameType(call, type, origin?.pointer.type ?? cell.codec.type);
    const place = { lease: origin!.cell, codec: origin!.pointer, address: origin!.slot };
    return cloneCell(call, origin!.cell, into, openPlace(place));
  }
  const viewed = placeOf(source);
  if (viewed === undefined) {
    const { target } = checkAllocator(call, into);
    const isData = ["string", "growableString"].includes(type.recipe.form) || type.isPlain(target);
    if (isData) return makeCell(type, source, into, { call });
    throw new TypeError(`Cannot call ${call}: expected a box or a view, got ${describe(source)}`);
  }
  const place = openPlace(viewed);
  // A resource is seen through a view of its inner value.
  const wanted = type.sized ? type.codec(place.allocator.target) : place.codec;
  let shown = wanted;
  while (shown.type.recipe.form === "resource") shown = shown.kind.inner!;
  checkSameType(call, type.sized ? shown.type : type, place.codec.type);
  return cloneCell(call, cellBehind(viewed.lease), into, { ...place, codec: wanted });
}

/** Rust's `clone_from` on a whole box. */
export function cloneOnto(handle: Handle, source: unknown): void {
  const call = "cloneFrom()";
  const cell = openCell(handle);
  const owner = peerCell(call, handle, source);
  checkClone(call, owner, cell.allocator);
  cell.checkUnlocked();
  if (!reusesBlock(cell.codec, owner.codec)) return replaceBlock(call, handle, owner);
  // Where one holds the other, an early part of the copy could free a later part of the original.
  const clone = cell.sharesOwnerWith(owner) ? cloneOver : cloneFrom;
  const pair = { cell, address: cell.address, original: owner };
  const cloning = { call, owner, into: cell };
  cell.whileLocked(call, () => owner.whileLocked(call, () => clone(cloning, pair)));
}

function replaceBlock(call: string, handle: Handle, source: Cell): void {
  const old = cellOf(handle);
  const origin = old.links?.origin;
  if (origin === undefined) old.claim(call);
  const copy = old.whileLocked(call, () => cloneCell(call, source, old.allocator));
  const memory = old.open();
  if (origin === undefined) {
    // The handle lives on with the copy, and is no younger for it.
    copy.generation = old.generation;
    old.end(call);
    handle["~cell"] = copy;
  } else {
    const { cell, slot, pointer } = origin;
    pointer.kind.point!(cell.open(), slot, copy.address, copy.codec);
    cell.endChildren(slot, pointer.size, call);
    handle["~cell"] = cell.child(slot, pointer);
  }
  const errors: unknown[] = [];
  cellOf(handle).whileLocked(call, () => dropBlock(old, memory, errors));
  throwAny(errors);
}
