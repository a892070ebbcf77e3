import type { Codec } from "../../codec/codec.ts";
import type { Descriptor } from "../../codec/descriptor.ts";
import { checkIndex, checkIterable, type Path } from "../../codec/messages.ts";
import { placeOf } from "../../codec/place.ts";
import { build } from "../../engine/build.ts";
import { runCallback } from "../../engine/callback.ts";
import { Draft } from "../../engine/draft.ts";
import { Owner } from "../../engine/owner.ts";
import { plainMove } from "../../engine/take.ts";
import { fillerOf } from "../../fast/write.ts";
import { combine } from "../../memory/errors.ts";
import { copyBytes } from "../../memory/memory.ts";
import { nextGeneration } from "../../ownership/cell.ts";
import { dropRun } from "../../ownership/drop.ts";
import type { List } from "./list.ts";

// Each of these builds its values before the block grows, so a value may be a view into the list.

/** Writes an ordinary value to a free place, if there is one, by generated code. */
function fillPlace(list: List, index: number, value: unknown): boolean {
  const { allocator, heap } = list.lease;
  return index < list.capacity &&
    fillerOf(list.element)(allocator, heap, list.addressOf(index), value);
}

/** Puts one element, or a slice of them, before `index`. If it throws, it has taken nothing. */
function splice(call: string, list: List, index: number, type: Descriptor | Codec, value: unknown) {
  const countOf = (codec: Codec) => codec === list.element ? 1 : codec.kind.meta!;
  const draft = new Draft(call, list.lease);
  try {
    const grow = (codec: Codec) => list.growTo(call, list.length + countOf(codec));
    const built = build(draft, type, value, grow);
    list.cut(call, index);
    list.shift(index, index + countOf(built), list.length - index);
    copyBytes(draft.memory, 0, list.lease.heap, list.addressOf(index), built.size);
    list.length += countOf(built);
  } finally {
    draft.scratch.giveBack();
  }
}

export function insert(call: string, list: List, index: number, value: unknown): void {
  list.changing(call, () => {
    if (index !== list.length) checkIndex(index, list.length);
    else if (fillPlace(list, index, value)) return void list.length++;
    splice(call, list, index, list.element, value);
  });
}

export function extend(call: string, list: List, items: unknown): void {
  const isCounted = Array.isArray(items) || ArrayBuffer.isView(items) || items instanceof Owner ||
    placeOf(items) !== undefined;
  if (!isCounted) return pushEach(call, list, items);
  list.changing(call, () => splice(call, list, list.length, list.lease.codec.type, items));
}

/** Moves items in as they come. After a failure they are dropped, since nobody else has them. */
export function pushEach(call: string, list: List, items: unknown): void {
  list.changing(call, () => {
    const { lease: cell, element, length } = list;
    const root = { key: cell.codec.type };
    const generation = nextGeneration();
    // The length stays until the end, so that an iterator over this very list has an end too.
    let end = length;
    try {
      for (const item of checkIterable(items, root)) {
        if (!fillPlace(list, end, item)) {
          adopt(call, list, end, item, generation, { parent: root, key: end - length });
        }
        end++;
      }
    } catch (error) {
      const errors = [error];
      dropRun(cell, element, list.addressOf(length), end - length, errors);
      throw combine(errors);
    }
    list.length = end;
  });
}

/** As a push, but a value that gets no memory is dropped. */
export function pushOrDrop(call: string, list: List, value: unknown): void {
  list.changing(call, () => {
    adopt(call, list, list.length, value, nextGeneration());
    list.length++;
  });
}

function adopt(
  call: string,
  list: List,
  index: number,
  item: unknown,
  generation: number,
  path?: Path,
): void {
  const { lease: context, element: codec } = list;
  const step = { call, context, codec, fallible: false, generation, path };
  runCallback(step, plainMove(item), (item) => item, (built) => {
    list.growTo(call, index + 1);
    copyBytes(built, 0, context.heap, list.addressOf(index), codec.size);
  });
}
