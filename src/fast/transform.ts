// `evolve` and `map` on one value of plain data and strings. The callback gets nothing to drop, so it
// needs no watching, and an ordinary result goes straight to its block. It is 3 times as fast as `transform`.

import { fitsExactly, freeOldBlock, storeResult } from "../box/transform.ts";
import type { Codec } from "../codec/codec.ts";
import { freeAfter } from "../codec/place.ts";
import { readerOf } from "../engine/read.ts";
import type { Err, Ok } from "../engine/result.ts";
import { plainMove } from "../engine/take.ts";
import type { Layout } from "../layout/layout.ts";
import { Cell, nextGeneration } from "../ownership/cell.ts";
import { dropNow } from "../ownership/drop.ts";
import { creatorOf, storerOf } from "./write.ts";

/** As `transform`, but it does nothing to a value that holds a handle, and returns undefined. */
export function fastTransform(
  call: string,
  cell: Cell,
  codec: Codec,
  layout: Layout,
  f: (value: never) => unknown,
  fallible: boolean,
): Cell | Err<unknown> | undefined {
  if (!cell.codec.selfContained || typeof f !== "function") return undefined;
  const { allocator, heap, address } = cell;
  const memory = cell.claim(call);
  const value = readerOf(cell.codec)(memory, address, heap);
  cell.end(call);
  const generation = nextGeneration();
  let result: Ok<unknown> | undefined, moved: Cell | undefined;
  try {
    if (!cell.codec.plain) dropNow(cell, cell.codec, memory, address);
    result = f(value as never) as typeof result;
    if (!fallible || result?.ok === true) {
      const next = fallible ? result!.value : result;
      if (fitsExactly(cell, layout)) {
        const isWritten = storerOf(codec)(heap, address, next, allocator);
        if (isWritten) return new Cell(allocator, heap, codec, address, layout);
      } else if (codec.plain && heap.endedBy === undefined) {
        // Only plain data, since any other result must be dropped if it gets no memory.
        moved = creatorOf(codec)(next, allocator, layout, call);
      }
    }
  } catch (error) {
    throw freeAfter(error, cell, [cell]);
  }
  if (moved !== undefined) return freeOldBlock(cell, moved);
  const callback = { call, context: cell, codec, fallible, generation };
  return storeResult(callback, layout, plainMove(result), (result) => result);
}
