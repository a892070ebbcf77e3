import type { Parts } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import {
  allocateBlock,
  type AllocContext,
  freeBlock,
  NO_BLOCK,
  type Place,
} from "../codec/place.ts";
import type { Layout } from "../layout/layout.ts";
import { attempt, combine } from "../memory/errors.ts";
import { copyBytes, type Region } from "../memory/memory.ts";
import { Cell, nextGeneration } from "../ownership/cell.ts";
import { dropValue } from "../ownership/drop.ts";
import { copyTo, runCallback } from "./callback.ts";
import { plainMove } from "./take.ts";

/** One clone: who asks for it, who owns the original, and where the copy's boxes go. */
export interface Cloning {
  readonly call: string;
  readonly owner: Cell;
  readonly into: AllocContext;
}

interface Frame {
  readonly parts: Parts;
  readonly from: Region;
  readonly source: number;
  readonly to: Region;
  readonly destination: number;
  /** The block that was allocated for these parts. */
  readonly layout: Layout;
  /** The part being cloned. Those before it are finished. */
  index: number;
}

/** A lazy type may unfold without end. Past this, each part is checked when it is cloned. */
const MOST_TYPES = 2000;

const cloneable = new WeakSet<Descriptor>();

/** Refuses, as the compiler would, a type that could hold something with no `Clone`. */
export function checkCloneable(root: Descriptor): void {
  if (cloneable.has(root)) return;
  const reached = new Set([root.resolved]);
  for (const type of reached) {
    if (reached.size > MOST_TYPES) break;
    const { uncloneable, form } = type.recipe;
    if (form === "ref") continue;
    if (uncloneable !== undefined) throw new TypeError(`Cannot clone ${root.name}: ${uncloneable}`);
    for (const child of type.children) reached.add(child.resolved);
  }
  cloneable.add(root);
}

/** Copies a value's bytes, then gives the copy its own of everything that the value owns. */
export function cloneValue(cloning: Cloning, original: Place, to: Region, destination: number) {
  const { codec, memory: from, address: source } = original;
  copyBytes(from, source, to, destination, codec.size);
  if (codec.plain) return;
  const stack: Frame[] = [
    { parts: codec.alone, from, source, to, destination, layout: NO_BLOCK, index: -1 },
  ];
  try {
    while (stack.length > 0) {
      const top = stack[stack.length - 1];
      if (++top.index === top.parts.count) stack.pop();
      else clonePart(cloning, top, stack);
    }
  } catch (error) {
    throw unwind(cloning.into, stack, error);
  }
}

function clonePart({ call, owner, into }: Cloning, top: Frame, stack: Frame[]): void {
  const { parts, index, from, to } = top;
  const codec = parts.codec(index);
  if (codec.plain) return;
  const { kind } = codec;
  const source = top.source + parts.offset(index);
  const destination = top.destination + parts.offset(index);
  if (kind.pointee !== undefined) {
    const { address, codec, layout } = kind.pointee(from, source, owner.heap);
    const copy = allocateBlock(into.allocator, layout, codec);
    const ends = { from: owner.heap, source: address, to: into.heap, destination: copy };
    stack.push({ parts: codec.alone, ...ends, layout, index: -1 });
    copyBytes(owner.heap, address, into.heap, copy, codec.size);
    kind.point!(to, destination, copy, codec);
  } else if (kind.duplicate !== undefined) {
    const { allocator, heap } = owner;
    checkCloneable(codec.type);
    const original = Cell.lending({ allocator, heap, memory: from, address: source, codec }, owner);
    try {
      runCallback(
        { call, context: into, codec, fallible: false, generation: nextGeneration() },
        plainMove(undefined),
        () => kind.duplicate!(original, source, into),
        copyTo(to, destination, codec),
      );
    } finally {
      // Not before: the hook's result may hold views of the original.
      original.end("the end of its clone hook");
    }
  } else if (kind.parts !== undefined) {
    const inner = kind.parts(from, source);
    stack.push({ parts: inner, from, source, to, destination, layout: NO_BLOCK, index: -1 });
  } else checkCloneable(codec.type);
}

/** As Rust does: elements go first to last, and fields, being temporaries, last to first. */
function unwind(context: AllocContext, stack: Frame[], error: unknown): unknown {
  const errors = [error];
  for (const { parts, to, destination, layout, index: finished } of stack.reverse()) {
    for (let step = 0; step < finished; step++) {
      const index = parts.style === "run" ? step : finished - 1 - step;
      dropValue(context, parts.codec(index), to, destination + parts.offset(index), errors);
    }
    attempt(errors, () => freeBlock(context, destination, layout));
  }
  return combine(errors);
}
