import { overwrite } from "../../engine/assign.ts";
import { checkCloneable, cloneFrom } from "../../engine/clone.ts";
import { type Draft, writeValue } from "../../engine/draft.ts";
import { repeatBytes } from "../../engine/shuffle_bytes.ts";
import { attempt, throwAny } from "../../memory/errors.ts";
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
  const beforeCommit = () => lease.open();
  const request = { call: CALL, context: cell, type: element, value, beforeCommit };
  const finish = element.plain ? repeat : cloneOntoEach;
  cell.whileLocked(CALL, () => writeValue(request, (draft) => finish(run, draft)));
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
  const at = (index: number) => address + index * codec.size;
  attempt(errors, () => {
    for (let index = 0; index < length - 1; index++) {
      cloneFrom(cloning, { cell, address: at(index), original });
    }
  });
  if (length > 0 && errors.length === 0) {
    return overwrite(CALL, { lease, codec, address: at(length - 1) }, draft.scratch);
  }
  dropValue(cell, codec, draft.memory, 0, errors);
  throwAny(errors);
}
