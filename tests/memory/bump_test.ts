import assert from "node:assert/strict";
import {
  AllocError,
  Box,
  Bump,
  EvolveSlice,
  Heap,
  stages,
  t,
  TracingAllocator,
} from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

Deno.test("dropping runs destructors and reclaims nothing; a reset runs none", () => {
  const { Tracer, expect } = trace();
  const arena = new Bump({ capacity: 64 });
  Box.new(Tracer, 1, arena).drop();
  Box.new(Tracer, 2, arena);
  assert.equal(arena.chunkCapacity, 56);
  arena.reset();
  expect("d1");
});

Deno.test("a reset ends every box, view and moved-out value that points into the arena", () => {
  const parent = new Bump();
  const child = new Bump({ parent });
  for (const allocator of [parent, new TracingAllocator(parent), child, child]) {
    const Named = t.resource(t.struct({ name: t.box(t.str) }), { drop() {} });
    const box = Box.new(Named, { name: "a" }, allocator);
    const [view, inner] = [box.value, box.value.name];
    const owned = Box.new(Named, { name: "b" }, allocator).intoInner();
    const rows = EvolveSlice.new(stages(t.u8), [1], allocator);
    const empty = Box.new(t.unit, undefined, allocator);
    parent.reset();
    const uses = [
      () => box.drop(),
      () => view.name,
      () => inner.value,
      () => owned.value,
      () => rows.at(0),
      () => empty.value,
    ];
    for (const use of uses) assertDead(use, "Bump.reset()");
    assertDead(() => Box.new(t.box(Named), box, allocator), "Bump.reset()");
    box[Symbol.dispose]();
    assert.deepEqual([allocator.live ?? [], child.allocatedBytes], [[], 0]);
  }
});

Deno.test("a reset from inside a callback or a destructor stops the work, and frees nothing twice", () => {
  const arena = new Bump();
  const tracer = new TracingAllocator(arena);
  let survivor;
  const restart = () => (arena.reset(), survivor = Box.new(t.u32, 7, tracer), 1);
  const Resetting = t.resource(t.u32, { drop: restart });
  const runs = [
    () => assertDead(() => Box.new(t.u32, 1, tracer).map(t.u32, restart), "Bump.reset()"),
    () =>
      assertDead(
        () => Box.new(t.u32, 1, tracer).map(t.string, () => `${restart()}`),
        "Bump.reset()",
      ),
    () =>
      assertDead(
        () => EvolveSlice.new(stages(t.u8, t.u32), [1], tracer).evolve(restart),
        "Bump.reset()",
      ),
    () => Box.new(t.slice(t.box(Resetting)), [1, 2], tracer).drop(),
  ];
  for (const run of runs) {
    run();
    assert.deepEqual([survivor.value, tracer.live.length], [7, 1]);
  }
});

Deno.test("an arena keeps to its limit, and takes what a tight parent can spare", () => {
  const { Tracer, expect } = trace();
  const arena = new Bump({ limit: 600 });
  arena.allocate(510, 1);
  arena.allocate(88, 1);
  assert.equal(arena.allocatedBytes, 600);
  assert.ok(Box.tryNew(Tracer, 1, arena).error instanceof AllocError);
  expect("d1");
  const parent = new Heap({ limit: 1024 });
  parent.allocate(800, 1);
  assert.equal(Box.new(t.u8, 1, new Bump({ parent })).value, 1);
  for (const options of [{ limit: -1 }, { capacity: 1.5 }, { parent: {} }]) {
    assert.throws(() => new Bump(options), /Cannot use/);
  }
});

Deno.test("an iterator of unknown length fills an arena's box, even one that allocates there", () => {
  const arena = new Bump();
  const numbers = Array.from({ length: 1000 }, (_, index) => index);
  assert.deepEqual(Box.fromIter(t.u16, numbers.values(), arena).read(), numbers);
  const boxed = numbers.values().map((n) => Box.new(t.u16, n, arena));
  assert.deepEqual(Box.fromIter(t.box(t.u16), boxed, arena).read(), numbers);
});
