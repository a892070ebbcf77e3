import assert from "node:assert/strict";
import { Box, EvolveBox, EvolveSlice, replace, stages, t } from "../../mod.ts";
import { trace } from "../support/trace.ts";

Deno.test("evolveFields carries strings and boxes with no call of the allocator", () => {
  const { allocator, Tracer, expect, forget, expectNoLeak } = trace();
  const Old = t.struct({ name: t.string, gone: Tracer, child: t.box(Tracer) });
  const New = t.struct({ child: t.box(Tracer), row: t.u8, name: t.string });
  const items = [{ name: "a", gone: 1, child: 2 }, { name: "b", gone: 3, child: 4 }];
  const old = EvolveSlice.new(stages(Old, New), items, allocator);
  forget();
  const rows = old.evolveFields({ row: (_, index) => index });
  expect("d1 d3");
  assert.deepEqual(rows.read(), [{ child: 2, row: 0, name: "a" }, { child: 4, row: 1, name: "b" }]);
  rows.drop();
  expectNoLeak();
});

Deno.test("replace() moves an owned field to another name", () => {
  const { allocator, Tracer, expect, forget } = trace();
  const Slot = t.option(t.box(Tracer));
  const Renamed = stages(t.struct({ a: Slot }), t.struct({ b: Slot }));
  const old = EvolveBox.new(Renamed, { a: 7 }, allocator);
  forget();
  using renamed = old.evolveFields({ b: (old) => replace(old, "a", null) });
  assert.deepEqual(renamed.read(), { b: 7 });
  expect("");
});

Deno.test("what evolveFields can refuse beforehand consumes nothing", () => {
  const Old = t.struct({ id: t.u32, size: t.u8 }, { name: "Old" });
  const New = t.struct({ id: t.u32, size: t.u16, tags: t.box(t.slice(t.u8)) }, { name: "New" });
  using rows = EvolveSlice.new(stages(Old, New), [{ id: 1, size: 2 }]);
  using tags = Box.new(t.slice(t.u8), [1]);
  const refusals = [
    [{ size: 1 }, /"tags" needs a function or a constant, since Old has no field of that name/],
    [{ tags: [] }, /"size" needs .* its type changes from u8 to u16/],
    [{ size: 1, tags: [], tag: 1 }, /New has no field "tag"/],
    [{ size: -1, tags: [] }, /Cannot write New\.size: -1 is outside u16/],
    [{ size: 1, tags }, /the constant for "tags" holds a handle/],
    [{ size: 1, tags: tags.value }, /might not last/],
    [{ size: 1, tags: [1].values() }, /might not last/],
    [() => ({}), /expected an object of the fields that change, got a function/],
  ];
  for (const [changes, expected] of refusals) {
    assert.throws(() => rows.evolveFields(changes), expected);
  }
  assert.deepEqual([rows.read(), tags.read()], [[{ id: 1, size: 2 }], [1]]);

  using number = EvolveBox.new(stages(t.u8, Old), 1);
  assert.throws(() => number.evolveFields({}), /u8 is not a struct/);
  using single = EvolveBox.new(stages(Old, New), { id: 1, size: 2 }).evolveFields({
    size: 3,
    tags,
  });
  assert.deepEqual([single.read(), tags.alive], [{ id: 1, size: 3, tags: [1] }, false]);
});

Deno.test("the view of an old record ends when the next one is shown", () => {
  const Both = stages(t.struct({ a: t.u8 }), t.struct({ b: t.u8 }));
  const seen = [];
  const b = (old) => {
    for (const earlier of seen) assert.throws(() => earlier.a, /has converted it/);
    seen.push(old);
    return old.a;
  };
  using rows = EvolveSlice.new(Both, [{ a: 1 }, { a: 2 }]).evolveFields({ b });
  assert.deepEqual(rows.read(), [{ b: 1 }, { b: 2 }]);
  assert.throws(() => seen[1].a, /has converted it/);
});

Deno.test("a record that does not fit is named", () => {
  const Both = stages(t.struct({ a: t.u16 }), t.struct({ b: t.u8 }, { name: "Small" }));
  const rows = EvolveSlice.new(Both, [{ a: 1 }, { a: 300 }]);
  assert.throws(() => rows.evolveFields({ b: ({ a }) => a }), /\[Small\]\[1\]\.b: 300 is outside/);
  assert.equal(rows.alive, false);
});

Deno.test("a callback may convert other records of the same type, and keep a part of its own", () => {
  const Pair = t.struct({ left: t.u8, right: t.u8 });
  const Both = stages(t.struct({ n: t.u32, pair: Pair }), t.struct({ n: t.u32, sum: t.u32 }));
  const row = (n) => ({ n, pair: { left: n, right: 1 } });
  let kept;
  const sum = (old) => {
    if (kept) assert.throws(() => kept.left, /has converted it/);
    kept = old.pair;
    using inner = EvolveSlice.new(Both, [row(100)]).evolveFields({ sum: ({ n }) => n });
    old.n += 10;
    return inner.at(0).sum + old.n + kept.left;
  };
  using rows = EvolveSlice.new(Both, [row(1), row(2)]).evolveFields({ sum });
  assert.deepEqual(rows.read(), [{ n: 11, sum: 112 }, { n: 12, sum: 114 }]);
});
