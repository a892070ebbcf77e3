// Where a Bump puts each block, what it asks of its parent, and how it ends.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, Bump, Heap, OwnershipError, t, TracingAllocator } from "../../mod.ts";
import { property, rarely } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused, thrownBy } from "../support/wording.ts";
import { between, plainAllocator, roundUp, sum } from "./support.ts";
import { replaced } from "../support/replaced.ts";

const size = fc.oneof(oneOf(0, 1, 16, 32, 64, "the rest"), between(1, 700));
const align = oneOf(1, 1, 2, 8, 16, 64);

property("a Bump moves down through its chunk, and asks for another only when it must", 60, [
  fc.array(fc.tuple(oneOf("allocate", "resize"), size, align, fc.nat(2)), { minLength: 12 }),
  rarely(between(0, 300), undefined, 2),
  fc.boolean(),
], (calls, capacity, foreign) => {
  const chunks = [], blocks = [];
  const arena = new Bump({ parent: plainAllocator(chunks, { foreign }), capacity });
  let [floor, cursor, count] = [0, 0, 0];

  function nextAddress(size, align) {
    if (size === 0) return align;
    const below = () => align * Math.floor((cursor - size) / align);
    if (count === 0 || below() < floor) {
      const wanted = count === 0 ? capacity ?? 512 : 2 * chunks[count - 1].size;
      const chunk = chunks[count++];
      assert.deepEqual(
        [chunk.size, chunk.align],
        foreign
          ? [Math.max(wanted, size + align - 1), 1]
          : [Math.max(wanted, size), Math.max(align, 16)],
      );
      [floor, cursor] = [chunk.address, chunk.address + chunk.size];
    }
    return cursor = below();
  }

  function resizedAddress({ address, size, align }, newSize) {
    if (newSize > 0 && newSize <= size) return address;
    const lower = address - roundUp(newSize - size, align);
    const growsInPlace = newSize > 0 && size > 0 && address === cursor && lower >= floor;
    return growsInPlace ? cursor = lower : nextAddress(newSize, align);
  }

  for (const [op, drawn, align, age] of calls) {
    const old = op === "resize" ? blocks.splice(-1 - age, 1)[0] : undefined;
    const size = drawn === "the rest" ? cursor - floor + (old?.size ?? 0) : drawn;
    const address = old
      ? arena.reallocate(old.address, old.size, old.align, size)
      : arena.allocate(size, align);
    assert.equal(address, old ? resizedAddress(old, size) : nextAddress(size, align));
    assert.deepEqual([chunks.length, arena.chunkCapacity], [count, cursor - floor]);
    blocks.push({ address, size, align: old?.align ?? align });
  }
});

property("a Bump's limit is its own or its parent's, and all of it can be used", 15, [
  between(600, 2000),
  between(600, 2000),
], (limit, parentLimit) => {
  const parent = new TracingAllocator(plainAllocator([], { limit: parentLimit, target: "wasm32" }));
  const arena = new Bump({ parent, limit });
  const least = Math.min(limit, parentLimit);
  assert.deepEqual([arena.limit, arena.target], [least, "wasm32"]);
  arena.allocate(512, 1);
  const message = `${least - 511} bytes aligned to 2: the arena is limited to ${least} bytes`;
  assertRefused(() => arena.allocate(least - 511, 2), AllocError, message);
  arena.allocate(least - 512, 1);
  assert.equal(sum(parent.live.map(({ size }) => size)), least);
  assert.match(parent.leakReport(), /a Bump's chunk, 512 bytes/);
});

property("a Bump halves its request while its parent is full, and at no other error", 15, [
  between(1, 200),
  between(201, 9000),
], (size, capacity) => {
  const halves = [];
  for (let half = capacity; half > size; half >>= 1) halves.push(half);
  const full = new AllocError({ size, align: 1 }, "it is full");
  for (const [failure, expected] of [[full, [...halves, size]], [new Error(), [capacity]]]) {
    const asked = [];
    const allocate = (size) => {
      asked.push(size);
      throw failure;
    };
    const arena = new Bump({ parent: plainAllocator([], { allocate }), capacity });
    assert.equal(thrownBy(() => arena.allocate(size, 1)), failure);
    assert.deepEqual([asked, arena.allocatedBytes], [expected, 0]);
  }
});

const ENDINGS = [
  [(arena) => arena.reset(), "Bump.reset()", 1],
  [(arena) => arena[Symbol.dispose](), "the disposal of its Bump", 0],
];

property("an arena's end frees its chunks newest first, whichever of those frees throw", 30, [
  fc.array(fc.boolean(), { minLength: 2, maxLength: 5 }),
  oneOf(...ENDINGS),
  oneOf(SuppressedError, undefined),
], (throwing, [end, _, kept], Chain) => {
  using _runtime = replaced(globalThis, { SuppressedError: Chain });
  const chunks = [], freed = [];
  const deallocate = (address, size, align) => {
    const chunk = { kind: "alloc", size, align, address };
    if (throwing[freed.push(chunk) - 1]) throw chunk;
  };
  const arena = new Bump({ parent: plainAllocator(chunks, { deallocate }) });
  for (const _ of throwing) arena.allocate(arena.chunkCapacity + 1, 1);
  const thrown = [];
  try {
    end(arena);
  } catch (error) {
    let rest = error;
    for (; rest instanceof Error; rest = rest.suppressed) {
      assert.equal(rest.name, "SuppressedError");
      assert.ok(rest instanceof (Chain ?? Error) && /cleaning up/.test(rest.message));
      thrown.unshift(rest.error);
    }
    thrown.unshift(rest);
  }
  assert.deepEqual(freed, chunks.toReversed().slice(kept));
  assert.deepEqual(thrown, freed.filter((_, at) => throwing[at]));
  assert.equal(arena.allocatedBytes, kept * chunks.at(-1).size);
});

property("an arena's memory is given up at its end, or at that of one around it", 20, [
  oneOf(...ENDINGS),
  oneOf(() => new Heap(), plainAllocator),
  fc.boolean(),
  between(1, 255),
], ([end, cause], makeParent, isUsed, byte) => {
  const outer = new Bump({ parent: makeParent() });
  const inner = new Bump({ parent: outer });
  for (const ending of [inner, outer]) {
    const { memory } = inner;
    if (isUsed) Box.new(t.u8, byte, inner);
    assert.equal(inner.memory, memory);
    end(ending);
    for (const use of [() => memory.view, () => memory.bytes(16, 0)]) {
      assertRefused(use, OwnershipError, `memory that was given up by ${cause}`);
    }
    const box = Box.new(t.u8, byte, inner);
    assert.equal(inner.memory.view.getUint8(box.address), byte);
  }
});
