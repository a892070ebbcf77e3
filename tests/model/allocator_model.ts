// Random calls on a bare allocator. The model is a list of blocks, each filled with its own pattern.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { AllocError } from "../../mod.ts";

const size = fc.oneof(
  { weight: 6, arbitrary: fc.integer({ min: 1, max: 80 }) },
  { weight: 3, arbitrary: fc.integer({ min: 1, max: 1500 }) },
  { weight: 1, arbitrary: fc.integer({ min: 1, max: 70_000 }) },
);
const align = fc.constantFrom(1, 2, 4, 8, 8, 16, 16, 32, 64, 256, 4096);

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

export class AllocatorModel {
  blocks = [];
  refusals = 0;
  #patterns = 0;

  constructor(allocator) {
    this.allocator = allocator;
  }

  /** Makes one call, and checks every block afterwards. An `AllocError` must change nothing. */
  run({ op, size, align, index }) {
    const block = this.blocks[index % this.blocks.length];
    try {
      if (op === "reset") this.#reset();
      else if (op === "allocate" || !block) this.#allocate(size, align);
      else if (op === "free") this.free(block);
      else this.#resize(block, size);
    } catch (error) {
      if (!(error instanceof AllocError)) throw error;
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

  /** A period of 251 bytes, so that contents shifted by a power of two do not match. */
  #fill(block) {
    const start = ++this.#patterns;
    block.contents = new Uint8Array(block.size).map((_, at) => 1 + (start + at) % 251);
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
