import assert from "node:assert/strict";
import {
  AllocError,
  Box,
  Bump,
  bytesOf,
  EvolveSlice,
  Heap,
  OwnershipError,
  stages,
  t,
  Vec,
} from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

const Row = t.struct({ id: t.u32 });
const MOVED = { name: "OwnershipError", message: /moved or gone/ };

function rowsOf(count, allocator) {
  const rows = Vec.new(Row, allocator);
  for (let id = 0; id < count; id++) rows.push({ id });
  return rows;
}

const idsOf = (rows) => rows.read().map(({ id }) => id);

Deno.test("a view of a Vec works until its own element moves or goes", () => {
  using rows = rowsOf(6);
  const views = [...rows];
  const [head, all] = [rows.subarray(0, 2), rows.value];
  const second = all.at(1);
  rows.push({ id: 6 });
  rows.swapRemove(4);
  assert.throws(() => views[4].id, MOVED);
  assert.equal(views[5].id, 5);
  assert.equal(all.length, 6);
  rows.pop();
  rows.push({ id: 9 });
  assert.throws(() => views[5].id, MOVED);
  assert.throws(() => all.at(0), MOVED);
  rows.insert(2, { id: 8 });
  assert.throws(() => views[2].id = 0, MOVED);
  assert.deepEqual([views[1].id, second.id, idsOf(head)], [1, 1, [0, 1]]);
  rows.reserve(100);
  assert.throws(() => views[0].id, MOVED);
  assert.throws(() => head.read(), MOVED);
  assert.deepEqual(idsOf(rows), [0, 1, 8, 2, 3, 6, 9]);
});

Deno.test("a Vec takes its own elements, also as it grows", () => {
  const sources = [
    (rows) => rows,
    (rows) => rows.value,
    (rows) => [...rows],
    (rows) => rows.iter().map(({ id }) => ({ id })),
  ];
  for (const source of sources) {
    using rows = rowsOf(4);
    rows.extend(source(rows));
    rows.push(rows.at(1));
    assert.deepEqual(idsOf(rows), [0, 1, 2, 3, 0, 1, 2, 3, 1]);
  }
});

Deno.test("bad input leaves a Vec whole", () => {
  using rows = rowsOf(4, new Heap({ limit: 64 }));
  function* many() {
    for (;;) yield { id: 7 };
  }
  const refusals = [
    [() => rows.push({ id: -1 }), /\.id: -1 is outside u32/],
    [() => rows.extend([{ id: 1 }, { id: "2" }]), /\[1\]\.id: expected a number/],
    [() => rows.extend([{ id: 1 }, null].values()), /\[1\]: expected an object/],
    [() => rows.extend(7), /expected an array or another iterable/],
    [() => rows.extend(Array(99).fill({ id: 1 })), AllocError],
    [() => rows.extend(many()), AllocError],
    [() => rows.insert(5, { id: 1 }), /index 5: the length is 4/],
    [() => rows.remove(4), /index 4: the length is 4/],
    [() => rows.swapRemove(-1), RangeError],
    [() => rows.truncate(-1), /not a whole number/],
    [() => rows.reserve(2 ** 52), /past the address space/],
    [() => rows.retain(() => {}), /expected true or false, got undefined/],
    [() => rows.retain(() => rows.length > 0), /retain\(\), which is still running/],
    [() => rows.length = 0, /Cannot assign the length/],
    [() => rows[0], /call at\(\)/],
    [() => Vec.new(t.str), /it has no size/],
    [() => Vec.withCapacity(Row, 1.5), RangeError],
    [() => new Vec(), /Cannot construct a handle directly/],
  ];
  for (const [action, expected] of refusals) {
    assert.throws(action, expected);
    assert.deepEqual(idsOf(rows), [0, 1, 2, 3]);
  }
  assert.ok(rows.tryReserve(99).error instanceof AllocError);
});

Deno.test("a getter that changes the Vec cannot misplace the value that it is part of", () => {
  using rows = rowsOf(4);
  const growing = (id) => ({
    get id() {
      rows.reserve(rows.capacity);
      return id;
    },
  });
  // Generated code finds the place after the getter has run. The general path refuses.
  const isDone = (action) => {
    try {
      action();
      return true;
    } catch (error) {
      if (error instanceof OwnershipError) return false;
      throw error;
    }
  };
  const first = isDone(() => rows.set(0, growing(7))) ? 7 : 0;
  const last = isDone(() => rows.push(growing(8))) ? [8] : [];
  assert.deepEqual(idsOf(rows), [first, 1, 2, 3, ...last]);

  const { allocator, expectNoLeak } = trace();
  const named = Vec.new(t.struct({ name: t.string }), allocator);
  named.push({ name: "kept" });
  const popping = {
    get name() {
      return named.pop().name;
    },
  };
  assert.throws(() => named.push(popping), /push\(\) is still using it/);
  assert.throws(() => named.set(0, popping), MOVED);
  named.drop();
  expectNoLeak();
});

Deno.test("a Vec ends with its arena, also in the middle of a call", () => {
  const bump = new Bump();
  function* resetting() {
    yield { id: 1 };
    bump.reset();
    yield { id: 2 };
  }
  const calls = [
    (rows) => rows.extend(resetting()),
    (rows) => rows.retain(() => (bump.reset(), true)),
    (rows) => rows.sortByKey(() => (bump.reset(), 0)),
  ];
  for (const call of calls) {
    using rows = rowsOf(5, bump);
    assertDead(() => call(rows), "Bump.reset()");
    assertDead(() => rows.push({ id: 1 }), "Bump.reset()");
  }
});

Deno.test("a Vec shows only its live elements to what takes any owner", () => {
  using numbers = Vec.withCapacity(t.u16, 8);
  numbers.extend(Uint16Array.of(1, 2, 3));
  numbers.pop();
  assert.deepEqual([...numbers.typedArray()], [1, 2]);
  assert.deepEqual([...bytesOf(numbers)], [1, 0, 2, 0]);
  assert.deepEqual([JSON.stringify(numbers), String(numbers)], ["[1,2]", "[1, 2]"]);
  using boxed = Box.new(t.slice(t.u16), [1, 2]);
  assert.ok(numbers.equals(boxed));
});

Deno.test("a block goes from a Vec to an EvolveSlice and back without a copy", () => {
  const { allocator, expect, forget, expectNoLeak } = trace();
  const Wider = stages(Row, t.struct({ id: t.u32, half: t.f32 }));
  const rows = rowsOf(2, allocator);
  const { address } = rows;
  forget();
  const evolved = EvolveSlice.from(Wider, rows).evolveFields({ half: ({ id }) => id / 2 })
    .intoVec();
  expect("");
  assert.deepEqual([evolved.address, evolved.capacity, evolved.at(1).half], [address, 2, 0.5]);
  assertDead(() => rows.length, "EvolveSlice.from()");
  assert.throws(() => EvolveSlice.from(Wider, evolved), /expected \[struct \{ id \}\], got/);
  assert.throws(() => EvolveSlice.from(Wider, []), /expected a Vec or a boxed slice/);
  evolved.drop();

  using holder = Box.new(t.box(t.slice(Row)), []);
  assert.throws(() => EvolveSlice.from(Wider, holder.value), OwnershipError);
  expectNoLeak();
});

Deno.test("Vec.new points to extend when it is given elements", () => {
  assert.throws(() => Vec.new(t.u8, [1, 2]), /not an allocator.*extend\(\)/);
});

Deno.test("the first block of a Vec ends a view of it that was taken while it was empty", () => {
  using numbers = Vec.new(t.u8);
  const { value: none } = numbers;
  numbers.push(1);
  assert.throws(() => none.read(), { name: "OwnershipError" });
});
