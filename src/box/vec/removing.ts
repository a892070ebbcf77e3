import { checkFunction, checkIndex, describe } from "../../codec/messages.ts";
import { viewerOf } from "../../engine/read.ts";
import { beginMove, finishMove, type PendingMove } from "../../engine/take.ts";
import { checkLength } from "../../layout/layout.ts";
import { attempt, throwAny } from "../../memory/errors.ts";
import { Cell } from "../../ownership/cell.ts";
import { dropValue } from "../../ownership/drop.ts";
import { noteMoved } from "../../views/slices/reorder.ts";
import type { List } from "./list.ts";

function take(call: string, list: List, index: number): PendingMove {
  const memory = list.claim(call);
  checkIndex(index, list.length);
  return beginMove(list.lease, list.element, memory, list.addressOf(index));
}

export function remove(call: string, list: List, index: number): unknown {
  const taken = take(call, list, index);
  list.cut(call, index);
  list.setLength(list.length - 1);
  list.shift(index + 1, index, list.length - index);
  return finishMove(taken);
}

export function swapRemove(call: string, list: List, index: number): unknown {
  const taken = take(call, list, index);
  noteMoved(call, list, index, 1);
  list.cut(call, list.length - 1);
  list.setLength(list.length - 1);
  list.shift(list.length, index, 1);
  return finishMove(taken);
}

export function truncate(call: string, list: List, length: number): void {
  list.changing(call, () => list.truncate(call, checkLength(`call ${call}`, length)));
}

/** As Rust does, it drops each element as soon as it is refused, and keeps the rest after a throw. */
export function retain(call: string, list: List, keep: unknown): void {
  const { lease: cell, element, length } = list;
  list.claim(call);
  checkFunction(call, keep);
  list.cut(call, 0);
  const errors: unknown[] = [];
  let [seen, kept] = [0, 0];
  // The list has a gap in it meanwhile, so nothing may look at it.
  list.setLength(0);
  cell.whileVacant(call, (memory) =>
    attempt(errors, () => {
      for (; seen < length && errors.length === 0; seen++) {
        if (ask(call, list, seen, keep as (view: unknown) => unknown)) list.shift(seen, kept++, 1);
        else dropValue(cell, element, memory, list.addressOf(seen), errors);
      }
    }));
  list.setLength(kept + length - seen);
  if (cell.endedBy === undefined) list.shift(seen, kept, length - seen);
  throwAny(errors);
}

function ask(call: string, list: List, index: number, keep: (view: unknown) => unknown): boolean {
  const { lease: { allocator, heap }, element: codec } = list;
  const address = list.addressOf(index);
  const shown = Cell.lending({ allocator, heap, memory: heap, address, codec });
  try {
    const answer = keep(viewerOf(codec)(shown, address));
    if (typeof answer === "boolean") return answer;
    // Else a callback that forgot to return would drop everything.
    throw new TypeError(`Cannot finish ${call}: expected true or false, got ${describe(answer)}`);
  } finally {
    shown.end("the end of the callback of retain()");
  }
}
