import type { Codec } from "../../codec/codec.ts";
import type { Path } from "../../codec/misfit.ts";
import { freeBlock } from "../../codec/place.ts";
import { runStep } from "../../engine/callback.ts";
import { plainTaken } from "../../engine/take.ts";
import { attempt, combine } from "../../memory/errors.ts";
import { copyBytes } from "../../memory/memory.ts";
import { Cell, nextGeneration } from "../../ownership/cell.ts";
import { dropRun } from "../../ownership/drop.ts";
import { dropIfStray, within } from "../../ownership/strays.ts";
import { type ElementsKind, sliceOf } from "../../types/shared/elements.ts";
import type { Position } from "../position.ts";
import { withBatchLoop } from "./batch_loop.ts";
import { checkConstants, readChanges, type Source } from "./changes.ts";
import { generatedLoop, type Loop } from "./generated_loop.ts";
import { NONE, Walk } from "./walk.ts";

/** V8 compiles a function that is called often better than one that it enters in mid-loop. */
const BATCH = 2048;
const BATCH_BYTES = 1 << 16;

/**
 * Consumes the cell of a struct, or of a slice of them, and makes each a `to` within the block,
 * which must have the room.
 */
export function evolveFields(
  call: string,
  cell: Cell,
  to: Codec,
  given: unknown,
  position: Position = { first: 0 },
): Cell {
  cell.claim(call);
  const { allocator, home, address, layout } = cell;
  const slice = cell.codec.type.sized ? undefined : cell.codec.kind as ElementsKind;
  const changes = readChanges(call, slice?.element ?? cell.codec, to, given);
  cell.whileLocked(call, () => checkConstants(call, cell, changes, slice !== undefined));
  const length = slice?.meta ?? 1;
  const codec = slice ? sliceOf(to.type).concrete(allocator.target, length) : to;
  cell.consume(call);

  const walk = new Walk(cell, changes, length, position);
  if (walk.shift > 0) {
    copyBytes(home, address, home, walk.addressOf(0), walk.cell.codec.size * length);
  }
  const root = { key: codec };
  const pathOf = (index: number) => slice ? { parent: root, key: position.first + index } : root;
  attempt(walk.errors, () => convertAll(call, walk, pathOf));
  const { culprit } = walk;
  walk.end(call);
  if (walk.errors.length === 0) return new Cell(allocator, home, codec, address, layout);

  position.index = position.first + culprit;
  position.field = changes.conversion.written.names[walk.asked];
  dropAll(walk);
  attempt(walk.errors, () => freeBlock(cell, address, layout));
  throw combine(walk.errors);
}

function convertAll(call: string, walk: Walk, pathOf: (index: number) => Path): void {
  const generation = nextGeneration();

  const batch = Math.min(BATCH, Math.floor(BATCH_BYTES / walk.conversion.to.size) || 1);
  const run = (loop: Loop | undefined) => {
    while (!walk.isOver) {
      loop?.(walk, Math.min(batch, walk.length - walk.done));
      if (loop === undefined || walk.pending !== undefined) {
        convertOne(call, walk, generation, pathOf(walk.index));
      }
    }
  };
  const generated = generatedLoop(walk);
  if (generated === undefined) withBatchLoop(walk, run);
  else run(generated);
}

/** The general path. The old record stays whole until its new fields are all built. */
function convertOne(call: string, walk: Walk, generation: number, path: Path): void {
  const { cell, conversion: { to, partial, carried }, index } = walk;
  const { home } = cell;
  const old = walk.addressOf(index);
  const values = walk.pending ?? askForValues(walk, generation);
  walk.pending = undefined;
  const step = { call, site: cell, codec: partial, fallible: false, generation, path };
  runStep(step, plainTaken(undefined), () => values, (built) => {
    for (const { source, destination, size } of carried) {
      copyBytes(home, old + source, built, destination, size);
    }
    walk.retire(old);
    copyBytes(built, 0, home, cell.address + index * to.size, to.size);
    walk.done++;
  });
}

function askForValues(walk: Walk, generation: number): Record<string, unknown> {
  const { conversion: { written }, sources, index, firstIndex } = walk;
  const old = walk.show(index);
  const values: Record<string, unknown> = {};
  try {
    for (const [field, source] of sources.entries()) {
      walk.asked = field;
      values[written.names[field]] = typeof source === "function"
        ? (source as Source)(old, firstIndex + index)
        : source;
    }
    walk.asked = NONE;
    return values;
  } catch (error) {
    const errors = [error];
    for (const item of within(values)) dropIfStray(item, generation, errors);
    throw combine(errors);
  }
}

/** As `evolve` does: the converted records, and then the others. */
function dropAll(walk: Walk): void {
  const { cell, conversion: { from, to }, length, done, direction, errors } = walk;
  const [firstNew, firstOld] = direction > 0 ? [0, done] : [length - done, 0];
  dropRun(cell, to, cell.address + firstNew * to.size, done, errors);
  dropRun(cell, from, walk.addressOf(firstOld), length - done, errors);
}
