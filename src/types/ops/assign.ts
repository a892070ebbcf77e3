import { OwnershipError } from "../../memory/errors.ts";
import { copyBytes } from "../../memory/memory.ts";
import type { Guard } from "../cell.ts";
import type { Codec } from "../codec.ts";
import { Draft } from "../draft.ts";
import type { Path } from "../misfit.ts";
import { copyData } from "./bytes.ts";
import { dropNow } from "./drop.ts";
import { beginTake, finishTake } from "./take.ts";

/** Swaps the value at the start of `draft` into a place, and returns where the old one waits. */
function swapIn(draft: Draft, guard: Guard, codec: Codec, address: number): number {
  const memory = guard.open();
  const old = draft.scratch.reserve(codec.size);
  copyBytes(memory, address, draft.memory, old, codec.size);
  // In a union, one field's padding is another's data. Generated code leaves it alone too.
  if (codec.plain) copyData(codec, draft.memory, 0, memory, address, "whole");
  else {
    copyBytes(draft.memory, 0, memory, address, codec.size);
    guard.cell.endChildren(address, codec.size, draft.call);
  }
  return old;
}

/** Puts the value at the start of `draft` in a place, and drops the old one. */
export function overwrite(draft: Draft, guard: Guard, codec: Codec, address: number): void {
  const { cell } = guard;
  if (codec.plain || !cell.links?.pinned) {
    return dropNow(cell, codec, draft.memory, swapIn(draft, guard, codec, address));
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
  guard: Guard,
  codec: Codec,
  address: number,
  value: unknown,
  path: Path,
  finish: (draft: Draft, guard: Guard, codec: Codec, address: number) => R,
): R {
  const checkWritable = () => {
    guard.open();
    if (!codec.plain) guard.cell.checkUnlocked();
  };
  checkWritable();
  const draft = new Draft(call, guard.cell);
  try {
    try {
      draft.stage(codec, value, path);
      draft.allocate();
      checkWritable();
      draft.commit(guard.cell);
    } catch (error) {
      throw draft.abandon(error);
    }
    return finish(draft, guard, codec, address);
  } finally {
    draft.scratch.giveBack();
  }
}

/** Rust's `place = value`. If the old value's destructor throws, the place holds the new one. */
export function assign(
  guard: Guard,
  codec: Codec,
  address: number,
  value: unknown,
  path?: Path,
): void {
  if (codec.store(guard, address, value)) return;
  exchange("an assignment", guard, codec, address, value, path ?? { key: codec }, overwrite);
}

/** Rust's `mem::replace`. */
export function replaceValue(
  guard: Guard,
  codec: Codec,
  address: number,
  value: unknown,
  path: Path = { key: codec },
): unknown {
  if (guard.cell.links?.pinned) {
    guard.open();
    throw new OwnershipError(`Cannot move a ${codec.name} out with replace(): its box is pinned`);
  }
  return exchange("replace()", guard, codec, address, value, path, swapOut);
}

function swapOut(draft: Draft, guard: Guard, codec: Codec, address: number): unknown {
  const old = swapIn(draft, guard, codec, address);
  return finishTake(beginTake(draft.site, codec, draft.memory, old));
}
