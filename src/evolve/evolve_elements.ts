import type { Codec } from "../codec/codec.ts";
import { checkFunction } from "../codec/messages.ts";
import { freeBlock } from "../codec/place.ts";
import { runCallback } from "../engine/callback.ts";
import type { Err } from "../engine/result.ts";
import { beginMove, plainMove } from "../engine/take.ts";
import { BATCH, evolveLoop, type Progress } from "../fast/evolve_slice.ts";
import { attempt, throwAny } from "../memory/errors.ts";
import { copyBytes } from "../memory/memory.ts";
import { Cell, nextGeneration } from "../ownership/cell.ts";
import { dropRun } from "../ownership/drop.ts";
import { type ElementsKind, sliceOf } from "../types/shared/elements.ts";
import type { Position } from "./position.ts";

type Converter = (value: never, index: number) => unknown;

/** Consumes a cell of elements, and converts them first to last within its block. */
export function evolveElements(
  call: string,
  cell: Cell,
  to: Codec,
  given: Converter,
  fallible: boolean,
  position: Position = { first: 0 },
): Cell | Err<unknown> {
  cell.claim(call);
  checkFunction(call, given);
  const { first } = position;
  const f: Converter = first === 0 ? given : (value, index) => given(value, first + index);
  const { allocator, heap, address, layout } = cell;
  const { element: from, meta: length } = cell.codec.kind as ElementsKind;
  const codec = sliceOf(to.type).concrete(allocator.target, length);
  cell.end(call);
  // With the old elements at the tail, a larger new one never overwrites one not yet read.
  const source = address + Math.max(to.size - from.size, 0) * length;
  if (source !== address) copyBytes(heap, address, heap, source, from.size * length);

  // The fast loop goes on until a result is unusual, and leaves that result to the general path.
  const loop = evolveLoop(from, to, fallible, address + layout.size);
  const progress: Progress = { cell, source, f, index: 0, result: undefined };
  const generation = nextGeneration();
  const errors: unknown[] = [];
  let failure: Err<unknown> | undefined;
  attempt(errors, () => {
    while (progress.index < length) {
      const end = Math.min(progress.index + BATCH, length);
      loop?.(progress, end);
      const { index, result } = progress;
      if (index === end) continue;
      const path = { parent: { key: codec }, key: first + index };
      failure = runCallback(
        { call, context: cell, codec: to, fallible, generation, path },
        loop ? plainMove(undefined) : beginMove(cell, from, heap, source + index * from.size),
        loop ? () => result : (value) => f(value, index),
        (built) => copyBytes(built, 0, heap, address + index * to.size, to.size),
      );
      if (failure !== undefined) return;
      progress.index++;
    }
  });
  const { index } = progress;
  if (index === length) return new Cell(allocator, heap, codec, address, layout);

  position.index = first + index;
  dropRun(cell, to, address, index, errors);
  dropRun(cell, from, source + (index + 1) * from.size, length - index - 1, errors);
  attempt(errors, () => freeBlock(cell, address, layout));
  throwAny(errors);
  return failure!;
}
