import type { Codec, Parts } from "../codec/codec.ts";
import { type Descriptor, typesWithin } from "../codec/descriptor.ts";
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
import { Cell, cellBehind, nextGeneration } from "../ownership/cell.ts";
import { dropValue } from "../ownership/drop.ts";
import { overwrite } from "./assign.ts";
import { adoptValue } from "./callback.ts";
import { Scratch } from "./scratch.ts";
import { partOf, pointeeOf, type Walk, walk } from "./walk.ts";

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

const cloneable = new WeakSet<Descriptor>();

/** Refuses, as the compiler would, a type that could hold something with no `Clone`. */
export function checkCloneable(root: Descriptor): void {
  if (cloneable.has(root)) return;
  const reason = typesWithin(root).find(({ recipe }) => recipe.uncloneable)?.recipe.uncloneable;
  if (reason !== undefined) throw new TypeError(`Cannot clone ${root.name}: ${reason}`);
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
    const { address, codec } = kind.pointee(from, source, owner.heap);
    // The clone of a `Vec` has no room to spare.
    const layout = kind.layoutFor!(codec);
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
      adoptValue(
        { call, context: into, codec, generation: nextGeneration() },
        () => kind.duplicate!(original, source, into),
        (built) => copyBytes(built, 0, to, destination, codec.size),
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

/** A value to be overwritten, and the one to clone over it. */
interface Pair {
  readonly cell: Cell;
  readonly address: number;
  readonly original: Place;
}

/** Whether Rust's `clone_from` on a box of this reuses the block. */
export function reusesBlock(old: Codec, original: Codec): boolean {
  const { type, kind } = old;
  return type.sized || (type.recipe.form === "slice" && kind.meta === original.kind.meta);
}

/** `Vec::clone_from`: it drops the surplus, clones onto the rest, and then adds what is missing. */
function* cloneIntoList(cloning: Cloning, { cell, address, original }: Pair): Walk {
  const theirs = pointeeOf(original);
  const length = theirs.codec.kind.meta!;
  const list = original.codec.kind.reuse!(cell, address, original.codec);
  const { element: codec } = list;
  const source = (at: number) => ({ ...theirs, address: theirs.address + at * codec.size, codec });
  list.truncate(cloning.call, length);
  if (codec.plain) {
    list.growTo(cloning.call, length);
    copyBytes(theirs.heap, theirs.address, cell.heap, list.addressOf(0), theirs.codec.size);
    return list.setLength(length);
  }
  for (let index = 0; index < list.length; index++) {
    const old = { cell: cellBehind(list.lease), address: list.addressOf(index) };
    yield cloneInPlace(cloning, { ...old, original: source(index) });
  }
  list.growTo(cloning.call, length);
  for (let index = list.length; index < length; index++) {
    cloneValue(cloning, source(index), cell.heap, list.addressOf(index));
    list.setLength(index + 1);
  }
}

/** Whether Rust's `clone_from` passes the job down to the parts, or to the pointee. */
function passesDown({ cell, address, original }: Pair): boolean {
  const { plain, kind, type: { recipe: { form } } } = original.codec;
  if (plain) return false;
  const memory = cell.open();
  if (kind.pointee !== undefined) {
    return reusesBlock(kind.pointee(memory, address, cell.heap).codec, pointeeOf(original).codec);
  }
  if (form !== "option") return form === "array" || form === "slice";
  return kind.parts!(memory, address).count === 1 &&
    kind.parts!(original.memory, original.address).count === 1;
}

function* cloneInPlace(cloning: Cloning, pair: Pair): Walk {
  const { cell, address, original, original: { codec } } = pair;
  if (codec.kind.reuse !== undefined) return yield cloneIntoList(cloning, pair);
  if (!passesDown(pair)) return cloneOver(cloning, pair);
  if (codec.kind.pointee !== undefined) {
    const child = cell.child(address, codec);
    const pointees = { cell: child, address: child.address, original: pointeeOf(original) };
    return yield cloneInPlace(cloning, pointees);
  }
  const parts = codec.kind.parts!(original.memory, original.address);
  for (let index = 0; index < parts.count; index++) {
    const part = partOf(original, parts, index);
    yield cloneInPlace(cloning, { cell, address: address + parts.offset(index), original: part });
  }
}

/** `*old = original.clone()`. */
export function cloneOver(cloning: Cloning, { cell, address, original }: Pair): void {
  const { codec } = original;
  Scratch.with((scratch) => {
    cloneValue(cloning, original, scratch.memory, scratch.reserve(codec.size));
    overwrite(cloning.call, { lease: cell, codec, address }, scratch);
  });
}

/** Rust's `clone_from`: it keeps the blocks that boxes, arrays, slices and options already have. */
export function cloneFrom(cloning: Cloning, pair: Pair): void {
  walk(cloneInPlace(cloning, pair));
}
