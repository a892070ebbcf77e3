import assert from "node:assert/strict";
import { AllocError, Box, Bump, err, Heap, OwnershipError, replace, t } from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

const Point = t.struct({ x: t.u8 }, { name: "Point" });

Deno.test("rule 1: a consuming call kills the handle and its views, and is named", () => {
  const Nested = t.struct({ near: Point, far: t.box(t.array(Point, 1)) });
  const consumers = {
    "drop()": (box) => box.drop(),
    "move()": (box) => box.move(),
    "intoInner()": (box) => box.intoInner(),
    "take()": (box) => box.take(),
    "map()": (box) => box.map(t.u8, () => 0),
    "intoRaw()": (box) => box.intoRaw(),
    "leak()": (box) => box.leak(),
    "intoPin()": (box) => box.intoPin(),
    "intoAny()": (box) => box.intoAny(),
    "Box.new()": (box) => Box.new(t.box(Nested), box, box.allocator),
    "using scope": (box) => box[Symbol.dispose](),
  };
  for (const [call, consume] of Object.entries(consumers)) {
    const box = Box.new(Nested, { near: { x: 1 }, far: [{ x: 2 }] }, new Heap());
    const { near, far } = box.value;
    const list = far.value;
    const element = list.at(0);
    consume(box);
    const uses = [
      ...[
        () => box.value,
        () => box.read(),
        () => box.address,
        () => box.drop(),
        () => box.clone(),
      ],
      ...[() => near.x, () => near.x = 1, () => near.x = "bad", () => far.value, () => element.x],
      ...[() => list.length, () => list.at(0), () => list.set(0, { x: 1 }), () => [...list]],
    ];
    for (const use of uses) assertDead(use, call);
    box[Symbol.dispose]();
    assert.equal(box.alive, false);
  }
});

Deno.test("rule 2: a handle moves once, and never into itself or out of a view", () => {
  const { allocator, expectNoLeak } = trace();
  const Node = t.struct({
    a: t.option(t.box(t.lazy(() => Node))),
    b: t.option(t.box(t.lazy(() => Node))),
  });
  const leaf = Box.new(Node, { a: null, b: null }, allocator);
  assert.throws(() => Box.new(Node, { a: leaf, b: leaf }, allocator), /moved twice/);
  const root = Box.new(Node, { a: leaf, b: null }, allocator);
  assert.throws(() => root.value.b = root, /into itself/);
  assert.throws(() => root.value.a.value.b = { a: root, b: null }, /into itself/);
  assert.throws(() => root.value.b = root.value.a, /borrowed/);
  assert.throws(() => Box.new(Node, root.value, allocator), /borrowed/);
  assert.throws(() => root.value.a.drop(), /borrowed/);
  root.value.a[Symbol.dispose]();
  root.value.b = replace(root.value, "a", null);
  assert.deepEqual(root.read(), { a: null, b: { a: null, b: null } });
  root.drop();
  expectNoLeak();
});

Deno.test("rule 2: a view of a resource's holder cannot make a second owner", () => {
  const { allocator, Tracer } = trace();
  const Holder = t.struct({ file: Tracer });
  const holder = Box.new(Holder, { file: 1 }, allocator);
  assert.throws(() => Box.new(Holder, holder.value, allocator), /borrowed, so clone it/);
});

Deno.test("rule 3: a callback drops what it neither returns nor moves", () => {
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

Deno.test("rule 3: a result that does not fit loses no handle and takes no older one", () => {
  const { allocator, Tracer, expect, forget } = trace();
  const Result = t.struct({ older: t.box(Tracer), fresh: t.box(Tracer), bad: t.u8 });
  const [box, older] = [1, 2].map((id) => Box.new(Tracer, id, allocator));
  forget();
  const step = () => ({ older, fresh: Box.new(Tracer, 3, allocator), bad: 256 });
  assert.throws(() => box.map(Result, step), RangeError);
  expect("A d1 d3 F F");
  assert.equal(older.value, 2);
});

Deno.test("rule 4: a view of a replaced pointee throws, even when the address comes back", () => {
  using box = Box.new(t.struct({ a: t.box(Point), b: t.box(Point) }), { a: { x: 1 }, b: { x: 2 } });
  const [a, b, { address }] = [box.value.a.value, box.value.b.value, box.value.a];
  box.value.a = { x: 3 };
  box.value.a = { x: 4 };
  assert.equal(box.value.a.address, address);
  assertDead(() => a.x, "an assignment");
  assert.equal(b.x, 2);
});

Deno.test("rule 4: replacing one element kills only the views behind it", () => {
  using boxes = Box.new(t.slice(t.box(Point)), Array.from({ length: 50 }, (_, x) => ({ x })));
  const views = [...boxes.value].map((box) => box.value);
  for (const index of [0, 30]) boxes.value.set(index, { x: 99 });
  for (const [index, view] of views.entries()) {
    if (index === 0 || index === 30) assertDead(() => view.x, "an assignment");
    else assert.equal(view.x, index);
  }
});

Deno.test("rule 4: a view of another variant throws", () => {
  const Either = t.enum({ Left: { point: Point }, Right: { n: t.u8 } });
  const value = { either: { tag: "Left", point: { x: 1 } }, maybe: { x: 2 } };
  using box = Box.new(t.struct({ either: Either, maybe: t.option(Point) }), value);
  const { either, maybe } = box.value;
  const { point } = either;
  box.value = { either: { tag: "Right", n: 7 }, maybe: null };
  for (const use of [() => either.tag, () => point.x, () => point.x = 1]) {
    assertDead(use, "now Right");
  }
  assertDead(() => maybe.x, "now None");
  assert.equal(box.value.either.n, 7);
});

Deno.test("rule 4: a view outlives the growth of its memory", () => {
  const heap = new Heap();
  for (const allocator of [heap, new Bump({ parent: new Bump({ parent: heap }) })]) {
    const box = Box.new(Point, { x: 1 }, allocator);
    const view = box.value;
    heap.allocate(heap.capacity * 2, 1);
    view.x += 1;
    assert.equal(heap.memory.view.getUint8(box.address), 2);
  }
});

Deno.test("rule 4: a destructor's view ends with it", () => {
  let kept;
  Box.new(t.resource(Point, { drop: (view) => kept = view }), { x: 1 }).drop();
  assertDead(() => kept.x, "its destructor");
});

Deno.test("rule 5: running out of memory takes nothing, and tryNew drops each part once", () => {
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

Deno.test("rule 6: a box goes only into a value of its own allocator", () => {
  const { allocator, Tracer } = trace();
  const box = Box.new(Tracer, 1, allocator);
  assert.throws(() => Box.new(t.box(Tracer), box), {
    name: "OwnershipError",
    message: /another allocator/,
  });
  // A value that points nowhere belongs to no allocator.
  assert.equal(Box.new(Tracer, box.intoInner(), new Heap()).value, 1);
});

Deno.test("rule 7: throwing destructors stop nothing, and chain", () => {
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

Deno.test("code that reaches back into a box being consumed is refused", () => {
  const { allocator, expectNoLeak } = trace();
  let box;
  const Reaching = t.resource(t.box(t.u8), { drop: () => box.read(), clone: () => box.drop() });
  box = Box.new(Reaching, 1, allocator);
  assert.throws(() => box.clone(), /clone\(\) is still using it/);
  assertDead(() => box.drop(), "drop()");
  box = Box.new(t.u8, 1, allocator);
  assertDead(() => box.map(t.u8, () => box.value), "map()");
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

Deno.test("rule 2: a view of a resource cannot make a second owner", () => {
  const closed = [];
  const File = t.resource(t.struct({ fd: t.i32 }), {
    drop: ({ fd }) => closed.push(fd),
    clone: (file) => file,
  });
  const files = Box.new(t.slice(File), [{ fd: 3 }]);
  const view = files.value.at(0);
  const copies = [
    () => Box.new(File, view),
    () => files.value.set(0, view),
    () => Box.fromIter(File, files.value),
  ];
  for (const copy of copies) assertDead(copy, "borrowed, so clone it");
  Box.cloneFromRef(File, view).drop();
  files.drop();
  assert.deepEqual(closed, [3, 3]);
});

Deno.test("rule 5: a failed write drops the handles that an iterator made, and no others", () => {
  const { allocator, Tracer, expect, forget } = trace();
  const older = Box.new(Tracer, 1, allocator);
  const items = function* (last) {
    yield older;
    yield Box.new(Tracer, 2, allocator);
    last();
  };
  const Boxes = t.slice(t.box(Tracer));
  const failures = [[Boxes, () => allocator.failAfter(0)], [Boxes, assert.fail], [
    t.array(t.box(Tracer), 3),
    () => {},
  ]];
  forget();
  for (const [type, last] of failures) {
    assert.throws(() => Box.new(type, items(last), allocator));
    expect("A d2 F");
  }
  assert.equal(older.value, 1);
});
