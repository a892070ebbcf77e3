import assert from "node:assert/strict";
import { AllocError, Box, Bump, err, Heap, OwnershipError, t } from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

const Point = t.struct({ x: t.u8 }, { name: "Point" });

Deno.test("a callback drops what it neither returns nor moves", () => {
  const { allocator, Tracer, expect, forget } = trace();
  const Three = t.struct({ a: t.box(Tracer), b: Tracer, c: t.box(Tracer) });
  const start = () => {
    const box = Box.new(Three, { a: 1, b: 2, c: 3 }, allocator);
    forget();
    return box;
  };
  let kept, smuggled;
  const result = start().map(Tracer, ({ a, b, c }) => (kept = a.move(), smuggled = c, b));
  expect("d3 F A F24/8");
  assert.deepEqual([kept.value, result.value], [1, 2]);
  assertDead(() => smuggled.value, "callback of map()");

  const { error } = start().tryMap(
    Tracer,
    ({ c }) => err(new Error("no", { cause: new Set([c]) })),
  );
  expect("d1 F d2 F24/8");
  assert.equal([...error.cause][0].value, 3);
});

Deno.test("a view of a replaced pointee throws, even when the address comes back", () => {
  using box = Box.new(t.struct({ a: t.box(Point), b: t.box(Point) }), { a: { x: 1 }, b: { x: 2 } });
  const [a, b, { address }] = [box.value.a.value, box.value.b.value, box.value.a];
  box.value.a = { x: 3 };
  box.value.a = { x: 4 };
  assert.equal(box.value.a.address, address);
  assertDead(() => a.x, "an assignment");
  assert.equal(b.x, 2);
});

Deno.test("a view outlives the growth of its memory", () => {
  const heap = new Heap();
  for (const allocator of [heap, new Bump({ parent: new Bump({ parent: heap }) })]) {
    const box = Box.new(Point, { x: 1 }, allocator);
    const view = box.value;
    heap.allocate(heap.capacity * 2, 1);
    view.x += 1;
    assert.equal(heap.memory.view.getUint8(box.address), 2);
  }
});

Deno.test("running out of memory takes nothing, and tryNew drops each part once", () => {
  for (const successes of [0, 1, 2]) {
    const { allocator, Tracer, note, forget, expect, expectNoLeak } = trace();
    const named = [];
    const Named = t.resource(t.string, { drop: (name) => named.push(name) });
    const Row = t.struct({ moved: t.box(Tracer), name: Named, rest: t.box(t.slice(Tracer)) });
    const moved = Box.new(Tracer, 1, allocator);
    const row = () => ({ moved, name: "n", rest: [2, 3].values() });
    allocator.failAfter(successes);
    assert.throws(() => Box.new(Row, row(), allocator), AllocError);
    assert.deepEqual([moved.alive, allocator.live.length, named], [true, 1, []]);
    forget();
    allocator.failAfter(successes);
    note(String(Box.tryNew(Row, row(), allocator).ok));
    expect(
      [
        "F d1 d2 d3 false",
        "A1/1 F1/1 F d1 d2 d3 false",
        "A1/1 A8/4 d1 F F1/1 d2 d3 F8/4 false",
      ][successes],
    );
    assert.deepEqual(named, ["n"]);
    expectNoLeak();
  }
});

Deno.test("throwing destructors stop nothing, and chain", () => {
  const { allocator, Tracer, failOn, expectNoLeak } = trace();
  failOn("d1", "d2", "d3");
  assert.throws(() => Box.new(t.slice(t.box(Tracer)), [1, 2, 3], allocator).drop(), (error) => {
    assert.ok(error instanceof SuppressedError);
    const chain = [error.error, error.suppressed.error, error.suppressed.suppressed];
    assert.deepEqual(chain.map(({ message }) => message), ["d3 failed", "d2 failed", "d1 failed"]);
    return true;
  });
  expectNoLeak();
});

Deno.test("a destructor may drop the box that is being assigned to", () => {
  const { allocator, note, expect } = trace();
  const Sly = t.resource(t.u32, { drop: (id) => (note(`d${id}`), box[Symbol.dispose]()) });
  const box = Box.new(Sly, 1, allocator);
  box.value = 2;
  expect("A d1 d2 F");
});

Deno.test("a getter that consumes a handle already read is refused", () => {
  const { allocator, expectNoLeak } = trace();
  const first = Box.new(t.u8, 1, allocator);
  const value = {
    first,
    get second() {
      first[Symbol.dispose]();
      return 2;
    },
  };
  const Pair = t.struct({ first: t.box(t.u8), second: t.u8 });
  assert.throws(() => Box.new(Pair, value, allocator), OwnershipError);
  expectNoLeak();
});
