import { fault } from "./fault.ts";

const FALLBACK = [
  fault(
    "a fallback setter forgets the field's offset",
    "views/shared_record_view.ts",
    'address = this["~view.address"] + at;',
    'address = this["~view.address"];',
  ),
];

const ALLOCATORS = [
  fault(
    "a Heap loses its contents when it grows",
    "memory/heap.ts",
    "const used = this.#top * GRANULE;",
    "const used = (this.#top - 1) * GRANULE;",
  ),
  fault(
    "a Heap never joins a freed block to the run after it",
    "memory/heap.ts",
    "const after = this.#free.lengthFrom(end);",
    "const after = 0;",
  ),
  fault(
    "a Heap ignores alignments above 16",
    "memory/heap.ts",
    "step === 1 ? first : alignUp(first, step)",
    "first",
  ),
  fault(
    "a dropped box pushes another block out of its bin",
    "memory/bin.ts",
    "if (this.#newest !== 0) return false;",
    "",
  ),
  fault(
    "a Heap at its limit forgets its bins",
    "memory/heap.ts",
    "this.#emptyBins();",
    "",
  ),
  fault(
    "a Bump aligns a block to below its chunk",
    "memory/bump.ts",
    "if (address >= this.#floor) return",
    "return",
  ),
  fault(
    "a Bump's reset keeps the oldest chunk",
    "memory/bump.ts",
    "this.#chunks.pop()",
    "this.#chunks.shift()",
  ),
];

export default {
  "tests/model/fallback_test.ts": FALLBACK,
  "tests/model/allocators_test.ts": ALLOCATORS,
};
