// A new box of plain data has no cell until something needs one. Nothing may show the difference.
import assert from "node:assert/strict";
import { Box, Bump, EvolveSlice, Heap, stages, t, TracingAllocator } from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

const Point = t.struct({ x: t.u8 }, { name: "Point" });

Deno.test("a view of an untouched box dies with it, whatever ends it", () => {
  for (
    const [call, end] of Object.entries({
      "drop()": (box) => box.drop(),
      "using scope": (box) => box[Symbol.dispose](),
      "move()": (box) => box.move(),
      "intoInner()": (box) => box.intoInner(),
      "Box.new()": (box, arena) => Box.new(t.box(Point), box, arena),
      "Bump.reset()": (_box, arena) => arena.reset(),
    })
  ) {
    const arena = new Bump();
    const box = Box.new(Point, { x: 1 }, arena);
    const view = box.value;
    end(box, arena);
    const uses = [() => view.x, () => view.x = 2, () => box.value = { x: 2 }, () => box.drop()];
    for (const use of uses) assertDead(use, call);
    box[Symbol.dispose]();
  }
});

Deno.test("such a view follows the memory as it grows, and the box as it gets a cell", () => {
  const heap = new Heap();
  using box = Box.new(Point, { x: 1 }, heap);
  const view = box.value;
  Box.newZeroedSlice(t.u8, 1 << 20, heap).drop();
  view.x++;
  assert.equal(heap.memory.view.getUint8(box.address), 2);
  view.x++;
  assert.deepEqual(box.read(), { x: 3 });
});

Deno.test("boxes of many types and allocators in one memory each go back to their own", () => {
  const heap = new Heap();
  const tracers = [new TracingAllocator(heap), new TracingAllocator(heap)];
  const types = Array.from({ length: 70 }, (_, index) => t.array(t.u8, index + 1));
  const boxes = types.flatMap((type, index) =>
    tracers.map((tracer) => Box.new(type, new Array(index + 1).fill(index), tracer))
  );
  for (const box of boxes) box.drop();
  assert.deepEqual(tracers.map(({ live }) => live), [[], []]);
});

Deno.test("a failed callback drops the untouched boxes that it made, and no older one", () => {
  const { allocator, expect } = trace();
  const older = Box.new(t.u32, 1, allocator);
  const misfit = () => [older, Box.new(t.u16, 2, allocator)];
  assert.throws(() => Box.new(t.u8, 1).map(t.u8, misfit), TypeError);
  expect("A A2/2 F2/2");
});

Deno.test("a slice's callback counts as one, whichever of its calls made a handle", () => {
  const { allocator, expect } = trace();
  for (const [type, value] of [[t.u8, 1], [t.string, "a"], [t.box(t.u8), 1]]) {
    let made;
    const misfitLater = (_, index) => index === 0 ? (made = Box.new(t.u32, 1, allocator), 1) : made;
    const rows = EvolveSlice.new(stages(type, t.u8), [value, value]);
    assert.throws(() => rows.evolve(misfitLater), TypeError);
    expect("A F");
  }
});

Deno.test("a type, even a frozen one, is boxed for both targets, and refuses what is no allocator", () => {
  const Word = Object.freeze(t.struct({ n: t.usize }));
  for (const [target, size] of [["wasm32", 4], ["native64", 8], ["wasm32", 4]]) {
    assert.equal(Box.new(Word, { n: 1 }, new Heap({ target })).layout.size, size);
    for (const wrong of [null, 1, {}]) {
      assert.throws(() => Box.new(Word, { n: 1 }, wrong), /not an allocator/);
    }
  }
});

Deno.test("a subclass of Heap gets every call", () => {
  const calls = [];
  class Watched extends Heap {
    deallocate(...block) {
      calls.push(block[1]);
      super.deallocate(...block);
    }
  }
  const heap = new Watched();
  for (const x of [1, 2]) Box.new(Point, { x }, heap).drop();
  assert.deepEqual(calls, [1, 1]);
});

Deno.test("a type does not keep the heap that it was last boxed in", () => {
  const script = `
    import { Box, Heap, t } from ${JSON.stringify(import.meta.resolve("../../mod.ts"))};
    const use = (heap) => (Box.new(t.u8, 1, heap).drop(), new WeakRef(heap));
    const heap = use(new Heap());
    setTimeout(() => (gc(), console.log(heap.deref())));`;
  const args = ["eval", "--v8-flags=--expose-gc", script];
  const { stdout } = new Deno.Command(Deno.execPath(), { args, env: { NO_COLOR: "1" } })
    .outputSync();
  assert.equal(new TextDecoder().decode(stdout), "undefined\n");
});
