// Faults that show only at a boundary, past a threshold, or in how long something takes.
import { fault } from "./fault.ts";

const VALUES = [
  fault(
    "generated code cuts an array that is too long short",
    "types/shared/elements.ts",
    "${value}.length === ${this.meta}",
    "${value}.length >= ${this.meta}",
  ),
  fault(
    "a large negative f32 becomes -Infinity",
    "types/shared/primitives.ts",
    "(Math.abs(${v}) < ${F32_OVERFLOW}",
    "(${v} < ${F32_OVERFLOW}",
  ),
  fault(
    "U+0800 is counted as two bytes",
    "types/shared/utf8.ts",
    "code < 0x800 ? 1 : 2",
    "code <= 0x800 ? 1 : 2",
  ),
  fault(
    "an evolve skips the element after each batch",
    "evolve/evolve_loop.ts",
    "progress.index = i;",
    "progress.index = i === end && i % 512 === 0 ? i + 1 : i;",
  ),
  fault(
    "any object passes for a callback's ok()",
    "engine/callback.ts",
    "if (ok === true || ok === false) return",
    "if (ok !== undefined) return",
  ),
  fault(
    "a new box is always given a cell",
    "box/generate_new.ts",
    "const parts = codec.selfContained",
    "const parts = false",
  ),
  fault(
    "an assignment of a string always goes through a draft",
    "engine/assigner.ts",
    "generateExchange(codec) ?? (() => false)",
    "() => false",
  ),
  fault(
    "a plain value is never boxed by generated code",
    "types/shared/pointer.ts",
    "if (!pointee.plain || !isGenerated(pointee)",
    "if (pointee.plain || !isGenerated(pointee)",
  ),
  fault(
    "a string is freed by the general walk",
    "ownership/free_pointees.ts",
    "if (!mayGenerate() ||",
    "if (true ||",
  ),
  fault(
    "a box without a cell outlives its arena",
    "box/light_pointer.ts",
    'this["~address"] > 0 && cache.home.current !== undefined ? cache',
    'this["~address"] > 0 ? cache',
  ),
];

const FALLBACK = [
  fault(
    "a struct of scalars has no short cut without generated code",
    "types/shared/scalar_record.ts",
    "if (!codecs.every(scalarOf)) return {};",
    "return {};",
  ),
  fault(
    "an evolve has no loop without generated code",
    "evolve/evolve_loop.ts",
    "return sharedLoop(from, to, fallible, length > BATCH);",
    "return undefined;",
  ),
];

const ALLOCATORS = [
  fault(
    "a full Heap overlooks what lies in its bins",
    "memory/heap.ts",
    "(size > LARGEST_BINNED || !this.#hasRoom(this.#top + padded))",
    "size > LARGEST_BINNED",
  ),
  fault(
    "a Bump gives up when its parent refuses a doubled chunk",
    "memory/bump.ts",
    "if (size === needed || !(error instanceof AllocError)) throw error;",
    "throw error;",
  ),
  fault(
    "an arena keeps the chunks that its parent's reset took back",
    "memory/bump.ts",
    "regionOf(this).subscribe(() => this.#forgetChunks());",
    ";",
  ),
];

const HISTORY = [
  fault(
    "the history loses a row between two batches",
    "migrate/history/write.ts",
    "first += ROWS_PER_INSERT",
    "first += ROWS_PER_INSERT + 1",
  ),
  fault(
    "an entry from before the history gets the time of a later run",
    "migrate/history/write.ts",
    "entry.index < this.#state.version ? null : now",
    "now",
  ),
  fault(
    "a run goes on between commits as if no other runner had",
    "migrate/runner/plan.ts",
    "(yield* readVersion(engine)) !== rest.version",
    "false",
  ),
];

export const BOUNDARY_FAULTS = {
  "tests/model/values_test.ts": VALUES,
  "tests/model/values_fallback_test.ts": FALLBACK,
  "tests/model/allocators_test.ts": ALLOCATORS,
  "tests/model/migrations/history_test.ts": HISTORY,
  "tests/model/migrations/schemas_test.ts": [
    fault(
      "one old orphan excuses any number of new ones with its key",
      "migrate/sqlite/schema/orphans.ts",
      "return orphans.count > old ?",
      "return old === 0 ?",
    ),
  ],
  "tests/model/migrations/statements_test.ts": [
    fault(
      "END is not known for a COMMIT",
      "migrate/sqlite/classify.ts",
      "/^(COMMIT|END)(",
      "/^(COMMIT)(",
    ),
  ],
};
