import type { Codec } from "../codec/codec.ts";
import type { Place } from "../codec/place.ts";
import type { Cell } from "../ownership/cell.ts";
import { overwrite } from "./assign.ts";
import { cloneValue, type Cloning } from "./clone.ts";
import { Draft } from "./draft.ts";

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

/** The inner pairs, where Rust's `clone_from` passes the job down. */
function* innerPairs({ cell, address, original }: Pair): Generator<Pair> {
  const { allocator, heap, codec, memory } = original;
  if (codec.kind.pointee !== undefined) {
    const child = cell.child(address, codec);
    const pointee = codec.kind.pointee(memory, original.address, heap);
    const inner = { allocator, heap, memory: heap, ...pointee };
    yield { cell: child, address: child.address, original: inner };
    return;
  }
  const parts = codec.kind.parts!(memory, original.address);
  for (let index = 0; index < parts.count; index++) {
    const offset = parts.offset(index);
    const inner = { allocator, heap, memory, address: original.address + offset };
    yield { cell, address: address + offset, original: { ...inner, codec: parts.codec(index) } };
  }
}

function passesDown({ cell, address, original }: Pair): boolean {
  const { plain, kind, type } = original.codec;
  if (plain) return false;
  const memory = cell.open();
  if (kind.pointee !== undefined) {
    const theirs = kind.pointee(original.memory, original.address, original.heap);
    return reusesBlock(kind.pointee(memory, address, cell.heap).codec, theirs.codec);
  }
  const { form } = type.recipe;
  if (form !== "option") return form === "array" || form === "slice";
  return kind.parts!(memory, address).count === 1 &&
    kind.parts!(original.memory, original.address).count === 1;
}

/** `*old = original.clone()`. */
export function cloneOver(cloning: Cloning, { cell, address, original }: Pair): void {
  const { codec } = original;
  const draft = new Draft(cloning.call, cell);
  try {
    cloneValue(cloning, original, draft.memory, draft.reserve(codec.size));
    overwrite(draft, cell, codec, address);
  } finally {
    draft.scratch.giveBack();
  }
}

/** Rust's `clone_from`: it keeps the blocks that boxes, arrays, slices and options already have. */
export function cloneFrom(cloning: Cloning, first: Pair): void {
  const stack: Iterator<Pair>[] = [[first].values()];
  while (stack.length > 0) {
    const { done, value: pair } = stack[stack.length - 1].next();
    if (done) stack.pop();
    else if (passesDown(pair)) stack.push(innerPairs(pair));
    else cloneOver(cloning, pair);
  }
}
