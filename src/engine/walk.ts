import type { Parts } from "../codec/codec.ts";
import type { Block, Place } from "../codec/place.ts";

/** A recursive function that yields each call to itself, so that a long list costs no call stack. */
export type Walk = Generator<Walk, void>;

export function walk(first: Walk): void {
  const stack = [first];
  while (stack.length > 0) {
    const { value: inner } = stack[stack.length - 1].next();
    if (inner) stack.push(inner);
    else stack.pop();
  }
}

/** One of the `parts` that lie inside a value. */
export function partOf(whole: Place, parts: Parts, index: number): Place {
  const { allocator, heap, memory } = whole;
  const address = whole.address + parts.offset(index);
  return { allocator, heap, memory, address, codec: parts.codec(index) };
}

/** The value that a pointer owns, and its block. */
export function pointeeOf({ allocator, heap, memory, address, codec }: Place): Place & Block {
  return { allocator, heap, memory: heap, ...codec.kind.pointee!(memory, address, heap) };
}
