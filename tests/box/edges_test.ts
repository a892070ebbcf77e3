// Uses that are rare, or that only untyped code can reach.
import assert from "node:assert/strict";
import {
  AllocError,
  Box,
  EvolveSlice,
  Heap,
  replace,
  stages,
  t,
  TracingAllocator,
} from "../../mod.ts";
import { trace } from "../support/trace.ts";

Deno.test("a handle is the same one to a callback after cloneFrom gives it a new block", () => {
  const { allocator, expectNoLeak } = trace();
  using longer = Box.new(t.str, "longer");
  Box.new(t.box(t.str), "ab", allocator).map(t.u8, (text) => (text.cloneFrom(longer), 1)).drop();
  expectNoLeak();
  using older = Box.new(t.str, "ab", allocator);
  const misfit = () => (older.cloneFrom(longer), { older });
  assert.throws(() => Box.new(t.u8, 1).map(t.u8, misfit), TypeError);
  assert.equal(older.value, "longer");
});

Deno.test("a lazy host value is refused, since a box of one would have two sizes", () => {
  const Host = t.host();
  assert.throws(() => Box.new(t.box(t.lazy(() => Host)), 1), /Cannot put t.host in t.lazy/);
});

Deno.test("a try twin without memory drops the iterator that it was given", () => {
  const { allocator, expectNoLeak } = trace();
  for (
    const make of [
      (items) => Box.tryNew(t.slice(t.u8), items, allocator),
      (items) => EvolveSlice.tryNew(stages(t.u8, t.u16), items, allocator),
    ]
  ) {
    const items = Box.new(t.slice(t.u8), [1, 2], allocator).intoIter();
    allocator.failAfter(0);
    assert.ok(make(items).error instanceof AllocError);
    expectNoLeak();
  }
});

Deno.test("a slice past the address space is a lack of memory, as in Rust", () => {
  const heap = new Heap({ target: "wasm32" });
  assert.match(Box.tryNewZeroedSlice(t.u64, 2 ** 29, heap).error.message, /address space/);
});

Deno.test("map drops the new box if freeing the old block throws", () => {
  const allocator = new TracingAllocator(new Heap(), {
    onEvent: ({ kind, size }) => assert.ok(kind !== "dealloc" || size !== 1, "refused"),
  });
  assert.throws(() => Box.new(t.u8, 1, allocator).map(t.u64, () => 1n), /refused/);
  assert.deepEqual(allocator.live, []);
});

Deno.test("what was written to an uninit slice goes through intoRaw with it", () => {
  const { allocator, expectNoLeak } = trace();
  for (const make of [Box.newUninitSlice, Box.newZeroedSlice]) {
    const slots = make(t.string, 1, allocator);
    slots.set(0, "kept");
    assert.deepEqual(Box.fromRaw(t.slice(t.string), slots.intoRaw(), allocator).intoInner(), [
      "kept",
    ]);
  }
  expectNoLeak();
});

Deno.test("replace takes an element out of an EvolveSlice", () => {
  using rows = EvolveSlice.new(stages(t.string, t.u8), ["old"]);
  assert.deepEqual([replace(rows, 0, "new"), rows.at(0)], ["old", "new"]);
});

Deno.test("elements of size 0 compare and hash by their count, however many", () => {
  const units = (length) => Box.newZeroedSlice(t.unit, length).assumeInit();
  const [few, many] = [units(2 ** 40), units(2 ** 40 + 1)];
  assert.deepEqual([few.compare(many), few.equals(units(2 ** 40))], [-1, true]);
  assert.notEqual(few.hash(), many.hash());
});

Deno.test("a long chain of erased boxes is cut short in text", () => {
  let chain = Box.new(t.u8, 1).intoAny();
  for (let depth = 0; depth < 50_000; depth++) chain = Box.new(t.box(t.any), chain).intoAny();
  assert.equal(`${chain}`, "…");
  chain.drop();
});

Deno.test("a write that would reach no memory says what to do instead", () => {
  using shape = Box.new(t.enum({ Dot: {}, Line: {} }), { tag: "Dot" });
  assert.throws(() => shape.value.tag = "Line", /assign the whole enum/);
  using rows = EvolveSlice.new(stages(t.u8, t.u16), [1]);
  for (const elements of [rows, rows.value]) {
    assert.throws(() => elements[0] = 2, /call at\(\) or set\(\)/);
  }
  assert.throws(() => Box.fromIter(t.char, "abc"), /\[\.\.\.text\]/);
});
