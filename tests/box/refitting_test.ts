// A Vec whose block an EvolveSlice laid out is reallocated as it moves into a `t.vec` field.
import assert from "node:assert/strict";
import { AllocError, Box, EvolveBox, EvolveSlice, stages, t, Vec } from "../../mod.ts";
import { trace } from "../support/trace.ts";

function scene() {
  const traced = trace();
  const { allocator, Tracer } = traced;
  const list = EvolveSlice.new(stages(Tracer, t.u64), [1], allocator).intoVec();
  traced.expect("A8/8");
  return { ...traced, list, Holder: t.struct({ list: t.vec(Tracer), count: t.u8 }) };
}

const Old = t.struct({ count: t.u8 });

Deno.test("a value that does not fit leaves the Vec in it untouched", () => {
  const { allocator, expect, list, Holder } = scene();
  const { value: elements } = list;
  assert.throws(() => Box.new(Holder, { list, count: 256 }, allocator), RangeError);
  expect("");
  assert.deepEqual(elements.read(), [1]);
});

Deno.test("a write that takes nothing keeps a Vec that cannot be refitted", () => {
  const { allocator, expect, list, Holder } = scene();
  allocator.failAfter(0);
  assert.throws(() => Box.new(Holder, { list, count: 0 }, allocator), AllocError);
  expect("");
  assert.deepEqual(list.read(), [1]);
});

/** Each prepares a call that owns the value which it is given. */
const OWNING_CALLS = {
  tryNew: (Holder, value, allocator) => () => {
    throw Box.tryNew(Holder, value, allocator).error;
  },
  tryPush(Holder, value, allocator) {
    const holders = Vec.new(Holder, allocator);
    return () => {
      throw holders.tryPush(value).error;
    };
  },
  map(Holder, value, allocator) {
    const box = Box.new(Old, { count: 0 }, allocator);
    return () => box.map(Holder, () => value);
  },
  evolveFields(Holder, { list }, allocator) {
    const rows = EvolveSlice.new(stages(Old, Holder), [{ count: 0 }], allocator);
    return () => rows.evolveFields({ list: () => list });
  },
  "a constant of evolveFields"(Holder, { list }, allocator) {
    const box = EvolveBox.new(stages(Old, Holder), { count: 0 }, allocator);
    return () => box.evolveFields({ list });
  },
};

for (const [name, prepare] of Object.entries(OWNING_CALLS)) {
  Deno.test(`${name} drops a Vec that cannot be refitted`, () => {
    const { allocator, expectNoLeak, list, Holder } = scene();
    const call = prepare(Holder, { list, count: 0 }, allocator);
    allocator.failAfter(0);
    assert.throws(call, AllocError);
    assert.equal(list.alive, false);
    expectNoLeak();
  });
}
