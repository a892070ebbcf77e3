// A fast path that is lost changes no result, since the plain path takes over. So this looks at who
// calls a value's getter or a callback: it must be generated code, and it must call only once.
import assert from "node:assert/strict";
import { watchFunction } from "../support/watch_function.ts";

const compiled = watchFunction({ refuse: false });
const { Box, EvolveSlice, Heap, stages, t, Vec } = await import("../../mod.ts");

const Point = t.struct({ x: t.f32, y: t.f32 });
const Shape = t.enum({ Dot: {}, Line: { to: Point } });
const Row = t.struct({ id: t.u32, shape: Shape, last: t.option(t.u64), pair: t.array(t.u8, 2) });
const Named = t.struct({ id: t.u32, name: t.string });
const ROW = { shape: { tag: "Line", to: { x: 1, y: 2 } }, last: 3n, pair: [4, 5] };

const callers = [];

function spy() {
  const [, , caller, callersCaller] = new Error().stack.split("\n");
  callers.push(/\beval at /.test(caller + callersCaller) ? "generated" : "plain");
  return 7;
}

const watched = (row) => Object.defineProperty({ ...row }, "id", { get: spy, enumerable: true });
const rows = () => EvolveSlice.new(stages(Row, Row), [{ id: 1, ...ROW }]);

const CALLS = {
  "Box.new": () => Box.new(Row, watched(ROW)),
  "Box.new with a string": () => Box.new(Named, watched({ name: "Ada" })),
  "Box.new of a slice": () => Box.new(t.slice(Row), [watched(ROW)]),
  "an assignment": () => Box.default(Row).value = watched(ROW),
  "push": () => Vec.withCapacity(Row, 1).push(watched(ROW)),
  "evolve": () => rows().evolve(() => watched(ROW)),
  "evolveFields": () => rows().evolveFields({ id: spy }),
};

Deno.test("ordinary values take the fast paths, whose code is generated once", () => {
  for (const [name, call] of Object.entries(CALLS)) {
    call();
    const { count } = compiled;
    call();
    const found = [name, callers.splice(0), compiled.count];
    assert.deepEqual(found, [name, ["generated", "generated"], count]);
  }
});

Deno.test("a new box takes the block of the last one, with no call to its heap", () => {
  const heap = new Heap();
  const cycle = () => Box.new(Point, { x: 1, y: 2 }, heap).drop();
  cycle();
  const { allocate, deallocate } = Heap.prototype;
  Heap.prototype.allocate = Heap.prototype.deallocate = () => assert.fail("The heap was called");
  try {
    cycle();
  } finally {
    Object.assign(Heap.prototype, { allocate, deallocate });
  }
});
