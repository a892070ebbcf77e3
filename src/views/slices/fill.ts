import { overwrite } from "../../engine/assign.ts";
import { build } from "../../engine/build.ts";
import { checkCloneable } from "../../engine/clone.ts";
import { cloneFrom } from "../../engine/clone_from.ts";
import { Draft } from "../../engine/draft.ts";
import { repeatBytes } from "../../engine/shuffle_bytes.ts";
import { throwAny } from "../../memory/errors.ts";
import { copyBytes } from "../../memory/memory.ts";
import { cellBehind } from "../../ownership/cell.ts";
import { dropValue } from "../../ownership/drop.ts";
import type { Run } from "./run.ts";

const CALL = "fill()";

/** Rust's `fill`: the value is built once, cloned onto each element, and moved into the last. */
export function fill(run: Run, value: unknown): void {
  const { lease, element } = run;
  lease.open();
  const cell = cellBehind(lease);
  if (!element.plain) {
    cell.checkUnlocked();
    checkCloneable(element.type);
  }
  const draft = new Draft(CALL, cell);
  try {
    cell.whileLocked(CALL, () => {
      build(draft, element, value, () => lease.open());
      if (element.plain) repeat(run, draft);
      else cloneOntoEach(run, draft);
    });
  } finally {
    draft.scratch.giveBack();
  }
}

function repeat({ lease, element: { size }, address, length }: Run, draft: Draft): void {
  if (length === 0) return;
  copyBytes(draft.memory, 0, lease.open(), address, size);
  repeatBytes(lease.open(), address, size, length);
}

function cloneOntoEach({ lease, element: codec, address, length }: Run, draft: Draft): void {
  const cell = cellBehind(lease);
  const { allocator, heap } = cell;
  const original = { allocator, heap, memory: draft.memory, address: 0, codec };
  const cloning = { call: CALL, owner: cell, into: cell };
  const errors: unknown[] = [];
  try {
    for (let index = 0; index < length - 1; index++) {
      cloneFrom(cloning, { cell, address: address + index * codec.size, original });
    }
  } catch (error) {
    errors.push(error);
  }
  if (length > 0 && errors.length === 0) {
    return overwrite(draft, lease, codec, address + (length - 1) * codec.size);
  }
  dropValue(cell, codec, draft.memory, 0, errors);
  throwAny(errors);
}
