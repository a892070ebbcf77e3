import type { Codec } from "../codec/codec.ts";
import { checkFunction } from "../codec/messages.ts";
import { allocateBlock, freeAfter, freeBlock } from "../codec/place.ts";
import { type Callback, runCallback } from "../engine/callback.ts";
import type { Err } from "../engine/result.ts";
import { beginMove, type PendingMove } from "../engine/take.ts";
import type { Layout } from "../layout/layout.ts";
import { combine } from "../memory/errors.ts";
import { copyBytes } from "../memory/memory.ts";
import { Cell, nextGeneration } from "../ownership/cell.ts";
import { dropBlock } from "../ownership/drop.ts";

export type Converter = (value: never) => unknown;

/**
 * How one value evolves. It consumes a cell and moves its value into `f`. The result, of type `codec`,
 * goes in the same block if that has `layout`, and else in a new one. After a failure, the old block
 * is freed.
 */
export function transform(
  call: string,
  cell: Cell,
  codec: Codec,
  layout: Layout,
  f: Converter,
  fallible: boolean,
): Cell | Err<unknown> {
  const memory = cell.claim(call);
  checkFunction(call, f);
  const argument = beginMove(cell, cell.codec, memory, cell.address);
  cell.end(call);
  const callback = { call, context: cell, codec, fallible, generation: nextGeneration() };
  return storeResult(callback, layout, argument, f);
}

/** The rest of `transform`, once the old cell has ended: it runs `f` and places the result. */
export function storeResult(
  callback: Callback & { context: Cell },
  layout: Layout,
  argument: PendingMove,
  f: Converter,
): Cell | Err<unknown> {
  const { context: old, codec } = callback;
  const { allocator, heap } = old;
  const isInPlace = fitsExactly(old, layout);
  let { address } = old;
  let failure: Err<unknown> | undefined;
  try {
    failure = runCallback(callback, argument, f, (built) => {
      heap.view;
      if (!isInPlace) address = allocateBlock(allocator, layout, codec);
      copyBytes(built, 0, heap, address, codec.size);
    });
  } catch (error) {
    throw freeAfter(error, old, [old]);
  }
  const outcome = failure ?? new Cell(allocator, heap, codec, address, layout);
  return failure === undefined && isInPlace ? outcome : freeOldBlock(old, outcome);
}

export function fitsExactly({ layout }: Cell, { size, align }: Layout): boolean {
  return size === layout.size && align === layout.align;
}

/** If freeing throws, nobody will get the new value, so it is dropped. */
export function freeOldBlock(old: Cell, outcome: Cell | Err<unknown>): Cell | Err<unknown> {
  try {
    freeBlock(old, old.address, old.layout);
    return outcome;
  } catch (error) {
    const errors = [error];
    if (outcome instanceof Cell) dropBlock(outcome, outcome.memory, errors);
    throw combine(errors);
  }
}
