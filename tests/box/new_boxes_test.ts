// A new box takes short cuts until it is used for more than `value` and dropping, and takes its
// block straight from a heap. A tracer would hide that, so most of these have bare allocators.
import assert from "node:assert/strict";
import fc from "fast-check";
import {
  Box,
  Bump,
  EvolveSlice,
  Heap,
  OwnershipError,
  read,
  stages,
  t,
  TracingAllocator,
} from "../../mod.ts";
import { target } from "../model/samples.ts";
import { property } from "../support/property.ts";
import { trace } from "../support/trace.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";

const LIMIT = 1 << 20;

/** More types than an allocator has slots to remember, on both sides of the largest bin. */
const SORTS = Array.from({ length: 40 }, (_, index) => {
  const words = [0, 1, 2, 15, 16][index % 5];
  const hasText = index % 3 === 0;
  const fields = { id: t.u32, pad: t.array(t.u128, words), ...hasText && { text: t.string } };
  const pad = (id) => Array(words).fill(BigInt(id));
  const valueOf = (id) => ({ id, pad: pad(id), ...hasText && { text: "é".repeat(id % 20) } });
  return { type: t.struct(fields), valueOf };
});

/** Each acts on one entry { box, view, value, endedBy }, which must be alive for it to work. */
const USES = {
  peek: (it) => assert.equal(it.box.value.id, it.value.id),
  poke(it, id) {
    it.box.value.id = id;
    it.value = { ...it.value, id };
  },
  assign(it, id) {
    it.box.value = it.sort.valueOf(id);
    it.value = it.sort.valueOf(id);
  },
  view: (it) => void (it.view = it.box.value),
  useView: (it) => assert.deepEqual(read(it.view ?? it.box.value), it.value),
  look: (it) => assert.deepEqual(it.box.read(), it.value),
  drop(it) {
    it.box.drop();
    it.endedBy = "drop()";
  },
  move(it, _id, entries) {
    entries.push({ ...it, box: it.box.move(), view: undefined });
    it.endedBy = "move()";
  },
};

const step = fc.record({
  op: fc.constantFrom(
    ...Array(6).fill("new"),
    ...Object.keys(USES),
    ...["drop", "view", "useView", "dispose", "grow", "reset"],
  ),
  choice: fc.nat(999),
});

property("boxes on their fast path keep their values, and die when they should", 30, [
  fc.noBias(fc.array(step, { maxLength: 120, size: "max" })),
  fc.constantFrom(2, 6, SORTS.length),
  target,
], (steps, variety, target) => {
  const heap = new Heap({ target, limit: LIMIT });
  const arena = new Bump({ parent: heap });
  const entries = [];
  const ballast = [];
  for (const [id, { op, choice }] of steps.entries()) {
    // The newest boxes are the ones still on their fast path.
    const it = entries.at(-1 - choice % Math.min(entries.length, 6));
    if (op === "new" || !it) {
      const [sort, allocator] = [SORTS[choice % variety], choice < 700 ? heap : arena];
      const value = sort.valueOf(id);
      entries.push({ box: Box.new(sort.type, value, allocator), sort, value, allocator });
    } else if (op === "grow") ballast.push(Box.newZeroedSlice(t.u8, 10 * choice, heap));
    else if (op === "reset") {
      arena.reset();
      for (const each of entries) if (each.allocator === arena) each.endedBy ??= "Bump.reset()";
    } else if (op === "dispose") {
      it.box[Symbol.dispose]();
      it.endedBy ??= "the end of its using scope";
    } else if (it.endedBy === undefined) USES[op](it, id, entries);
    else {
      const error = thrownBy(() => USES[op](it, id, entries));
      assert.ok(error instanceof OwnershipError, error);
      assertMentions(error.message, it.endedBy);
    }
  }
  for (const it of entries.filter(({ endedBy }) => endedBy === undefined)) {
    USES.useView(it);
    USES.drop(it);
  }
  assert.deepEqual(entries.filter(({ box }) => box.alive), []);
  for (const each of [...ballast, arena]) each[Symbol.dispose]();
  assert.ok(heap.allocate(LIMIT, 1) > 0);
});

const Point = t.struct({ x: t.u8 }, { name: "Point" });

Deno.test("boxes of many types and allocators in one memory each go back to their own", () => {
  const heap = new Heap();
  const tracers = [new TracingAllocator(heap), new TracingAllocator(heap)];
  const types = Array.from({ length: 70 }, (_, index) => t.array(t.u8, index + 1));
  const boxes = types.flatMap((type, index) =>
    tracers.map((tracer) => Box.new(type, new Array(index + 1).fill(index), tracer))
  );
  for (const box of boxes) box.drop();
  assert.deepEqual(tracers.map(({ live }) => live), [[], []]);
});

Deno.test("a failed callback drops the untouched boxes that it made, and no older one", () => {
  const { allocator, expect } = trace();
  const older = Box.new(t.u32, 1, allocator);
  const misfit = () => [older, Box.new(t.u16, 2, allocator)];
  assert.throws(() => Box.new(t.u8, 1).map(t.u8, misfit), TypeError);
  expect("A A2/2 F2/2");
});

Deno.test("a slice's callback counts as one, whichever of its calls made a handle", () => {
  const { allocator, expect } = trace();
  for (const [type, value] of [[t.u8, 1], [t.string, "a"], [t.box(t.u8), 1]]) {
    let made;
    const misfitLater = (_, index) => index === 0 ? (made = Box.new(t.u32, 1, allocator), 1) : made;
    const rows = EvolveSlice.new(stages(type, t.u8), [value, value]);
    assert.throws(() => rows.evolve(misfitLater), TypeError);
    expect("A F");
  }
});

Deno.test("a type, even a frozen one, is boxed for both targets, and refuses what is no allocator", () => {
  const Word = Object.freeze(t.struct({ n: t.usize }));
  for (const [target, size] of [["wasm32", 4], ["native64", 8], ["wasm32", 4]]) {
    assert.equal(Box.new(Word, { n: 1 }, new Heap({ target })).layout.size, size);
    for (const wrong of [null, 1, {}]) {
      assert.throws(() => Box.new(Word, { n: 1 }, wrong), /not an allocator/);
    }
  }
});

Deno.test("a subclass of Heap gets every call", () => {
  const calls = [];
  class Watched extends Heap {
    deallocate(...block) {
      calls.push(block[1]);
      super.deallocate(...block);
    }
  }
  const heap = new Watched();
  for (const x of [1, 2]) Box.new(Point, { x }, heap).drop();
  assert.deepEqual(calls, [1, 1]);
});
