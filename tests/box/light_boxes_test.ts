// A new box has no cell until it is used for more than `value` and dropping, and takes its block
// straight from a heap's bins. A tracer would hide both, so this model has bare allocators.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Bump, Heap, OwnershipError, read, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";
import { target } from "../model/samples.ts";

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

property("boxes on their fast path keep their values, and die when they should", 150, [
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
