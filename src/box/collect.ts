import { sizedDescriptorOf } from "../codec/descriptor.ts";
import type { Allocator } from "../memory/allocator.ts";
import { combine } from "../memory/errors.ts";
import type { Cell } from "../ownership/cell.ts";
import { dropBlock } from "../ownership/drop.ts";
import { sliceOf } from "../types/shared/elements.ts";
import { checkAllocator, type CreateOptions, makeCell } from "./make.ts";
import { pushEach } from "./vec/adding.ts";
import { List } from "./vec/list.ts";

/** Rust's `collect`: a `Vec` is extended, and then shrunk to a boxed slice. */
export function collect(
  element: unknown,
  items: unknown,
  allocator: Allocator,
  options: CreateOptions,
): Cell {
  const { call } = options;
  const type = sizedDescriptorOf(element, call);
  if (Array.isArray(items) || ArrayBuffer.isView(items)) {
    return makeCell(sliceOf(type), items, allocator, options);
  }
  const list = List.empty(type, checkAllocator(call, allocator));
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
