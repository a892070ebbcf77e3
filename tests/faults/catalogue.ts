// Mistakes that a maintainer could make, under the property test that must catch each of them.
import { fault } from "./fault.ts";
import { OWNERSHIP_FAULTS } from "./ownership_faults.ts";

const LAYOUTS = [
  fault("a struct has no tail padding", "layout/repr.ts", "size: alignUp(end, align)", "size: end"),
  fault(
    "packed(n) is taken for packed(1)",
    "layout/repr.ts",
    "Math.min(field.align, packed)",
    "packed === Infinity ? field.align : 1",
  ),
  fault("a union's size is not rounded up", "layout/repr.ts", "size: alignUp(size, align)", "size"),
];

const BYTES = [
  fault(
    "an option's value lies right after its tag, unaligned",
    "types/option.ts",
    "layout?.offsets[1][0] ?? 0",
    "layout ? 1 : 0",
  ),
  fault("toBytes copies the padding", "engine/bytes.ts", "(kind.traits & PADDED) === 0", "true"),
  fault(
    "a leading byte-order mark is lost",
    "types/shared/utf8.ts",
    "ignoreBOM: true",
    "ignoreBOM: false",
  ),
  fault(
    "a longer slice sorts before its prefix",
    "engine/compare.ts",
    "index < parts.count ? 1 : 0",
    "index < parts.count ? 0 : 1",
  ),
  fault(
    "newZeroed trusts fresh memory to be zero",
    "box/uninit.ts",
    "if (isZeroed) zeroBytes(",
    "if (false) zeroBytes(",
  ),
  fault(
    "generated code skips the range check",
    "types/shared/scalar.ts",
    '=== "${type}" && ${condition}`',
    '=== "${type}"`',
  ),
];

// Random programs seldom run out of memory at just this point.
const STRINGS = [
  fault(
    "generated code leaks a string when the next block gets no memory",
    "engine/emit_allocation.ts",
    "of made.toReversed()",
    "of made.slice(1).toReversed()",
  ),
];

const FALLBACK = [
  fault(
    "a fallback setter forgets the field's offset",
    "views/record_view.ts",
    "assign(lease, field, address + at, value, path)",
    "assign(lease, field, address, value, path)",
  ),
];

const ALLOCATORS = [
  fault(
    "a Heap loses its contents when it grows",
    "memory/heap.ts",
    "this.memory.bytes(0, this.#top * GRANULE)",
    "this.memory.bytes(0, (this.#top - 1) * GRANULE)",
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

const MIGRATIONS = [
  fault(
    "a failed run is committed",
    "migrate/run.ts",
    "yield* quietly(() => engine.connection.rollback()); throw withProgress",
    "yield* quietly(() => engine.connection.commit()); throw withProgress",
  ),
  fault(
    "a dry run is committed",
    "migrate/run.ts",
    "settings.dryRun ? rehearseCommit(engine) : commit(engine, plan)",
    "commit(engine, plan)",
  ),
  fault(
    "the last applied migration runs again",
    "migrate/plan.ts",
    "entries.slice(state.version,",
    "entries.slice(Math.max(state.version - 1, 0),",
  ),
  fault(
    "an edited migration goes unnoticed",
    "migrate/plan.ts",
    "state.history && findConflict(entries, state.history, dialect)",
    "undefined",
  ),
];

const INTERRUPTIONS = [
  fault(
    "the version is bumped after the commit",
    "migrate/run.ts",
    "yield* ledger.record(report.to); yield* settings.dryRun ? rehearseCommit(engine) : commit(engine, plan);",
    "yield* settings.dryRun ? rehearseCommit(engine) : commit(engine, plan); if (!settings.dryRun) yield* ledger.record(report.to);",
  ),
];

export const CATALOGUE = {
  "tests/model/generated_test.ts": [...OWNERSHIP_FAULTS, ...BYTES],
  "tests/box/strings_test.ts": STRINGS,
  "tests/model/fallback_test.ts": FALLBACK,
  "tests/model/layouts_test.ts": LAYOUTS,
  "tests/model/allocators_test.ts": ALLOCATORS,
  "tests/migrate/model_test.ts": MIGRATIONS,
  "tests/model/interrupted_migration_test.ts": INTERRUPTIONS,
};
