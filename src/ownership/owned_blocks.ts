import type { Codec } from "../codec/codec.ts";
import { TIED } from "../codec/kind.ts";
import type { Block } from "../codec/place.ts";
import type { Region } from "../memory/memory.ts";

function addPointees(codec: Codec, memory: Region, address: number, found: Block[]): void {
  const { kind } = codec;
  if ((kind.traits & TIED) === 0) return;
  if (kind.pointee !== undefined) found.push(kind.pointee(memory, address));
  const parts = kind.parts?.(memory, address);
  for (let index = 0; parts !== undefined && index < parts.count; index++) {
    addPointees(parts.codec(index), memory, address + parts.offset(index), found);
  }
}

/** A block and all that it owns. Each is yielded before its bytes are read. */
export function* blocksOf(root: Block, memory: Region): Generator<Block> {
  const pending = [root];
  for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
    if (block.layout.size === 0) continue;
    yield block;
    addPointees(block.codec, memory, block.address, pending);
  }
}

/** The blocks that a value owns, without the one that it lies in. */
export function* blocksOwned(codec: Codec, memory: Region, address: number): Generator<Block> {
  const pointees: Block[] = [];
  addPointees(codec, memory, address, pointees);
  for (const pointee of pointees) yield* blocksOf(pointee, memory);
}
