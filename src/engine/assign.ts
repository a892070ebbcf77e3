import type { Codec } from "../codec/codec.ts";
import type { Path } from "../codec/messages.ts";
import type { Lease } from "../codec/place.ts";
import { OwnershipError } from "../memory/errors.ts";
import { copyBytes } from "../memory/memory.ts";
import { cellBehind } from "../ownership/cell.ts";
import { dropNow } from "../ownership/drop.ts";
import { assignerOf, ASSIGNMENT, checkWritable } from "./assigner.ts";
import { copyData } from "./bytes.ts";
import { Draft } from "./draft.ts";
import { beginMove, finishMove } from "./take.ts";

/** Swaps the value at the start of `draft` into a place, and returns where the old one waits. */
function swapIn(draft: Draft, lease: Lease, codec: Codec, address: number): number {
  const memory = lease.open();
  const old = draft.reserve(codec.size);
  copyBytes(memory, address, draft.memory, old, codec.size);
  // In a union, one field's padding is another's data. Generated code leaves it alone too.
  if (codec.plain) copyData(codec, draft.memory, 0, memory, address, "whole");
  else {
    copyBytes(draft.memory, 0, memory, address, codec.size);
    cellBehind(lease).endChildren(address, codec.size, draft.call);
  }
  return old;
}

/** Puts the value at the start of `draft` in a place, and drops the old one. */
export function overwrite(draft: Draft, lease: Lease, codec: Codec, address: number): void {
  const cell = cellBehind(lease);
  if (codec.plain || !cell.links?.pinned) {
    return dropNow(cell, codec, draft.memory, swapIn(draft, lease, codec, address));
  }
  // A pinned value is dropped where it lies, so its destructor must not reach it through the box.
  cell.endChildren(address, codec.size, draft.call);
  try {
    cell.whileVacant(
      `${draft.call} that is dropping its old value`,
      (memory) => dropNow(cell, codec, memory, address),
    );
  } finally {
    if (cell.endedBy === undefined) copyBytes(draft.memory, 0, cell.memory, address, codec.size);
  }
}

/** Builds a new value, all or nothing, and only then lets `finish` put it in its place. */
function exchange<R>(
  call: string,
  lease: Lease,
  codec: Codec,
  address: number,
  value: unknown,
  path: Path,
  finish: (draft: Draft, lease: Lease, codec: Codec, address: number) => R,
): R {
  checkWritable(lease, codec);
  const draft = new Draft(call, cellBehind(lease));
  try {
    try {
      draft.stage(codec, value, path);
      draft.allocate();
      checkWritable(lease, codec);
      draft.commit(cellBehind(lease));
    } catch (error) {
      throw draft.abandon(error);
    }
    return finish(draft, lease, codec, address);
  } finally {
    draft.scratch.giveBack();
  }
}

/** Rust's `place = value`. If the old value's destructor throws, the place holds the new one. */
export function assign(
  lease: Lease,
  codec: Codec,
  address: number,
  value: unknown,
  path?: Path,
): void {
  if (assignerOf(codec)(lease, address, value)) return;
  exchange(ASSIGNMENT, lease, codec, address, value, path ?? { key: codec }, overwrite);
}

/** Rust's `mem::replace`. */
export function replaceValue(
  lease: Lease,
  codec: Codec,
  address: number,
  value: unknown,
  path: Path = { key: codec },
): unknown {
  if (cellBehind(lease).links?.pinned) {
    lease.open();
    throw new OwnershipError(`Cannot move a ${codec.name} out with replace(): its box is pinned`);
  }
  return exchange("replace()", lease, codec, address, value, path, swapOut);
}

function swapOut(draft: Draft, lease: Lease, codec: Codec, address: number): unknown {
  const old = swapIn(draft, lease, codec, address);
  return finishMove(beginMove(draft.context, codec, draft.memory, old));
}
