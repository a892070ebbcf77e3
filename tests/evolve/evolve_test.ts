import assert from "node:assert/strict";
import { Box, err, EvolveBox, EvolveSlice, Heap, ok, replace, stages, t } from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

Deno.test("an EvolveBox goes through its stages in one block", () => {
  const { allocator, expect } = trace();
  const first = EvolveBox.new(stages(t.u8, t.u128, t.array(t.u8, 17)), 7, allocator);
  const { address } = first;
  const last = first.evolve(BigInt).tryEvolve((n) => ok(Array(17).fill(Number(n)))).value;
  assert.deepEqual([last.stage, last.address, last.value.at(16)], [2, address, 7]);
  assertDead(() => first.evolve(BigInt), "evolve()");
  assert.throws(() => last.evolve((value) => value), /last stage/);
  last.move().drop();
  expect("A17/16 F17/16");
});

Deno.test("an EvolveBox compares with a Box, and one in a field cannot evolve", () => {
  const Id = stages(t.u32, t.u128);
  using holder = Box.new(t.struct({ id: t.evolveBox(Id, 0) }), { id: 7 });
  assert.equal(holder.value.id.compare(Box.new(t.u32, 8)), -1);
  assert.throws(() => holder.value.id.evolve(BigInt), /borrowed/);
});

Deno.test("an EvolveSlice lies densely at every stage, growing or shrinking", () => {
  const { allocator, expect } = trace();
  const ids = Array.from({ length: 100 }, (_, index) => index + 1);
  const Wide = t.struct({ id: t.u8, index: t.f64 });
  const order = [];
  const bytes = EvolveSlice.new(stages(t.u8, Wide, t.unit, t.u16), ids, allocator);
  const wide = bytes.evolve((id, index) => (order.push(id), { id, index }));
  assert.deepEqual([order, wide.read()], [ids, ids.map((id, index) => ({ id, index }))]);
  wide.at(1).id = 0;
  wide.set(2, { id: 0, index: 0 });
  assert.deepEqual([...wide].slice(0, 4).map(({ id }) => id), [1, 0, 0, 4]);
  const narrow = wide.evolve(() => {}).tryEvolve((_, index) => ok(index + 1)).value;
  assert.deepEqual([...new Uint16Array(narrow.toBytes().buffer)], ids);
  assert.deepEqual([narrow.length, narrow.stage, narrow.move().intoInner()], [100, 3, ids]);
  assert.ok(narrow instanceof EvolveSlice);
  expect("A1600/8 F1600/8");
});

Deno.test("a slice that fails half way drops both halves and frees the block", () => {
  const failures = [() => err("no"), () => ok({ id: -1, pad: 0n }), () => assert.fail("thrown")];
  for (const fail of failures) {
    const { allocator, Tracer, expect } = trace();
    const Wide = t.struct({ id: Tracer, pad: t.u64 });
    const rows = EvolveSlice.new(stages(Tracer, Wide), [1, 2, 3, 4], allocator);
    const step = (old, index) => index === 2 ? fail() : ok({ id: old.value * 10, pad: 0n });
    const run = () => assert.fail(rows.tryEvolve(step).error);
    assert.throws(run, /: no$|\[2\]\.id: -1 is outside u32|thrown/);
    expect("A64/8 d1 d2 d3 d10 d20 d4 F64/8");
    assertDead(() => rows.length, "tryEvolve()");
  }
});

Deno.test("plain rows that fail name the row, and odd results go on", () => {
  const { allocator, expectNoLeak } = trace();
  const Pair = t.array(t.u8, 2);
  const start = () => EvolveSlice.new(stages(t.u16, Pair), [1, 2, 300], allocator);
  assert.throws(() => start().evolve((n) => [n, 0]), /\[2\]\[0\]: 300/);
  assert.deepEqual(start().tryEvolve((n, index) => n > 1 ? err(index) : ok([n, 0])), err(1));
  const mixed = start().evolve((n, index) => index === 1 ? Uint8Array.of(n, n) : [index, 0]);
  assert.deepEqual(mixed.intoInner(), [[0, 0], [2, 2], [2, 0]]);
  assert.throws(() => EvolveSlice.new(stages(t.u8), [1, 300], allocator), /\[1\]: 300/);
  const lying = { length: 3, [Symbol.iterator]: () => [1].values() };
  assert.throws(
    () => EvolveSlice.new(stages(t.u8), lying, allocator),
    /expected 3 elements, got 1/,
  );
  expectNoLeak();
});

Deno.test("a callback may grow the memory under an evolving slice", () => {
  const heap = new Heap();
  const rows = EvolveSlice.new(stages(t.u8, t.u32), new Set([1, 2, 3]), heap)
    .evolve((n) => (heap.allocate(heap.capacity, 1), n * 1000));
  assert.deepEqual(rows.read(), [1000, 2000, 3000]);
});

Deno.test("replace takes an element out of an EvolveSlice", () => {
  using rows = EvolveSlice.new(stages(t.string, t.u8), ["old"]);
  assert.deepEqual([replace(rows, 0, "new"), rows.at(0)], ["old", "new"]);
});
