import type { Codec } from "../codec/codec.ts";
import { freeBlock, type Site } from "../codec/place.ts";
import { attempt, throwAny } from "../memory/errors.ts";
import type { Region } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { type Loan, readerOf, ValueReader } from "./read.ts";

/** A value read for moving. Until `finishTake`, its place still owns it. */
export interface Taken {
  readonly value: unknown;
  readonly loans: readonly Loan[];
  readonly effects: readonly (() => void)[];
}

const NONE: readonly never[] = [];

export function plainTaken(value: unknown): Taken {
  return { value, loans: NONE, effects: NONE };
}

/** Throws, with nothing changed, if the bytes are no valid value. */
export function beginTake(site: Site, codec: Codec, memory: Region, address: number): Taken {
  if (codec.plain) return plainTaken(readerOf(codec)(memory, address, site.home));
  const reader = new ValueReader("take", site);
  const value = reader.value(codec, memory, address);
  return { value, loans: reader.loans, effects: reader.effects };
}

export function finishTake({ value, effects }: Taken): unknown {
  if (effects.length === 0) return value;
  const errors: unknown[] = [];
  for (const effect of effects) attempt(errors, effect);
  throwAny(errors);
  return value;
}

/** Consumes a cell: moves its value out as `codec`, and frees its block. */
export function takeOut(cell: Cell, call: string, codec: Codec = cell.codec): unknown {
  const taken = beginTake(cell, codec, cell.claim(call), cell.address);
  cell.end(call);
  try {
    return finishTake(taken);
  } finally {
    freeBlock(cell, cell.address, cell.layout);
  }
}
