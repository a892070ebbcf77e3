// An EvolveBox and an EvolveSlice as handles: their stages, their ends, and the fields that take them.
import assert from "node:assert/strict";
import fc from "fast-check";
import {
  Box,
  EvolveBox,
  EvolveSlice,
  Heap,
  layoutOf,
  ok,
  OwnershipError,
  stages,
  t,
  TracingAllocator,
} from "../../mod.ts";
import { times, typeName } from "../model/samples.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";

const NUMBERS = [t.u8, t.u16, t.u32, t.f64];
const someStages = fc.tuple(typeName, fc.array(oneOf(...NUMBERS), { minLength: 2, maxLength: 4 }))
  .map(([name, types]) => types.map((n, at) => t.struct({ n }, { name: `${name}_${at}` })));
const nameOf = (types) => types.map(({ name }) => name).join(" → ");

/** Each goes on by one stage, and adds 1. */
const STEPS = {
  evolve: (handle) => handle.evolve(({ n }) => ({ n: n + 1 })),
  tryEvolve: (handle) => handle.tryEvolve(({ n }) => ok({ n: n + 1 })).value,
  evolveFields: (handle) => handle.evolveFields({ n: ({ n }) => n + 1 }),
};
const someSteps = fc.array(oneOf(...Object.keys(STEPS)), { minLength: 3, maxLength: 3 });

for (const [Class, all] of [[EvolveBox, (row) => row], [EvolveSlice, (row) => [row, row]]]) {
  property(`an ${Class.name} goes through each stage once, and no further`, 12, [
    someStages,
    someSteps,
    fc.nat(200),
    oneOf("drop", "intoInner", "move", ...Class === EvolveSlice ? ["intoVec"] : []),
  ], (types, steps, n, ending) => {
    const assertEnded = (handle, call) => {
      for (const use of [({ stage }) => stage, ...Object.values(STEPS)]) {
        assertRefused(() => use(handle), OwnershipError, `consumed by ${call}()`);
      }
    };
    let handle = Class.tryNew(stages(...types), all({ n })).value;
    const { address } = handle;
    for (const [stage, step] of steps.slice(0, types.length - 1).entries()) {
      const old = handle;
      assert.equal(old.stage, stage);
      handle = STEPS[step](old).move();
      assert.deepEqual([handle.read(), handle.address], [all({ n: n + stage + 1 }), address]);
      assertEnded(old, step);
    }
    for (const [call, step] of Object.entries(STEPS)) {
      assertRefused(
        () => step(handle),
        TypeError,
        `${call}(): this is the last stage of ${nameOf(types)}`,
      );
    }
    assert.equal(handle.stage, types.length - 1);
    handle[ending]();
    assertEnded(handle, ending);
  });

  Deno.test(`with no memory, ${Class.name}.new takes nothing and tryNew drops all`, () => {
    const n = 7;
    const allocator = new TracingAllocator(new Heap());
    const Both = stages(t.box(t.u8), t.u64);
    const child = Box.new(t.u8, n, allocator);
    const input = Class === EvolveBox ? child : [child];
    allocator.failAfter(0);
    assert.throws(() => Class.new(Both, input, allocator), { name: "AllocError" });
    assert.equal(child.value, n);
    allocator.failAfter(0);
    assert.equal(Class.tryNew(Both, input, allocator).error.name, "AllocError");
    assert.deepEqual([child.alive, allocator.live], [false, []]);
  });
}

property("a field takes an EvolveBox only of its own list and stage", 12, [
  someStages,
  fc.nat(200),
], (types, n) => {
  const [own, other] = [stages(...types), stages(...types)];
  const boxAt = (list, stage) =>
    times(stage, () => STEPS.evolve)
      .reduce((box, step) => step(box), EvolveBox.new(list, { n }));
  for (const position of types.keys()) {
    const T = t.evolveBox(own, position);
    assert.equal(T.name, `EvolveBox<${nameOf(types)}, ${position}>`);
    const holder = Box.new(T, boxAt(own, position));
    assert.deepEqual([holder.value.stage, holder.read()], [position, { n: n + position }]);
    for (const wrong of [boxAt(other, position), boxAt(own, (position + 1) % types.length)]) {
      assertRefused(() => holder.value = wrong, TypeError, T.name);
      assert.equal(wrong.alive, true);
    }
  }
});

Deno.test("a field's stage is part of its type, even where two stages hold the same", () => {
  const [T, n] = [t.u16, 7];
  const Twice = stages(T, T);
  const at = (position) => Box.new(t.evolveBox(Twice, position), n);
  assert.equal(at(1).equals(at(1)), true);
  assert.throws(() => at(0).equals(at(1)), TypeError);
});

property("EvolveSlice.from keeps a block that every stage fits, and else resizes it", 20, [
  someStages,
  fc.array(fc.nat(255), { minLength: 1, maxLength: 4 }),
  fc.option(fc.nat(40)),
], (types, numbers, spare) => {
  const [allocator, rows] = [new TracingAllocator(new Heap()), numbers.map((n) => ({ n }))];
  const box = Box.new(t.slice(types[0]), rows, allocator);
  const source = spare === null ? box : box.intoVec();
  source.reserve?.(spare);
  const [before] = allocator.live;
  const from = (...types) => EvolveSlice.from(stages(...types), source);
  assertRefused(() => from(types[1]), TypeError, "EvolveSlice.from()", types[1].name);

  const slice = from(...types);
  const widest = Math.max(...types.map((T) => layoutOf(T).size));
  const blocks = allocator.live.map(({ size, align }) => [size, align]);
  assert.deepEqual(blocks, [[Math.max(before.size, widest * rows.length), widest]]);
  assert.deepEqual([slice.read(), slice.stage], [rows, 0]);
  assertRefused(() => from(types[1]), OwnershipError, "consumed by EvolveSlice.from()");
});
