// Mistakes that a maintainer could make. Each is [name, file under src/, text, its replacement].

const ALLOCATIONS = [
  [
    "evolve reallocates",
    "box/transform.ts",
    "const isInPlace = fitsExactly(old, layout);",
    "const isInPlace = false;",
  ],
  [
    "map reuses a block of another alignment",
    "box/transform.ts",
    "&& align === layout.align",
    "",
  ],
  [
    "a throwing callback leaks the block",
    "box/transform.ts",
    "throw freeAfter(error, old, [old]);",
    "throw error;",
  ],
  [
    "a throwing callback on plain data leaks the block",
    "fast/transform.ts",
    "throw freeAfter(error, cell, [cell]);",
    "throw error;",
  ],
  [
    "inner blocks leak when memory runs out",
    "engine/draft.ts",
    "allocated.reverse()",
    "allocated.slice(1).reverse()",
  ],
  [
    "a throwing clone leaks an inner block",
    "engine/clone.ts",
    "attempt(errors, () => freeBlock(context, destination, layout));",
    "",
  ],
  ["a collected slice is not shrunk", "box/vec/adding.ts", "list.shrink(call);", ""],
  ["a Vec triples", "box/vec/list.ts", "2 * this.capacity", "3 * this.capacity"],
];

const DROPS = [
  [
    "fields drop last to first",
    "ownership/drop.ts",
    "const index = top.index++;",
    "const index = parts.count - ++top.index;",
  ],
  [
    "a block is freed before its value drops",
    "ownership/drop.ts",
    "dropFrames(cell, frame(undefined, cell.codec.alone, memory, cell.address, cell.layout), errors);",
    "freeBlock(cell, cell.address, cell.layout); dropValue(cell, cell.codec, memory, cell.address, errors);",
  ],
  [
    "a throwing destructor stops the drop",
    "ownership/drop.ts",
    "errors.push(error);",
    "errors.push(error); return;",
  ],
  [
    "the first of two errors is lost",
    "memory/errors.ts",
    "errors.reduce(",
    "errors.slice(-1).reduce(",
  ],
  ["a moved handle stays alive", "engine/transfers.ts", "cell.end(call);", ""],
  [
    "an iterator drops what it has already given out",
    "box/into_iter.ts",
    "cell.address + this.#front * element.size",
    "cell.address",
  ],
  [
    "a half-cloned struct drops first to last",
    "engine/clone.ts",
    'parts.style === "run" ? step : finished - 1 - step',
    "step",
  ],
  [
    "a failed EvolveSlice leaks the elements already evolved",
    "evolve/evolve_elements.ts",
    "dropRun(cell, to, address, index, errors);",
    "",
  ],
];

const LAYOUTS = [
  [
    "a struct has no padding at its end",
    "layout/repr.ts",
    "size: alignUp(end, align), align, offsets",
    "size: end, align, offsets",
  ],
  ["packing is ignored", "layout/repr.ts", "Math.min(field.align, packed)", "field.align"],
  [
    "a union's size is not rounded up",
    "layout/repr.ts",
    "size: alignUp(size, align), align }",
    "size, align }",
  ],
  [
    "a union takes its last field's alignment",
    "layout/repr.ts",
    "align = Math.max(align, layout.align);",
    "align = layout.align;",
  ],
];

/** `offsetOf` does not show these, so only the bytes of a value can. */
const INNER_LAYOUTS = [
  [
    "a bitfield cannot fill its last byte",
    "layout/repr.ts",
    "bits <= 8 * size",
    "bits < 8 * size",
  ],
  [
    "a repr(C) enum's fields lie over its tag",
    "layout/repr.ts",
    "isC ? alignUp(tag.size,",
    "isC ? alignUp(0,",
  ],
];

const RECORD = "yield* plan.history.record();";
const COMMIT = "yield* commit(run, plan, guards);";

const COMMITS = [
  [
    "a failed run is committed",
    "migrate/runner/run.ts",
    "quietly(() => engine.connection.rollback())",
    "quietly(() => engine.connection.commit())",
  ],
  [
    "a dry run is committed",
    "migrate/runner/run.ts",
    "if (!dryRun) yield* wait(",
    "if (true) yield* wait(",
  ],
  ["a run is not recorded", "migrate/runner/run.ts", RECORD, ""],
  [
    "the last applied migration runs again",
    "migrate/history/status.ts",
    "entries.slice(version,",
    "entries.slice(Math.max(version - 1, 0),",
  ],
];

const LATE_RECORD = [
  "the version is written after the commit",
  "migrate/runner/run.ts",
  `${RECORD} ${COMMIT}`,
  `${COMMIT} ${RECORD}`,
];

/** Each property, as its file and a part of its name, with the faults that it must catch. */
export const PROPERTIES = [
  ["tests/model/generated_test.ts", "native64 Heap", [...ALLOCATIONS, ...DROPS, ...INNER_LAYOUTS]],
  ["tests/descriptors/layouts_test.ts", "match the interpreter", LAYOUTS],
  ["tests/migrate/model_test.ts", "agrees with its model", COMMITS],
  ["tests/migrate/interrupted_test.ts", "at any one request", [LATE_RECORD]],
];
