import { viewerOf } from "../../engine/read.ts";
import { Scratch } from "../../engine/scratch.ts";
import { storerOf } from "../../engine/short_cuts.ts";
import { copyColumn } from "../../engine/shuffle_bytes.ts";
import { copyBytes, type Region } from "../../memory/memory.ts";
import type { Source } from "./changes.ts";
import type { Loop } from "./generated_loop.ts";
import { NONE, Turn, type Walk } from "./walk.ts";

/**
 * The short cut without generated code. The new fields of many records go to a buffer, and the
 * carried ones then follow a column at a time. It suits only steps that allocate and drop nothing.
 */
export function batchLoop({ conversion: { written, dropped } }: Walk): Loop | undefined {
  const isSimple = written.codecs.every(({ plain, kind }) => plain && kind.store !== undefined);
  return isSimple && dropped.count === 0 ? convertBatch : undefined;
}

function convertBatch(walk: Walk, count: number): void {
  const { conversion: { from, to, written }, cell, sources, direction, index: start } = walk;
  const lowest = direction > 0 ? start : start - count + 1;
  const scratch = Scratch.borrow();
  scratch.reserve(count * to.size);
  const { memory } = scratch;
  const viewer = viewerOf(from);
  const stores = written.codecs.map(storerOf);
  const values: unknown[] = [...sources];
  const { offsets } = written;
  let done = 0;
  try {
    for (; done < count; done++) {
      const index = start + direction * done;
      const address = cell.address + index * from.size;
      const old = viewer(new Turn(walk, cell.home, index), address);
      let fits = true;
      for (let field = 0; field < sources.length; field++) {
        const source = sources[walk.asked = field];
        const value = typeof source === "function"
          ? (source as Source)(old, walk.firstIndex + index)
          : source;
        values[field] = value;
        fits &&= stores[field](memory, (index - lowest) * to.size + offsets[field], value);
      }
      walk.asked = NONE;
      if (!fits) {
        walk.pending = Object.fromEntries(written.names.map((name, at) => [name, values[at]]));
        return;
      }
      if (!from.selfContained) walk.retire(address);
    }
  } finally {
    const first = direction > 0 ? start : start - done + 1;
    if (done > 0) flush(walk, memory, (first - lowest) * to.size, first, done);
    scratch.giveBack();
  }
}

/** Finishes `count` records from `first`, whose new fields wait at `offset` of `buffer`. */
function flush(walk: Walk, buffer: Region, offset: number, first: number, count: number): void {
  const { conversion: { from, to, carried }, cell: { home, address } } = walk;
  if (home.endedBy !== undefined) return;
  for (const { source, destination, size } of carried) {
    copyColumn(
      { memory: home, address: address + first * from.size + source, stride: from.size },
      { memory: buffer, address: offset + destination, stride: to.size },
      size,
      count,
    );
  }
  copyBytes(buffer, offset, home, address + first * to.size, count * to.size);
  walk.done += count;
}
