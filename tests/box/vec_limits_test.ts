// What the programs leave out of a Vec: the words that end its borrowed boxes, and its extremes.
import assert from "node:assert/strict";
import { AllocError, Box, Heap, replace, t, Vec } from "../../mod.ts";
import { TARGETS } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { assertRefused } from "../support/wording.ts";

const all = () => true;
const from = (at, index) => at >= index;
const only = (at, index) => at === index;

/** Each call, how to make it at an index, and the elements whose borrowed boxes it ends. */
const CHANGES = [
  ["pop()", (vec) => vec.pop(), (at, _, last) => at === last],
  ["remove()", (vec, index) => vec.remove(index), from],
  [
    "swapRemove()",
    (vec, index) => vec.swapRemove(index),
    (at, index, last) => at === index || at === last,
  ],
  ["truncate()", (vec, index) => vec.truncate(index), from],
  ["insert()", (vec, index) => vec.insert(index, [0]), from],
  ["clear()", (vec) => vec.clear(), all],
  ["retain()", (vec) => vec.retain(all), all],
  ["reserve()", (vec) => vec.reserve(vec.capacity), all],
  ["shrinkToFit()", (vec) => vec.shrinkToFit(), all],
  ["extend()", (vec) => vec.extend(Array(vec.capacity).fill([0])), all],
  ["drop()", (vec) => vec.drop(), all],
  ["an assignment", (vec, index) => vec.set(index, [0]), only],
  ["an assignment", (vec) => vec.value = vec.read(), all],
  ["replace()", (vec, index) => replace(vec, index, [0]), only],
  [
    "cloneFrom()",
    (vec, index) => vec.at(index).cloneFrom(Box.new(t.slice(t.u8), [], vec.allocator)),
    only,
  ],
  ["nothing", (vec) => (vec.push([0]), vec.truncate(vec.length), vec.reserve(0)), () => false],
];

testEach("a change to a Vec ends just the boxes borrowed from what it moves", [CHANGES, [3, 24], [
  0,
  13,
], [false, true]], ([call, change, ends], length, choice, isBackwards) => {
  const target = isBackwards ? "wasm32" : "native64";
  const vec = Vec.withCapacity(t.box(t.slice(t.u8)), length + 1, new Heap({ target }));
  const places = [...Array(length).keys()];
  vec.extend(places.map((at) => [at]));
  if (isBackwards) places.reverse();
  const borrowed = places.map((at) => [at, vec.at(at), vec.at(at)]);
  const index = choice % length;
  change(vec, index);
  for (const [at, ...boxes] of borrowed) {
    assert.deepEqual(boxes.map(({ alive }) => alive), Array(2).fill(!ends(at, index, length - 1)));
    if (boxes[0].alive) assert.deepEqual(boxes[0].read(), [at]);
    else assert.ok(String(boxes[0]).endsWith(`(consumed by ${call})`), boxes[0]);
  }
});

const SIZES = [1, 2, 1024, 1025];

testEach("a Vec's first block depends on its element's size, as Rust's does", [
  SIZES,
  [1, 5, 9],
], (size, wanted) => {
  using vec = Vec.new(t.array(t.u8, size));
  vec.reserve(wanted);
  assert.equal(vec.capacity, Math.max(wanted, size === 1 ? 8 : size <= 1024 ? 4 : 1));
});

testEach("a Vec counts no further than its target can", [[0, 9], TARGETS], (length, target) => {
  const heap = new Heap({ target, limit: 1 << 16 });
  const most = target === "wasm32" ? 2 ** 32 - 1 : Number.MAX_SAFE_INTEGER;
  using units = Vec.withCapacity(t.unit, length, heap);
  units.extend(Array(length + 1).fill());
  units.reserve(most - units.length);
  const why = [`reserve(): a Vec holds at most ${most} elements`];
  assertRefused(() => units.reserve(most - length), RangeError, ...why);
  assert.deepEqual([units.length, units.capacity], [length + 1, most]);

  // The largest block is for the allocator to refuse.
  const largest = target === "wasm32" ? 2 ** 31 - 1 : most;
  for (const make of [Vec.withCapacity, Box.newUninitSlice]) {
    assertRefused(() => make(t.u8, largest, heap), AllocError, "limited to");
    const size = (largest + 1) / 2 + length;
    assertRefused(
      () => make(t.u16, size, heap),
      AllocError,
      `${2 * size} bytes`,
      "address space",
    );
  }
});

/** What a habit from arrays leads to, and the remedy. */
const HABITS = [
  ["push", [], "extend()"],
  ["tryPush", [], "extend()"],
  ["insert", [0], "call it for each"],
  ["remove", [], "retain()"],
  ["fill", [], "subarray("],
];

testEach("an argument too many is refused, and changes nothing", [
  HABITS,
], ([name, leading, remedy]) => {
  const [bytes, count] = [[1, 2, 3], 2];
  for (const type of [t.u8, t.box(t.u8)]) {
    using vec = Vec.withCapacity(type, 99);
    vec.extend(bytes);
    const call = () => vec[name](...leading, ...Array(count).fill(0));
    assertRefused(call, TypeError, `${name}() with more arguments`, remedy);
    assert.deepEqual(vec.read(), bytes);
  }
});

/** Each gives a Vec's own elements. They can be counted, and so grow a block once. */
const OWN_ELEMENTS = [
  (vec) => vec,
  (vec) => vec.value,
  (vec) => [...vec],
  (vec) => vec.typedArray(),
];

testEach("a Vec extends itself with one growth, and takes items one by one", [
  OWN_ELEMENTS,
], (own) => {
  const numbers = [9, 8, 700, 6, 5];
  using vec = Box.new(t.slice(t.u16), numbers).intoVec();
  using other = Vec.new(t.u16);
  other.extend(own(vec));
  vec.extend(own(vec));
  assert.deepEqual([vec.read(), other.capacity], [[...numbers, ...numbers], numbers.length]);
  vec.extend(vec.iter());
  assert.deepEqual(vec.read(), Array(4).fill(numbers).flat());
  const bad = () => other.extend([...numbers, -1].values());
  assertRefused(bad, RangeError, `[u16][${numbers.length}]: -1`);
});

Deno.test("elements of size 0 stay in view when more come after them", () => {
  const count = 9;
  using empties = Box.new(t.slice(t.struct({})), [{}]).intoVec();
  const view = empties.value;
  empties.extend(Array(count).fill({}));
  assert.deepEqual([view.length, empties.length], [1, 1 + count]);
});
