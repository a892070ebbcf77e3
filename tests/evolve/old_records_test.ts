// What the callbacks of `evolveFields` see, in what order, and what a failure leaves behind.
import assert from "node:assert/strict";
import fc from "fast-check";
import {
  Box,
  Bump,
  EvolveBox,
  EvolveSlice,
  Heap,
  layoutOf,
  OwnershipError,
  read,
  replace,
  stages,
  t,
  TracingAllocator,
} from "../../mod.ts";
import { times } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { trace } from "../support/trace.ts";
import { assertRefused, thrownBy } from "../support/wording.ts";

const Pair = t.struct({ left: t.u8, right: t.u8 });
/** Further fields of the old record and of the new, which between them lead to each loop. */
const EXTRAS = {
  none: [{}, {}],
  "a carried box": [{ child: [t.box(t.u8), 7] }, { child: [t.box(t.u8), 7] }],
  "many carried bytes": Array(2).fill({ text: [t.chars(600), "wide"] }),
  "a dropped string": [{ name: [t.string, "old"] }, {}],
  "a new box": [{}, { made: [t.box(t.u8), 8] }],
};
const PADS = { grows: [0, 64], shrinks: [64, 0], stays: [0, 0] };
const pick = (fields, at) =>
  Object.fromEntries(Object.entries(fields).map(([key, both]) => [key, both[at]]));
const LENGTHS = [1, 4];

/** Records whose `old` gives way to a `sum`. `order` lists them as they will be visited. */
function setUp(extra, sizing, length, allocator) {
  const [[before, after], [oldPad, newPad]] = [EXTRAS[extra], PADS[sizing]];
  const padding = (size) => size > 0 ? { pad: [t.chars(size), ""] } : {};
  const [olds, news] = [{ ...before, ...padding(oldPad) }, { ...after, ...padding(newPad) }];
  const Old = t.struct({ id: t.u32, old: t.u32, pair: Pair, ...pick(olds, 0) });
  const New = t.struct({ id: t.u32, sum: t.u32, pair: Pair, ...pick(news, 0) });
  const rowOf = (id, more) => ({ id, pair: { left: id, right: 1 }, ...more });
  const rows = times(length, (id) => rowOf(id, { old: 10 * id, ...pick(olds, 1) }));
  const slice = EvolveSlice.new(stages(Old, New), rows, allocator);
  const added = Object.entries(pick(news, 1)).filter(([key]) => !(key in olds));
  const grows = layoutOf(New).size > layoutOf(Old).size;
  return {
    rows,
    order: times(length, (at) => grows ? length - 1 - at : at),
    evolve: (sum) => slice.evolveFields({ sum, ...Object.fromEntries(added) }),
    newRow: (id, sum) => rowOf(id, { sum, ...pick(news, 1) }),
  };
}

for (const extra of Object.keys(EXTRAS)) {
  testEach(`an old record is shown once, and its views end with its turn: ${extra}`, [
    Object.keys(PADS),
    LENGTHS,
  ], (sizing, length) => {
    const { rows, order, evolve, newRow } = setUp(extra, sizing, length);
    const [visited, kept] = [[], []];
    const assertEnded = () => {
      for (const { old, pair, child } of kept) {
        const uses = [() => old.id, () => old.id = 1, () => old.pair, () => read(old)];
        for (const use of [...uses, () => old.pair = {}, () => pair.left, () => read(pair)]) {
          assertRefused(use, OwnershipError, "an old record", "has converted it", "Keep a read()");
        }
        if (child) assertRefused(() => child.value, OwnershipError, "consumed by evolveFields()");
      }
    };
    const evolved = evolve((old, index) => {
      assertEnded();
      visited.push(index);
      kept.push({ old, pair: old.pair, child: old.child });
      assert.deepEqual(read(old), rows[index]);
      if (old.child) assert.throws(() => old.child.drop(), OwnershipError);
      old.id += 100;
      return old.old + old.pair.right;
    });
    assertEnded();
    assert.deepEqual(visited, order);
    const written = (id) => ({ ...newRow(id, 10 * id + 1), id: id + 100 });
    assert.deepEqual(evolved.read(), times(length, written));
  });

  testEach(`a failure ends the view that was shown, and leaks nothing: ${extra}`, [
    Object.keys(PADS),
    [0, 1, 2],
    ["throw", "misfit", "reset"],
  ], (sizing, seed, trouble) => {
    const length = 3;
    const tracer = new TracingAllocator(new Heap());
    const arena = new Bump();
    const { order, evolve } = setUp(extra, sizing, length, trouble === "reset" ? arena : tracer);
    const [failure, stop] = [new Error("The callback gives up"), seed % length];
    const kept = [];
    const error = thrownBy(() =>
      evolve((old, index) => {
        assert.ok(kept.length < 2 * length, "A record was shown twice");
        kept.push(old, trouble !== "reset" && old.child);
        if (index !== order[stop]) return 0;
        if (trouble === "throw") throw failure;
        return trouble === "reset" ? arena.reset() ?? 0 : -1;
      })
    );
    if (trouble === "throw") assert.equal(error, failure);
    else if (trouble === "reset") assert.match(error.message, /Bump\.reset\(\)/);
    else assert.ok(error.message.includes(`[${order[stop]}].sum: -1 is outside u32`), error);
    if (trouble !== "reset") assert.equal(kept.length, 2 * (stop + 1));
    for (const view of kept.filter(Boolean)) assert.throws(() => read(view), OwnershipError);
    assert.deepEqual(tracer.live, []);
  });
}

testEach("a callback may convert other records of the same type", [LENGTHS], (length) => {
  const depth = 2;
  const Both = stages(t.struct({ n: t.u32 }), t.struct({ total: t.u32 }));
  const totals = (depth) => {
    const rows = EvolveSlice.new(Both, times(length, (n) => ({ n: n + depth })));
    const total = (old) => (depth > 0 ? totals(depth - 1).at(-1) : 0) + old.n;
    return rows.evolveFields({ total }).intoInner().map(({ total }) => total);
  };
  const inner = times(depth, (level) => length - 1 + level).reduce((a, b) => a + b, 0);
  for (const _ of [1, 2]) assert.deepEqual(totals(depth), times(length, (n) => inner + n + depth));
});

property("a destructor that throws stops the walk, and every value is dropped once", 25, [
  fc.integer({ min: 1, max: 5 }),
  fc.nat(5),
  fc.boolean(),
  oneOf(t.u8, t.box(t.u8)),
], (length, failsAt, grows, Added) => {
  const [allocator, dropped] = [new TracingAllocator(new Heap()), []];
  const Noisy = (name) =>
    t.resource(t.u8, {
      drop(id) {
        dropped.push(`${name} ${id}`);
        if (name === "gone" && id === failsAt) throw new Error(`drop ${id}`);
      },
    });
  const Kept = Noisy("kept");
  const Old = t.struct({ kept: Kept, gone: Noisy("gone"), pad: t.chars(grows ? 1 : 32) });
  const New = t.struct({ kept: Kept, added: Added, more: t.u32 });
  const rows = times(length, (id) => ({ kept: id, gone: id, pad: "" }));
  const evolve = () =>
    EvolveSlice.new(stages(Old, New), rows, allocator).evolveFields({ added: 1, more: 2 }).drop();
  if (failsAt < length) assert.equal(thrownBy(evolve).message, `drop ${failsAt}`);
  else evolve();

  const order = times(length, (at) => grows ? length - 1 - at : at);
  const converted = order.slice(0, order.indexOf(failsAt) + 1 || length);
  const others = times(length, (id) => id).filter((id) => !converted.includes(id));
  assert.deepEqual(dropped, [
    ...converted.map((id) => `gone ${id}`),
    ...converted.toSorted().map((id) => `kept ${id}`),
    ...others.flatMap((id) => [`kept ${id}`, `gone ${id}`]),
  ]);
  assert.deepEqual(allocator.live, []);
});

testEach("when a function throws, the boxes that earlier ones made are dropped", [LENGTHS, [
  false,
  true,
]], (length, isOlder) => {
  const allocator = new TracingAllocator(new Heap());
  const Both = stages(t.struct({}), t.struct({ first: t.array(t.box(t.u8), 1), second: t.u8 }));
  const older = Box.new(t.u8, 1, allocator);
  const isLast = (index) => index === 0;
  const changes = {
    first: (_, index) => [isOlder && isLast(index) ? older : Box.new(t.u8, 2, allocator)],
    second: (_, index) => isLast(index) ? assert.fail("gives up") : 0,
  };
  const rows = EvolveSlice.new(Both, Array(length).fill({}), allocator);
  assert.throws(() => rows.evolveFields(changes), { message: "gives up" });
  assert.deepEqual(allocator.live.map(({ address }) => address), [older.address]);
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
