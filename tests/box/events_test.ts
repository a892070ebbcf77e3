// Each test is a scenario whose events were observed in Rust under a logging allocator.
import assert from "node:assert/strict";
import { AllocError, Box, err, EvolveBox, stages, t } from "../../mod.ts";
import { trace } from "../support/trace.ts";

function scenario(name, run) {
  Deno.test(`events: ${name}`, () => {
    const traced = trace();
    const { allocator, Tracer, forget } = traced;
    /** A box of one tracer, or of a slice of them, made off the record. */
    const given = (ids) => {
      const box = Box.new(Array.isArray(ids) ? t.slice(Tracer) : Tracer, ids, allocator);
      forget();
      return box;
    };
    run({ ...traced, given });
  });
}

scenario("new, drop", ({ allocator, Tracer, expect }) => {
  const box = Box.new(Tracer, 1, allocator);
  expect("A");
  box.drop();
  expect("d1 F");
});

scenario(
  "nothing of size 0 is allocated, and its destructor runs",
  ({ allocator, note, expect }) => {
    const Marker = t.resource(t.array(t.u64, 0), { drop: () => note("dZ") });
    const boxes = [
      Box.new(Marker, [], allocator),
      Box.new(t.slice(t.u32), [], allocator),
      Box.new(t.str, "", allocator),
      Box.new(t.slice(Marker), [[], []], allocator),
    ];
    assert.deepEqual(boxes.map((box) => box.address), [8, 4, 1, 8]);
    boxes.forEach((box) => box.drop());
    expect("dZ dZ dZ");
  },
);

scenario("a box in a box", ({ allocator, Tracer, expect }) => {
  const box = Box.new(t.box(Tracer), 1, allocator);
  expect("A A8/8");
  box.drop();
  expect("d1 F F8/8");
});

scenario("a struct with a destructor and three boxes", ({ allocator, Tracer, note, expect }) => {
  const fields = t.struct({ a: t.box(Tracer), b: t.box(Tracer), c: t.box(Tracer) });
  const box = Box.new(
    t.resource(fields, { drop: () => note("dS") }),
    { a: 1, b: 2, c: 3 },
    allocator,
  );
  expect("A A A A24/8");
  box.drop();
  expect("dS d1 F d2 F d3 F F24/8");
});

scenario("a slice of three", ({ allocator, Tracer, expect }) => {
  const box = Box.new(t.slice(Tracer), [1, 2, 3], allocator);
  expect("A12/4");
  box.drop();
  expect("d1 d2 d3 F12/4");
});

scenario("assignment, also when the destructor throws", ({ given, expect, failOn }) => {
  const box = given(1);
  box.value = 2;
  expect("d1");
  failOn("d2");
  assert.throws(() => box.value = 3, /d2 failed/);
  expect("d2 !");
  assert.equal(box.value, 3);
});

scenario("intoInner", ({ given, expect }) => {
  const owned = given(1).intoInner();
  expect("F");
  assert.equal(owned.value, 1);
  owned.drop();
  expect("d1");
});

scenario("take, then write", ({ given, expect }) => {
  const box = given(1);
  const { address } = box;
  const [value, empty] = box.take();
  assert.equal(empty.write(value).address, address);
  expect("");
});

scenario("an uninitialised box, dropped", ({ allocator, Tracer, expect }) => {
  const box = Box.newUninit(Tracer, allocator);
  expect("A");
  box.drop();
  expect("F");
});

scenario("clone allocates first", ({ given, expect, failOn }) => {
  const box = given(1);
  assert.equal(box.clone().value, 101);
  expect("A c1");
  failOn("c1");
  assert.throws(() => box.clone(), /c1 failed/);
  expect("A c1 ! F");
});

scenario("clone of a slice of four, the third throws", ({ given, expect, failOn }) => {
  failOn("c3");
  assert.throws(() => given([1, 2, 3, 4]).clone(), /c3 failed/);
  expect("A16/4 c1 c2 c3 ! d101 d102 F16/4");
});

scenario("cloneFrom, sized", ({ given, expect }) => {
  const [box, source] = [given(1), given(2)];
  const { address } = box;
  box.cloneFrom(source);
  expect("c2 d1");
  assert.deepEqual([box.value, box.address], [102, address]);
});

scenario("cloneFrom, slices of one length", ({ given, expect }) => {
  given([1, 2]).cloneFrom(given([3, 4]));
  expect("c3 d1 c4 d2");
});

scenario("cloneFrom, other lengths", ({ given, expect }) => {
  const box = given([1, 2]);
  box.cloneFrom(given([3, 4, 5]));
  expect("A12/4 c3 c4 c5 d1 d2 F8/4");
  assert.deepEqual(box.read(), [103, 104, 105]);
});

scenario("map to the same layout", ({ given, note, expect }) => {
  const box = given(1);
  const { address } = box;
  assert.equal(box.map(t.f32, () => (note("f"), 0.5)).address, address);
  expect("f d1");
});

scenario("map to another layout", ({ given, note, expect }) => {
  given(1).map(t.u64, () => (note("f"), 1n));
  expect("f d1 A8/8 F");
});

scenario("tryMap fails, and map throws", ({ given, note, expect, failOn }) => {
  assert.deepEqual(given(1).tryMap(t.u32, () => (note("f"), err("no"))), err("no"));
  expect("f d1 F");
  failOn("f");
  assert.throws(() => given(1).map(t.u32, () => note("f")), /f failed/);
  expect("f ! d1 F");
});

scenario("conversions call nothing", ({ allocator, Tracer, given, expect }) => {
  const raw = given(1).intoRaw();
  const any = Box.fromRaw(Tracer, raw, allocator).intoBoxedSlice().intoArray(1).value.intoAny();
  assert.equal(any.downcast(t.u32).error, any);
  assert.equal(any.downcast(t.array(Tracer, 1)).value.intoSlice().address, raw);
  expect("");
});

scenario("iterating four by value, stopped after two", ({ given, expect }) => {
  for (const item of given([1, 2, 3, 4]).intoIter()) if (item.value === 2) break;
  expect("d3 d4 F16/4");
});

scenario("the second of three destructors throws", ({ given, expect, failOn }) => {
  failOn("d2");
  assert.throws(() => given([1, 2, 3]).drop(), /d2 failed/);
  expect("d1 d2 ! d3 F12/4");
});

scenario("tryNew gets no memory", ({ allocator, Tracer, expect }) => {
  allocator.failAfter(0);
  assert.ok(Box.tryNew(Tracer, 1, allocator).error instanceof AllocError);
  expect("d1");
});

scenario("evolve, a failed tryEvolve and intoInner", ({ allocator, Tracer, note, expect }) => {
  const start = () => EvolveBox.new(stages(Tracer, t.u32), 1, allocator);
  const evolved = start().evolve(() => (note("f"), 2));
  expect("A f d1");
  assert.equal(evolved.intoInner(), 2);
  expect("F");
  start().tryEvolve(() => (note("f"), err("no")));
  expect("A f d1 F");
});

scenario("an EvolveBox drops, then frees, also after a throw", (traced) => {
  const { allocator, Tracer, note, expect, failOn } = traced;
  const start = () => EvolveBox.new(stages(Tracer, t.u32), 1, allocator);
  start().drop();
  expect("A d1 F");
  failOn("f");
  assert.throws(() => start().evolve(() => note("f")), /f failed/);
  expect("A f ! d1 F");
});

scenario("an EvolveBox whose stages all have size 0", ({ allocator, note, expect }) => {
  const First = t.resource(t.unit, { drop: () => note("dA") });
  const Second = t.resource(t.array(t.u64, 0), { drop: () => note("dB") });
  const box = EvolveBox.new(stages(First, Second), undefined, allocator);
  assert.equal(box.address, 8);
  expect("");
  box.evolve(() => (note("f"), [])).drop();
  expect("f dA dB");
});
