import type { Codec } from "../codec/codec.ts";
import type { Path } from "../codec/messages.ts";
import type { Lease, LeasedPlace } from "../codec/place.ts";
import { assignerOf, ASSIGNMENT } from "../fast/assign.ts";
import { OwnershipError } from "../memory/errors.ts";
import { copyBytes } from "../memory/memory.ts";
import { cellBehind, checkWritable } from "../ownership/cell.ts";
import { dropNow } from "../ownership/drop.ts";
import { copyData } from "./bytes.ts";
import { writeValue } from "./draft.ts";
import type { Scratch } from "./scratch.ts";
import { beginMove, finishMove } from "./take.ts";

/** Rust's `place = value`. If the old value's destructor throws, the place holds the new one. */
export function assign(
  lease: Lease,
  codec: Codec,
  address: number,
  value: unknown,
  path?: Path,
): void {
  if (assignerOf(codec)(lease, address, value)) return;
  const place = { lease, codec, address };
  const request = requestFor(ASSIGNMENT, place, value, path);
  writeValue(request, ({ scratch }) => overwrite(ASSIGNMENT, place, scratch));
}

/** Rust's `mem::replace`. */
export function replaceValue(place: LeasedPlace, value: unknown, path?: Path): unknown {
  const { lease, codec } = place;
  if (cellBehind(lease).links?.pinned) {
    lease.open();
    throw new OwnershipError(
      `Cannot move a ${codec.name} out with replace(): its box is pinned. Assign to it instead`,
    );
  }
  return writeValue(requestFor("replace()", place, value, path), ({ call, context, scratch }) => {
    return finishMove(beginMove(context, codec, scratch.memory, swapIn(call, place, scratch)));
  });
}

/** Puts the value at the start of `scratch` in a place, and drops the old one. */
export function overwrite(call: string, place: LeasedPlace, scratch: Scratch): void {
  const { lease, codec, address } = place;
  const cell = cellBehind(lease);
  if (codec.plain || !cell.links?.pinned) {
    return dropNow(cell, codec, scratch.memory, swapIn(call, place, scratch));
  }
  // A pinned value is dropped where it lies, so its destructor must not reach it through the box.
  cell.endChildren(address, codec.size, call);
  try {
    cell.whileVacant(call, (memory) => dropNow(cell, codec, memory, address));
  } finally {
    if (cell.endedBy === undefined) copyBytes(scratch.memory, 0, cell.memory, address, codec.size);
  }
}

function requestFor(call: string, { lease, codec }: LeasedPlace, value: unknown, path?: Path) {
  const beforeCommit = () => checkWritable(lease, codec);
  beforeCommit();
  const cell = cellBehind(lease);
  return { call, context: cell, type: codec, value, path, destination: cell, beforeCommit };
}

/** Swaps the value at the start of `scratch` into a place, and returns where the old one waits. */
function swapIn(call: string, { lease, codec, address }: LeasedPlace, scratch: Scratch): number {
  const memory = lease.open();
  const old = scratch.reserve(codec.size);
  copyBytes(memory, address, scratch.memory, old, codec.size);
  // In a union, one field's padding is another's data. Generated code leaves it alone too.
  if (codec.plain) copyData(codec, scratch.memory, 0, memory, address, "whole");
  else {
    copyBytes(scratch.memory, 0, memory, address, codec.size);
    cellBehind(lease).endChildren(address, codec.size, call);
  }
  return old;
}
