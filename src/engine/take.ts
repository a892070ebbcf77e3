import type { Codec } from "../codec/codec.ts";
import { type AllocContext, freeBlock } from "../codec/place.ts";
import { attempt, throwAny } from "../memory/errors.ts";
import type { Region } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { type Loan, readerOf, ValueReader } from "./read.ts";

/** A value read for moving. Until `finishMove`, its place still owns it. */
export interface PendingMove {
  readonly value: unknown;
  readonly loans: readonly Loan[];
  readonly effects: readonly (() => void)[];
}

const NONE: readonly never[] = [];

export function plainMove(value: unknown): PendingMove {
  return { value, loans: NONE, effects: NONE };
}

/** Throws, with nothing changed, if the bytes are no valid value. */
export function beginMove(
  context: AllocContext,
  codec: Codec,
  memory: Region,
  address: number,
): PendingMove {
  if (codec.plain) return plainMove(readerOf(codec)(memory, address, context.heap));
  const reader = new ValueReader("take", context);
  const value = reader.value(codec, memory, address);
  return { value, loans: reader.loans, effects: reader.effects };
}

export function finishMove({ value, effects }: PendingMove): unknown {
  if (effects.length === 0) return value;
  const errors: unknown[] = [];
  for (const effect of effects) attempt(errors, effect);
  throwAny(errors);
  return value;
}

/** Consumes a cell: moves its value out as `codec`, and frees its block. */
export function takeOut(cell: Cell, call: string, codec: Codec = cell.codec): unknown {
  const taken = beginMove(cell, codec, cell.claim(call), cell.address);
  cell.end(call);
  try {
    return finishMove(taken);
  } finally {
    freeBlock(cell, cell.address, cell.layout);
  }
}
