import { fault } from "./fault.ts";

const DROPPING = [
  fault(
    "fields drop last to first",
    "ownership/drop.ts",
    "const index = top.index++;",
    "const index = parts.count - ++top.index;",
  ),
  fault(
    "a block is freed before its value drops",
    "ownership/drop.ts",
    "dropFrames(cell, frame(undefined, cell.codec.alone, memory, cell.address, cell.layout), errors);",
    "freeBlock(cell, cell.address, cell.layout); dropValue(cell, cell.codec, memory, cell.address, errors);",
  ),
  fault(
    "a throwing destructor stops the drop",
    "ownership/drop.ts",
    "errors.push(error);",
    "errors.push(error); return;",
  ),
  fault(
    "the first of two errors is lost",
    "memory/errors.ts",
    "errors.reduce(",
    "errors.slice(-1).reduce(",
  ),
  fault(
    "an iterator drops what it has already given out",
    "box/into_iter.ts",
    "cell.address + this.#front * element.size",
    "cell.address",
  ),
];

const WRITING = [
  fault(
    "inner blocks leak when memory runs out",
    "engine/draft.ts",
    "while (this.#allocated > 0)",
    "while (this.#allocated > 1)",
  ),
  fault("a moved handle stays alive", "engine/draft.ts", "cell.end(this.call);", ""),
  fault(
    "a box from another allocator is moved in",
    "engine/draft.ts",
    "cell.allocator !== allocator &&",
    "false &&",
  ),
  fault("a collected slice is not shrunk", "box/collect.ts", "list.shrink(call);", ""),
  fault(
    "a throwing iterator leaks what was collected",
    "box/vec/adding.ts",
    "dropRun(cell, element, list.addressOf(length), end - length, errors);",
    "",
  ),
];

const VIEWS = [
  fault(
    "a view outlives the pointer that it went through",
    "engine/assign.ts",
    "cellBehind(lease).endChildren(address, codec.size, draft.call);",
    ";",
  ),
  fault("a view reads another variant", "views/variant_lease.ts", "tag === this.#tag", "true"),
  fault(
    "a destructor's view outlives it",
    "types/resource.ts",
    'cell.end("the end of its destructor");',
    "",
  ),
  fault("handles survive a Bump's reset", "memory/bump.ts", "this.#region?.end(call);", ""),
];

const CLONING = [
  fault(
    "a half-cloned struct drops first to last",
    "engine/clone.ts",
    'parts.style === "run" ? step : finished - 1 - step',
    "step",
  ),
  fault(
    "a throwing clone leaks an inner block",
    "engine/clone.ts",
    "attempt(errors, () => freeBlock(site, destination, layout));",
    "",
  ),
  fault(
    "cloneFrom does not recurse into arrays",
    "engine/clone_from.ts",
    'form === "array" || form === "slice"',
    'form === "slice"',
  ),
  fault("a clone hook can consume the original", "ownership/cell.ts", "root.lockedBy = call;", ""),
];

const EVOLVING = [
  fault(
    "evolve reallocates",
    "evolve/evolve_box.ts",
    "plan, f as () => unknown",
    "{ ...plan, size: plan.codecs[stage + 1].size }, f as () => unknown",
  ),
  fault(
    "an EvolveBox takes its first stage's alignment",
    "box/stages.ts",
    "return { size, align, stages: this",
    "return { size, align: codecs[0].align, stages: this",
  ),
  fault(
    "map reuses a block of another alignment",
    "box/transform.ts",
    "&& layout.align === cell.layout.align",
    "",
  ),
  fault(
    "a throwing callback leaks the block",
    "box/transform.ts",
    "throw abandon(old, error);",
    "throw error;",
  ),
  fault(
    "a throwing callback on plain data leaks the block",
    "box/transform.ts",
    "throw abandon(cell, error);",
    "throw error;",
  ),
  fault(
    "a handle inside an err is dropped",
    "engine/callback.ts",
    "return within(failure);",
    "return undefined;",
  ),
  fault(
    "a growing EvolveSlice overwrites elements not yet read",
    "evolve/evolve_elements.ts",
    "address + Math.max(to.size - from.size, 0) * length",
    "address",
  ),
  fault(
    "a failed EvolveSlice leaks the elements already evolved",
    "evolve/evolve_elements.ts",
    "dropRun(cell, to, address, index, errors);",
    "",
  ),
  fault(
    "the generated loop keeps the old stride",
    "evolve/evolve_loop.ts",
    'locate("destination", to)',
    'locate("destination", from)',
  ),
];

const SHORT_CUTS = [
  fault(
    "a box dropped before it has a cell stays alive",
    "box/light_pointer.ts",
    'this["~address"] = end;',
    "",
  ),
  fault(
    "a box with no cell is shown at address 0",
    "box/light_pointer.ts",
    '(cache.codec)(this.asLease(), this["~address"])',
    "(cache.codec)(this.asLease(), 0)",
  ),
  fault(
    "an evolving value's old strings are not freed",
    "box/transform.ts",
    "if (!cell.codec.plain) dropNow(",
    "if (false) dropNow(",
  ),
  fault(
    "the generated loop does not free the old strings",
    "evolve/evolve_loop.ts",
    "${freeStrings}",
    "",
  ),
];

export default {
  "tests/model/generated_test.ts": [
    ...SHORT_CUTS,
    ...DROPPING,
    ...WRITING,
    ...VIEWS,
    ...CLONING,
    ...EVOLVING,
  ],
};
