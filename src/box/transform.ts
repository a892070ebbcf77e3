import type { Codec } from "../codec/codec.ts";
import { checkFunction } from "../codec/messages.ts";
import { allocateBlock, freeBlock } from "../codec/place.ts";
import { copyTo, runCallback, type Step } from "../engine/callback.ts";
import { readerOf } from "../engine/read.ts";
import type { Err, Ok } from "../engine/result.ts";
import { beginMove, type PendingMove, plainMove } from "../engine/take.ts";
import { creatorOf, fillerOf } from "../fast/write.ts";
import type { Layout } from "../layout/layout.ts";
import { attempt, combine } from "../memory/errors.ts";
import { Cell, nextGeneration } from "../ownership/cell.ts";
import { dropBlock, dropNow } from "../ownership/drop.ts";

type Callback = (value: never) => unknown;

/** Frees a consumed cell's block after `error`, and returns what to throw. */
function abandon(cell: Cell, error: unknown): unknown {
  const errors = [error];
  attempt(errors, () => freeBlock(cell, cell.address, cell.layout));
  return combine(errors);
}

/**
 * Consumes a cell and gives its value to `f`. The result, of type `codec`, goes in the same block if
 * that has `layout`, and else in a new one. Whatever goes wrong, the old block is freed.
 */
export function transform(
  call: string,
  cell: Cell,
  codec: Codec,
  layout: Layout,
  f: Callback,
  fallible: boolean,
): Cell | Err<unknown> {
  const memory = cell.claim(call);
  checkFunction(call, f);
  const { heap, address } = cell;
  const reuses = layout.size === cell.layout.size && layout.align === cell.layout.align;
  const newLayout = reuses ? undefined : layout;
  if (!cell.codec.selfContained) {
    const taken = beginMove(cell, cell.codec, memory, address);
    cell.end(call);
    const step = { call, context: cell, codec, fallible, generation: nextGeneration() };
    return finish(step, taken, f, newLayout);
  }
  // The callback gets nothing to drop, so it needs no watching until its result is odd.
  const value = readerOf(cell.codec)(memory, address, heap);
  cell.end(call);
  const generation = nextGeneration();
  let result: unknown;
  let direct: Cell | undefined;
  try {
    if (!cell.codec.plain) dropNow(cell, cell.codec, memory, address);
    result = f(value as never);
    if (!fallible || (result as Ok<unknown> | undefined)?.ok === true) {
      const next = fallible ? (result as Ok<unknown>).value : result;
      direct = reuses ? refill(cell, codec, layout, next) : rebox(call, cell, codec, layout, next);
    }
  } catch (error) {
    throw abandon(cell, error);
  }
  if (direct !== undefined) return reuses ? direct : leave(cell, direct);
  const step = { call, context: cell, codec, fallible, generation };
  return finish(step, plainMove(result), identity, newLayout);
}

/** Puts an ordinary result in the old block, by generated code. */
function refill(old: Cell, codec: Codec, layout: Layout, value: unknown): Cell | undefined {
  const { allocator, heap, address } = old;
  if (!fillerOf(codec)(allocator, heap, address, value)) return undefined;
  return new Cell(allocator, heap, codec, address, layout);
}

/** Puts plain data in a new block. Any other result must be dropped if it gets no memory. */
function rebox(call: string, old: Cell, codec: Codec, layout: Layout, value: unknown) {
  if (!codec.plain || old.heap.endedBy !== undefined) return undefined;
  return creatorOf(codec)(value, old.allocator, layout, call);
}

function identity(value: unknown): unknown {
  return value;
}

function finish(
  step: Step & { context: Cell },
  taken: PendingMove,
  f: Callback,
  newLayout?: Layout,
): Cell | Err<unknown> {
  const { context: old, codec } = step;
  const { allocator, heap } = old;
  let address = old.address;
  let failure: Err<unknown> | undefined;
  try {
    failure = runCallback(step, taken, f, (built) => {
      heap.view;
      if (newLayout !== undefined) address = allocateBlock(allocator, newLayout, codec);
      copyTo(heap, address, codec)(built);
    });
  } catch (error) {
    throw abandon(old, error);
  }
  const outcome = failure ?? new Cell(allocator, heap, codec, address, newLayout ?? old.layout);
  return failure === undefined && newLayout === undefined ? outcome : leave(old, outcome);
}

/** Frees the old block. If that throws, nobody will get the new value, so it is dropped. */
function leave(old: Cell, outcome: Cell | Err<unknown>): Cell | Err<unknown> {
  try {
    freeBlock(old, old.address, old.layout);
    return outcome;
  } catch (error) {
    const errors = [error];
    if (outcome instanceof Cell) dropBlock(outcome, outcome.memory, errors);
    throw combine(errors);
  }
}
