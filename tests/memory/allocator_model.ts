// Random calls on a bare allocator. The model is a list of blocks, each filled with its own pattern.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { AllocError } from "../../mod.ts";
import { around, weighted } from "../support/property.ts";
import { assertMentions } from "../support/wording.ts";

const size = weighted(
  [10, fc.integer({ min: 1, max: 80 })],
  // A granule, a short copy, the largest bin, an arena's first chunk and a heap's first buffer.
  [3, around(16, 128, 256, 512, 4080)],
  [6, fc.integer({ min: 1, max: 1500 })],
  [1, fc.integer({ min: 1, max: 70_000 })],
);
const align = fc.constantFrom(1, 2, 4, 8, 8, 16, 16, 32, 64, 256, 4096);

/** A period of 251 bytes, so that contents shifted by a power of two do not match. */
const PATTERN = new Uint8Array(71_000).map((_, at) => 1 + at % 251);

export function callsArbitrary(...extraOps) {
  const op = fc.constantFrom(
    ...Array(5).fill(["allocate", "allocate", "free", "resize"]).flat(),
    "free",
    ...extraOps,
  );
  return fc.array(fc.record({ op, size, align, index: fc.nat(50) }), {
    maxLength: 80,
    size: "max",
  });
}

/**
 * Whether a heap with these blocks has no gap that it must find for one more. Its lists are by
 * size class, so it may pass over a gap that is less than an eighth larger than the block.
 */
export function heapIsFull(limit, { size, align }, blocks) {
  const inGranules = (bytes) => 16 * Math.ceil(bytes / 16);
  const padded = inGranules(size) + Math.max(align - 16, 0);
  let end = 16;
  for (const block of blocks.toSorted((a, b) => a.address - b.address)) {
    if (block.address - end >= (padded <= 256 ? padded : padded * 9 / 8)) return false;
    end = block.address + inGranules(block.size);
  }
  return Math.ceil(end / align) * align + inGranules(size) > 16 + limit;
}

export class AllocatorModel {
  blocks = [];
  refusals = 0;
  #patterns = 0;

  /** `excuses(layout, blocks)` says whether the allocator may refuse a block, and by default no. */
  constructor(allocator, excuses = () => false) {
    this.allocator = allocator;
    this.excuses = excuses;
  }

  /** Makes one call, and checks every block afterwards. An `AllocError` needs a cause, and changes nothing. */
  run({ op, size, align, index }) {
    const block = this.blocks[index % this.blocks.length];
    try {
      if (op === "reset") this.#reset();
      else if (op === "allocate" || !block) this.#allocate(size, align);
      else if (op === "free") this.free(block);
      else this.#resize(block, size);
    } catch (error) {
      if (!(error instanceof AllocError)) throw error;
      const layout = { size, align: op === "resize" && block ? block.align : align };
      assert.deepEqual(error.layout, layout);
      assertMentions(error.message, `${size} bytes aligned to ${layout.align}: `, " ");
      assert.ok(this.excuses(layout, this.blocks), `There was room: ${error.message}`);
      this.refusals++;
    }
    this.#check();
  }

  free(block) {
    this.blocks.splice(this.blocks.indexOf(block), 1);
    this.allocator.deallocate(block.address, block.size, block.align);
  }

  #reset() {
    this.allocator.reset();
    this.blocks = [];
  }

  #allocate(size, align) {
    const block = { address: this.allocator.allocate(size, align), size, align };
    this.blocks.push(block);
    this.#fill(block);
  }

  #resize(block, size) {
    block.address = this.allocator.reallocate(block.address, block.size, block.align, size);
    this.#assertHolds(block, Math.min(size, block.size));
    block.size = size;
    this.#fill(block);
  }

  #fill(block) {
    const start = ++this.#patterns;
    block.contents = PATTERN.subarray(start % 251, start % 251 + block.size);
    this.allocator.memory.bytes(block.address, block.size).set(block.contents);
  }

  #assertHolds({ address, contents }, size) {
    const found = this.allocator.memory.bytes(address, size);
    assert.equal(
      Buffer.compare(found, contents.subarray(0, size)),
      0,
      `${address} lost its contents`,
    );
  }

  #check() {
    let end = 1;
    for (const block of this.blocks.toSorted((a, b) => a.address - b.address)) {
      assert.equal(block.address % block.align, 0, `${block.address} is misaligned`);
      assert.ok(block.address >= end, `${block.address} is null or inside another block`);
      this.#assertHolds(block, block.size);
      end = block.address + block.size;
    }
  }
}
