import type { Store } from "../codec/codec.ts";
import { Scratch } from "../engine/scratch.ts";
import type { Source } from "../evolve/fields/changes.ts";
import { NONE, type Pass } from "../evolve/fields/pass.ts";
import { copyBytes, type Region } from "../memory/memory.ts";
import type { Loop } from "./evolve_fields.ts";
import { formatOf, isNumberOf, setNumber } from "./numbers.ts";
import { storerOf } from "./write.ts";

/** One written field, with all that the inner loop needs of it. */
interface Field {
  readonly ask: Source | undefined;
  readonly format: number;
  readonly offset: number;
  readonly store: Store;
  /** The constant, or the latest result. */
  value: unknown;
}

/** Records whose new fields wait in a buffer, each where it will lie among the others. */
interface Batch {
  readonly buffer: Region;
  readonly count: number;
  /** The record at the start of the buffer. */
  readonly lowest: number;
  done: number;
}

/**
 * The loop without generated code. The new fields of many records go to a buffer,
 * and the carried ones then follow a column at a time. It suits only steps that allocate and drop
 * nothing.
 */
export function batchLoop({ conversion: { written, dropped } }: Pass): Loop | undefined {
  const isSimple = written.codecs.every(({ plain, kind }) => plain && kind.store !== undefined);
  if (!isSimple || dropped.count > 0) return undefined;
  return (pass, count) => Scratch.with((scratch) => convertBatch(pass, count, scratch));
}

/** New for each batch: V8 writes a result to a young object more cheaply. */
function fieldsOf({ conversion: { written }, sources }: Pass): Field[] {
  return sources.map((source, at): Field => ({
    ask: typeof source === "function" ? source as Source : undefined,
    format: formatOf(written.codecs[at]),
    offset: written.offsets[at],
    store: storerOf(written.codecs[at]),
    value: source,
  }));
}

function convertBatch(pass: Pass, count: number, scratch: Scratch): void {
  const { conversion: { to, written }, direction, index } = pass;
  scratch.reserve(count * to.size);
  const lowest = direction > 0 ? index : index - count + 1;
  const batch = { buffer: scratch.memory, count, lowest, done: 0 };
  const fields = fieldsOf(pass);
  try {
    askAll(pass, batch, fields);
    // A callback may have reset the arena, and the pass could then never move on.
    pass.cell.heap.view;
    if (batch.done === count) return;
    pass.pending = Object.fromEntries(written.names.map((name, at) => [name, fields[at].value]));
  } finally {
    flush(pass, batch);
  }
}

/** Stops at a record whose results are not ordinary. */
function askAll(pass: Pass, batch: Batch, fields: Field[]): void {
  const { conversion: { from, to }, direction, firstIndex, index: first } = pass;
  const { buffer, buffer: { view }, count } = batch;
  const [oldStep, step] = [direction * from.size + 0, direction * to.size + 0];
  let [address, at] = [pass.addressOf(first), (first - batch.lowest) * to.size];
  for (let index = first; batch.done < count; batch.done++, index += direction) {
    const old = pass.show(index);
    let fits = true;
    for (let number = 0; number < fields.length; number++) {
      const field = fields[pass.asked = number];
      const { ask, format, offset } = field;
      const value = ask === undefined ? field.value : field.value = ask(old, firstIndex + index);
      if (isNumberOf(format, value)) setNumber(format, view, at + offset, value);
      else fits &&= field.store(buffer, at + offset, value);
    }
    pass.asked = NONE;
    if (!fits) return;
    if (!from.selfContained) pass.retire(address);
    address += oldStep;
    at += step;
  }
}

/** Finishes the records whose new fields are in the buffer. */
function flush(pass: Pass, { buffer, lowest, done }: Batch): void {
  const { conversion: { from, to, carried }, cell: { heap, address }, direction, index } = pass;
  if (done === 0 || heap.endedBy !== undefined) return;
  const first = direction > 0 ? index : index - done + 1;
  const offset = (first - lowest) * to.size;
  for (const { source, destination, size } of carried) {
    copyColumn(
      { memory: heap, address: pass.addressOf(first) + source, stride: from.size },
      { memory: buffer, address: offset + destination, stride: to.size },
      size,
      done,
    );
  }
  copyBytes(buffer, offset, heap, address + first * to.size, done * to.size);
  pass.done += done;
}

/** The same bytes of each of several records: where the first lies, and how far apart they are. */
interface Column {
  readonly memory: Region;
  readonly address: number;
  readonly stride: number;
}

/** Copies `size` bytes of each of `count` records, one word of them all at a time. */
function copyColumn(from: Column, to: Column, size: number, count: number): void {
  const input = from.memory.bytes(from.address, (count - 1) * from.stride + size);
  const output = to.memory.bytes(to.address, (count - 1) * to.stride + size);
  const isAligned = ((input.byteOffset | output.byteOffset | from.stride | to.stride) & 3) === 0;
  const words = isAligned ? Math.floor(size / 4) : 0;
  if (words > 0) copyWords(wordsOf(input), from.stride / 4, wordsOf(output), to.stride / 4, words);
  for (let offset = 4 * words; offset < size; offset++) {
    for (let source = offset, at = offset; source < input.length; source += from.stride) {
      output[at] = input[source];
      at += to.stride;
    }
  }
}

function wordsOf({ buffer, byteOffset, length }: Uint8Array): Int32Array {
  return new Int32Array(buffer, byteOffset, Math.floor(length / 4));
}

function copyWords(from: Int32Array, gap: number, to: Int32Array, step: number, words: number) {
  const { length } = from;
  for (let word = 0; word < words; word += 2) {
    // Two at a time, which halves the passes. An odd one out is copied twice.
    const next = Math.min(words - word - 1, 1);
    for (let source = word, at = word; source < length; source += gap, at += step) {
      to[at] = from[source];
      to[at + next] = from[source + next];
    }
  }
}
