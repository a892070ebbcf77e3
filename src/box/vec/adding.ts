import { steadyBytes } from "../../codec/buffers.ts";
import type { Codec } from "../../codec/codec.ts";
import { type Descriptor, sizedDescriptorOf } from "../../codec/descriptor.ts";
import { checkIndex, checkIterable } from "../../codec/messages.ts";
import { placeOf } from "../../codec/place.ts";
import { adoptValue } from "../../engine/callback.ts";
import { writeValue } from "../../engine/draft.ts";
import { Owner } from "../../engine/owner.ts";
import { typedBytes } from "../../fast/typed_arrays.ts";
import { storerOf } from "../../fast/write.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { combine } from "../../memory/errors.ts";
import { copyBytes } from "../../memory/memory.ts";
import { type Cell, nextGeneration } from "../../ownership/cell.ts";
import { dropBlock, dropRun } from "../../ownership/drop.ts";
import { sliceOf } from "../../types/shared/elements.ts";
import { type CreateOptions, makeCell } from "../make.ts";
import { List } from "./list.ts";

// Each of these builds its values before the block grows, so a value may be a view into the list.

/** Writes an ordinary value to a free place, if there is one, by generated code. */
function fillPlace(list: List, index: number, value: unknown): boolean {
  const { allocator, heap } = list.lease;
  return index < list.capacity &&
    storerOf(list.element)(heap, list.addressOf(index), value, allocator);
}

/** Puts one element, or a slice of them, before `index`. If it throws, it has taken nothing. */
function splice(call: string, list: List, index: number, type: Descriptor | Codec, value: unknown) {
  const countOf = (codec: Codec) => codec === list.element ? 1 : codec.kind.meta!;
  const beforeCommit = (codec: Codec) => list.growTo(call, list.length + countOf(codec));
  writeValue({ call, context: list.lease, type, value, beforeCommit }, ({ codec, memory }) => {
    list.cut(call, index);
    list.shift(index, index + countOf(codec), list.length - index);
    copyBytes(memory, 0, list.lease.heap, list.addressOf(index), codec.size);
    list.setLength(list.length + countOf(codec));
  });
}

export function insert(call: string, list: List, index: number, value: unknown): void {
  list.changing(call, () => {
    if (index !== list.length) checkIndex(index, list.length);
    else if (fillPlace(list, index, value)) return list.setLength(index + 1);
    splice(call, list, index, list.element, value);
  });
}

export function extend(call: string, list: List, items: unknown): void {
  const bytes = typedBytes(list.element.type, items);
  if (bytes !== undefined) return list.changing(call, () => appendBytes(call, list, bytes));
  const isCounted = Array.isArray(items) || ArrayBuffer.isView(items) || items instanceof Owner ||
    placeOf(items) !== undefined;
  if (!isCounted) return pushEach(call, list, items);
  list.changing(call, () => splice(call, list, list.length, list.lease.codec.type, items));
}

function appendBytes(call: string, list: List, given: Uint8Array): void {
  const { lease: { allocator, heap }, element, length } = list;
  const bytes = steadyBytes(given, allocator);
  const needed = length + bytes.length / element.size;
  list.growTo(call, needed);
  heap.bytes(list.addressOf(length), bytes.length).set(bytes);
  list.setLength(needed);
}

/** Moves items in as they come. After a failure they are dropped, since nobody else has them. */
export function pushEach(call: string, list: List, items: unknown): void {
  list.changing(call, () => {
    const { lease: context, element: codec, length } = list;
    const root = { key: context.codec.type };
    const generation = nextGeneration();
    // The length stays until the end, so that an iterator over this very list has an end too.
    let end = length;
    try {
      for (const item of checkIterable(items, root)) {
        if (!fillPlace(list, end, item)) {
          const path = { parent: root, key: end - length };
          adoptValue({ call, context, codec, generation, path }, () => item, (built) => {
            list.growTo(call, end + 1);
            copyBytes(built, 0, context.heap, list.addressOf(end), codec.size);
          });
        }
        end++;
      }
    } catch (error) {
      const errors = [error];
      dropRun(context, codec, list.addressOf(length), end - length, errors);
      throw combine(errors);
    }
    list.setLength(end);
  });
}

/** Rust's `collect`: a `Vec` is extended, and then shrunk to a boxed slice. */
export function collect(
  element: unknown,
  items: unknown,
  allocator: Allocator,
  options: CreateOptions,
): Cell {
  const { call } = options;
  if (Array.isArray(items) || ArrayBuffer.isView(items)) {
    return makeCell(sliceOf(sizedDescriptorOf(element, call)), items, allocator, options);
  }
  const list = List.empty(call, element, allocator);
  try {
    pushEach(call, list, items);
    list.shrink(call);
    return list.cell.handOver(call);
  } catch (error) {
    const errors = [error];
    dropBlock(list.cell, list.lease.heap, errors);
    throw combine(errors);
  }
}
