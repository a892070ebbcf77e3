import { fault } from "./fault.ts";

const LIST = "box/vec/list.ts";
const ADDING = "box/vec/adding.ts";
const REMOVING = "box/vec/removing.ts";
const REORDER = "views/slices/reorder.ts";
const FIELDS = "evolve/fields/evolve_fields.ts";

const GROWING = [
  fault("a Vec grows by too little", LIST, "2 * this.capacity", "this.capacity + 1"),
  fault("a Vec of bytes starts at four", LIST, "size === 1 ? 8", "size === 1 ? 4"),
  fault("a Vec's views outlive its block", "box/refit.ts", "cell.moves.cutAll();", ""),
  fault("a Vec's elements outlive its arena", "memory/memory.ts", "this.isSteady = UNMET;", ""),
  fault(
    "a view of a Vec's element misses a move",
    "views/slices/element_lease.ts",
    "`this.since === ${now}`",
    '"true"',
  ),
  fault(
    "a Vec's search by key compares the wrong way round",
    "engine/sort_order.ts",
    "comparable(call, key, index), other)",
    "other, comparable(call, key, index))",
  ),
  fault("a realigned block is not freed", "box/refit.ts", "freeBlock(cell, address, old);", ""),
  fault("a Vec's insert leaves shifted views alive", ADDING, "list.cut(call, index);", ""),
  fault(
    "a Vec's generated push overruns a full block",
    "box/vec/specialize.ts",
    "n === list.capacity",
    "n > list.capacity",
  ),
  fault(
    "a Vec's swapRemove leaves the removed element's view alive",
    REMOVING,
    "noteMoved(call, list, index, 1);",
    "",
  ),
  fault(
    "a Vec's retain leaves a gap after a throw",
    REMOVING,
    "list.shift(seen, kept, length - seen);",
    "{}",
  ),
  fault(
    "a Vec's retain goes on after a destructor throws",
    REMOVING,
    "seen < length && errors.length === 0",
    "seen < length",
  ),
  fault(
    "a Vec's cut ends one view too few",
    "ownership/moves.ts",
    "this.#lowestCutSince(since) <= address",
    "this.#lowestCutSince(since) < address",
  ),
  fault(
    "a Vec is taken over with too little alignment",
    "evolve/evolve_slice.ts",
    "Math.max(cell.layout.align, plan.align)",
    "cell.layout.align",
  ),
];

const SLICING = [
  fault(
    "a slice's sort leaves views alive",
    REORDER,
    "order); noteMoved(call, run, 0, length);",
    "order);",
  ),
  fault("a slice's swap ends only one view", REORDER, 'noteMoved("swap()", run, b, 1);', ""),
  fault(
    "a slice's borrowed boxes outlive a move",
    REORDER,
    "if (!element.selfContained) cell.endChildren(start, count * element.size, call);",
    "",
  ),
  fault(
    "a slice can be dropped by its comparator",
    REORDER,
    "cell.whileLocked(call, decide)",
    "decide()",
  ),
  fault("a slice's search finds the last match", REORDER, "if (sign < 0)", "if (sign <= 0)"),
  fault(
    "a slice's sort is not stable",
    "engine/sort_order.ts",
    ".sort(compare)",
    ".reverse().sort(compare)",
  ),
  fault(
    "a slice's swap forgets the odd bytes",
    "engine/shuffle_bytes.ts",
    "for (; at < size; at++) {",
    "for (; at < 0; at++) {",
  ),
  fault(
    "a slice's fill leaks its value after a failure",
    "views/slices/fill.ts",
    "dropValue(cell, codec, draft.memory, 0, errors);",
    "",
  ),
];

const EVOLVING = [
  fault(
    "evolveFields drops a carried field",
    "evolve/fields/conversion.ts",
    "!old.codecs[index].plain && !origins.includes(index)",
    "!old.codecs[index].plain",
  ),
  fault(
    "evolveFields copies a bitfield as whole bytes",
    "evolve/fields/conversion.ts",
    "next.codecs[index].kind.copyBits === undefined ? origin : -1",
    "origin",
  ),
  fault(
    "evolveFields joins fields that moved apart",
    "evolve/fields/conversion.ts",
    "&& source - last.source === destination - last.destination",
    "",
  ),
  fault(
    "evolveFields drops the wrong records after growing",
    FIELDS,
    "[0, done] : [length - done, 0]",
    "[0, done] : [0, done]",
  ),
  fault("evolveFields leaves the last view alive", FIELDS, "walk.end(call);", ""),
  fault(
    "evolveFields goes on after a destructor throws",
    "evolve/fields/generated_loop.ts",
    '"walk.errors.length === 0"',
    '"true"',
  ),
];

export default {
  "tests/model/generated_test.ts": [...GROWING, ...SLICING, ...EVOLVING],
  "tests/model/fallback_test.ts": [
    fault(
      "evolveFields flushes a broken batch to the wrong place",
      "evolve/fields/batch_loop.ts",
      "index - done + 1",
      "lowest",
    ),
  ],
  "tests/box/slice_test.ts": [
    fault("a slice's radix sort puts -0 before 0", "engine/radix_sort.ts", "key + 0", "key"),
    fault(
      "a slice's radix sort wraps at 2^32",
      "engine/radix_sort.ts",
      "least < WORD",
      "least <= WORD",
    ),
    fault(
      "a slice's page of moves forgets that it moved as one",
      "ownership/moves.ts",
      "new Float64Array(PAGE).fill(known)",
      "new Float64Array(PAGE)",
    ),
  ],
};
