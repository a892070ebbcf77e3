import type { Codec } from "../../codec/codec.ts";
import type { Path } from "../../codec/messages.ts";
import { freeBlock } from "../../codec/place.ts";
import { adoptValue } from "../../engine/callback.ts";
import { batchSize, fastLoop } from "../../fast/evolve_fields.ts";
import { attempt, combine } from "../../memory/errors.ts";
import { copyBytes } from "../../memory/memory.ts";
import { Cell, nextGeneration } from "../../ownership/cell.ts";
import { dropRun } from "../../ownership/drop.ts";
import { dropOrphans } from "../../ownership/orphans.ts";
import { type ElementsKind, sliceOf } from "../../types/shared/elements.ts";
import type { Position } from "../position.ts";
import { checkConstants, readChanges, type Source } from "./changes.ts";
import { NONE, Pass } from "./pass.ts";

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
  const { allocator, heap, address, layout } = cell;
  const slice = cell.codec.type.sized ? undefined : cell.codec.kind as ElementsKind;
  const changes = readChanges(call, slice?.element ?? cell.codec, to, given);
  cell.whileLocked(call, () => checkConstants(call, cell, changes, slice !== undefined));
  const length = slice?.meta ?? 1;
  const codec = slice ? sliceOf(to.type).concrete(allocator.target, length) : to;
  cell.consume(call);

  const pass = new Pass(cell, changes, length, position);
  if (pass.shift > 0) {
    copyBytes(heap, address, heap, pass.addressOf(0), pass.cell.codec.size * length);
  }
  const root = { key: codec };
  const pathOf = (index: number) => slice ? { parent: root, key: position.first + index } : root;
  attempt(pass.errors, () => convertAll(call, pass, pathOf));
  const { culprit } = pass;
  pass.end(call);
  if (pass.errors.length === 0) return new Cell(allocator, heap, codec, address, layout);

  position.index = position.first + culprit;
  position.field = changes.conversion.written.names[pass.asked];
  dropAll(pass);
  attempt(pass.errors, () => freeBlock(cell, address, layout));
  throw combine(pass.errors);
}

function convertAll(call: string, pass: Pass, pathOf: (index: number) => Path): void {
  const generation = nextGeneration();
  const loop = fastLoop(pass);
  while (!pass.isOver) {
    // A fast loop goes on until a result is unusual, and leaves that record to the general path.
    loop?.(pass, Math.min(batchSize(pass), pass.length - pass.done));
    if (loop === undefined || pass.pending !== undefined) {
      convertOne(call, pass, generation, pathOf(pass.index));
    }
  }
}

/** The general path. The old record stays whole until its new fields are all built. */
function convertOne(call: string, pass: Pass, generation: number, path: Path): void {
  const { cell, conversion: { to, partial, carried }, index } = pass;
  const { heap } = cell;
  const old = pass.addressOf(index);
  const values = pass.pending ?? askForValues(pass, generation);
  pass.pending = undefined;
  adoptValue({ call, context: cell, codec: partial, generation, path }, () => values, (built) => {
    for (const { source, destination, size } of carried) {
      copyBytes(heap, old + source, built, destination, size);
    }
    pass.retire(old);
    copyBytes(built, 0, heap, cell.address + index * to.size, to.size);
    pass.done++;
  });
}

function askForValues(pass: Pass, generation: number): Record<string, unknown> {
  const { conversion: { written }, sources, index, firstIndex } = pass;
  const old = pass.show(index);
  const values: Record<string, unknown> = {};
  try {
    for (const [field, source] of sources.entries()) {
      pass.asked = field;
      values[written.names[field]] = typeof source === "function"
        ? (source as Source)(old, firstIndex + index)
        : source;
    }
    pass.asked = NONE;
    return values;
  } catch (error) {
    const errors = [error];
    dropOrphans(values, generation, errors);
    throw combine(errors);
  }
}

/** As `evolve` does: the converted records, and then the others. */
function dropAll(pass: Pass): void {
  const { cell, conversion: { from, to }, length, done, direction, errors } = pass;
  const [firstNew, firstOld] = direction > 0 ? [0, done] : [length - done, 0];
  dropRun(cell, to, cell.address + firstNew * to.size, done, errors);
  dropRun(cell, from, pass.addressOf(firstOld), length - done, errors);
}
