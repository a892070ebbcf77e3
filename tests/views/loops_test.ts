// What a loop over records holds on to, while other code changes the records and their memory.
import assert from "node:assert/strict";
import { addressOf, Box, Bump, Heap, OwnershipError, read, t, WasmAllocator } from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";
import { times } from "./support.ts";

const Point = t.struct({ x: t.f32 });
const Row = t.struct({
  x: t.f32,
  state: t.enum({ Resting: {}, Moving: { to: Point } }),
  maybe: t.option(Point),
  pair: t.array(Point, 2),
  child: t.box(Point),
  trail: t.box(t.slice(Point)),
  last: t.struct({}),
});

function rowOf(x) {
  const [point, points] = [{ x }, [{ x }, { x: -x }]];
  const state = { tag: "Moving", to: point };
  return { x, state, maybe: point, pair: points, child: point, trail: points, last: {} };
}

/** A view of each `x` in a row. */
function viewsIn(row) {
  return [row, row.state.to, row.maybe, row.pair.at(0), row.child.value, row.trail.value.at(0)];
}

function inWasm() {
  const memory = new WebAssembly.Memory({ initial: 1 });
  let top = 8;
  const allocate = (size) => (top += size + 7 & ~7) - (size + 7 & ~7);
  return [new WasmAllocator({ memory, allocate, deallocate() {} }), () => memory.grow(1)];
}

/** Each gives an allocator, and a way to make its memory grow. */
const MEMORIES = {
  "a Heap": (heap = new Heap()) => [heap, () => heap.allocate(heap.capacity, 1)],
  "a module": inWasm,
  "an arena in a module": ([parent, grow] = inWasm()) => [new Bump({ parent }), grow],
};

for (const [name, make] of Object.entries(MEMORIES)) {
  Deno.test(`views follow a memory that grows between any two accesses: ${name}`, () => {
    const [allocator, grow] = make();
    const rows = Box.new(t.slice(Row), [rowOf(1)], allocator).intoVec();
    const views = viewsIn(rows.at(0));
    for (const view of views) {
      grow();
      view.x += 1;
    }
    assert.deepEqual(viewsIn(rows.at(0)).map(({ x }) => x), Array(6).fill(2));
    if (allocator instanceof Bump) allocator.reset();
    else rows.drop();
    for (const view of views) assertRefused(() => view.x, OwnershipError, "consumed by");
  });
}

Deno.test("every view into an element ends when that moves, and only then", () => {
  using rows = Box.new(t.slice(Row), times(3, rowOf)).intoVec();
  const [moved, kept] = [viewsIn(rows.at(1)), viewsIn(rows.at(0))];
  const [movedLast, keptLast] = [rows.at(2).last, rows.at(0).last];
  rows.swap(1, 2);
  for (const view of [...moved, movedLast]) assertRefused(() => read(view), OwnershipError);
  for (const view of moved) assertRefused(() => view.x = 9, OwnershipError);
  const taken = viewsIn(rows.at(1));
  rows.pop();
  assert.deepEqual([...kept, ...taken].map(({ x }) => x), [
    ...Array(6).fill(0),
    ...Array(6).fill(2),
  ]);
  assert.deepEqual(read(keptLast), {});
});

Deno.test("an element of an array or a boxed slice in a record ends when it moves there", () => {
  using rows = Box.new(t.slice(Row), times(2, rowOf));
  for (const elementsOf of [(row) => row.pair, (row) => row.trail.value]) {
    const [row, other] = [rows.value.at(1), elementsOf(rows.value.at(0)).at(0)];
    const [elements, first] = [elementsOf(row), elementsOf(row).at(0)];
    elementsOf(rows.value.at(1)).reverse();
    assertRefused(() => first.x, OwnershipError, "its element has moved");
    assert.deepEqual([row.x, other.x, elements.length, elements.at(0).x], [1, 0, 2, -1]);
  }
});

Deno.test("a borrowed box ends when its field is assigned, even if the new block is the old", () => {
  using rows = Box.new(t.slice(Row), [rowOf(1)], new Heap());
  const row = rows.value.at(0);
  const [{ child, trail }, view, points] = [row, row.child.value, row.trail.value];
  const { address } = row.child;
  row.child = { x: 2 };
  row.child = { x: 3 };
  assert.equal(row.child.address, address);
  for (const use of [() => child.value, () => view.x, () => child.read()]) {
    assertRefused(use, OwnershipError, "consumed by an assignment");
  }
  assert.deepEqual([trail instanceof Box, trail.value.length, points.at(1).x], [true, 2, -1]);
  assertRefused(() => trail.drop(), OwnershipError, "it is borrowed");
  trail.cloneFrom(Box.new(t.slice(Point), [{ x: 5 }]));
  assertRefused(() => points.length, OwnershipError, "consumed by cloneFrom()");
  trail.value = [{ x: 6 }];
  assert.deepEqual([trail.value.at(0).x, row.trail.read()], [6, [{ x: 6 }]]);
});

Deno.test("a view of what a box owns throws once other code has changed the pointer", () => {
  const heap = new Heap({ target: "wasm32" });
  const row = Box.new(t.slice(Row), [rowOf(1)], heap).value.at(0);
  const [point, points] = [row.child.value, row.trail.value];
  heap.memory.view.setUint32(addressOf(row, "child"), row.trail.address + 4, true);
  heap.memory.view.setUint32(addressOf(row, "trail") + 4, 1, true);
  assert.deepEqual([row.child.value.x, row.trail.value.length], [-1, 1]);
  for (const use of [() => point.x, () => points.at(1)]) {
    assertRefused(use, OwnershipError, "a write from outside");
  }
});

Deno.test("views keep their checks through the long calm after an error", () => {
  using rows = Box.new(t.slice(t.struct({ n: t.u32 })), [{ n: 0 }, { n: 0 }]).intoVec();
  for (let round = 0; round < 2; round++) {
    const row = rows.at(0);
    for (let count = 0; count < 70_000; count++) rows.at(0).n++;
    rows.reverse();
    assertRefused(() => row.n, OwnershipError, "its element has moved");
    assertRefused(() => rows.at(2), RangeError, "index 2");
  }
  assert.deepEqual(rows.read(), [{ n: 70_000 }, { n: 70_000 }]);
});

Deno.test("an f32 field takes the infinities, NaN and its largest value, and nothing larger", () => {
  const { value: point } = Box.new(Point, { x: 0 });
  for (const x of [Infinity, -Infinity, NaN, Math.fround(3.4028235e38)]) {
    point.x = x;
    assert.equal(point.x, x);
  }
  for (const x of [3.4028236e38, -1e200]) assertRefused(() => point.x = x, RangeError, ".x");
});

Deno.test("a WasmAllocator refuses a memory with 64-bit addresses, and leaves any other alone", () => {
  const over = (memory) => new WasmAllocator({ memory, allocate: () => 8, deallocate() {} });
  const wide = new WebAssembly.Memory({ initial: 1n, address: "i64" });
  assertRefused(() => over(wide), TypeError, "64-bit", "Build the module for a wasm32 target");
  const memory = new WebAssembly.Memory({ initial: 1 });
  const { buffer } = memory;
  over(memory);
  assert.equal(memory.buffer, buffer);
});
