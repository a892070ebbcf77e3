// Records with strings have generated code of their own. The events are the general path's.
import assert from "node:assert/strict";
import { AllocError, Box, Bump, EvolveBox, EvolveSlice, stages, t } from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

const User = t.struct({ first: t.string, middle: t.option(t.string), last: t.string });
const ADA = { first: "A", middle: null, last: "Lo" };

Deno.test("text of every length around the short cuts comes back whole", () => {
  const { allocator, expectNoLeak } = trace();
  for (const length of [0, 1, 31, 32, 33, 127, 128, 4096, 4097]) {
    for (const end of ["", "\0", "\x7f", "\x80", "\u07ff", "\u0800", "\uffff", "😀"]) {
      const text = "x".repeat(length) + end;
      using user = Box.new(User, { first: text, middle: text, last: "" }, allocator);
      assert.deepEqual(user.read(), { first: text, middle: text, last: "" });
      assert.equal(allocator.live.at(0).size, new TextEncoder().encode(text).length || 48);
    }
  }
  expectNoLeak();
});

Deno.test("each allocation of a record with strings may fail, and leaves nothing", () => {
  const { allocator, expect } = trace();
  for (const [successes, events] of ["", "A1/1 F1/1", "A1/1 A2/1 F2/1 F1/1"].entries()) {
    allocator.failAfter(successes);
    assert.throws(() => Box.new(User, ADA, allocator), AllocError);
    expect(events);
  }
  assert.throws(
    () => Box.new(User, { ...ADA, last: "a\ud800" }, allocator),
    /surrogate at index 1/,
  );
  expect("");
});

Deno.test("evolving frees the old strings first, and all else if a new one gets no memory", () => {
  const { allocator, expect, forget, note } = trace();
  const Both = stages(t.string, User);
  const split = (first) => (note("f"), { first, middle: null, last: "Lo" });
  const one = EvolveBox.new(Both, "A", allocator);
  const many = EvolveSlice.new(Both, ["A", "Bea", "Carol"], allocator);
  forget();
  allocator.failAfter(1);
  assert.throws(() => one.evolve(split), AllocError);
  expect("F1/1 f A1/1 F1/1 F48/8");
  allocator.failAfter(3);
  assert.throws(() => many.evolve(split), AllocError);
  expect("F1/1 f A1/1 A2/1 F3/1 f A3/1 F3/1 F1/1 F2/1 F5/1 F144/8");
});

Deno.test("an allocator that consumes a handle or resets the arena stops the write", () => {
  const Named = t.struct({ name: t.string, item: t.box(t.u8) });
  const { allocator: inner, expectNoLeak } = trace();
  let meddle = () => {};
  const meddling = (inner) => ({
    target: inner.target,
    get memory() {
      return inner.memory;
    },
    allocate: (size, align) => (meddle(), inner.allocate(size, align)),
    deallocate: (...block) => inner.deallocate(...block),
  });
  const allocator = meddling(inner);
  const item = Box.new(t.u8, 1, allocator);
  meddle = () => item[Symbol.dispose]();
  assertDead(() => Box.new(Named, { name: "n", item }, allocator), "using scope");
  expectNoLeak();
  const arena = new Bump();
  meddle = () => arena.reset();
  assertDead(() => Box.new(User, ADA, meddling(arena)), "Bump.reset()");
});
