// Parts of the engine whose edges lie past what a program of a few handles reaches.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, t } from "../../../mod.ts";
import { emitElementAddress, isLow } from "../../../src/fast/code.ts";
import { checkReadable } from "../../../src/engine/read_limit.ts";
import { Scratch } from "../../../src/engine/scratch.ts";
import { copyColumn } from "../../../src/engine/shuffle_bytes.ts";
import { Region } from "../../../src/memory/memory.ts";
import { MOVE_CLOCK, Moves } from "../../../src/ownership/moves.ts";
import { around, property, weighted } from "../../support/property.ts";
import { thrownBy } from "../../support/wording.ts";
import { assertRefused, typeName } from "./checks.ts";

const PAGE = 256;
const slot = weighted([1, fc.nat(4 * PAGE)], [2, around(1, PAGE, 2 * PAGE, 3 * PAGE)]);
const size = fc.constantFrom(1, 12);
const move = weighted(
  [6, fc.record({ size, first: slot, count: fc.oneof(fc.constant(1), slot) })],
  [2, fc.record({ cut: slot.map((at) => at * 12) })],
);

property("an element has moved if a later reordering or cut took it in", 100, [
  fc.noBias(fc.array(move, { minLength: 1, maxLength: 8 })),
], (list) => {
  const moves = new Moves();
  const times = list.map(({ size, first, count, cut }) => {
    const before = MOVE_CLOCK.now;
    if (size) moves.reorder(first * size, size, count);
    else moves.cut(cut);
    return before;
  });
  const edges = list.flatMap(({ first, count, cut }) =>
    cut >= 0 ? [cut / 12] : [first, first + count]
  );
  const slots = [...edges, PAGE, 2 * PAGE].flatMap((at) => [Math.max(at - 1, 0), at]);
  for (const [turn, since] of [...times, MOVE_CLOCK.now].entries()) {
    for (const [at, size] of slots.flatMap((at) => [[at, 1], [at, 12]])) {
      const tookIn = ({ size: own, first, count, cut }) =>
        at * size >= cut || (own === size && at >= first && at < first + count);
      assert.equal(moves.hasMoved(at * size, size, since), list.slice(turn).some(tookIn));
    }
  }
});

property("an element's address is right on both sides of the end of low memory", 60, [
  weighted([1, fc.nat(2 ** 20)], [2, around(2 ** 30, 2 ** 31, 2 ** 32)]),
  fc.integer({ min: 1, max: 99 }),
  fc.nat(9),
], (last, size, i) => {
  const start = Math.max(last - i * size, 0);
  // A field of size 0 may lie at the very end of its block.
  const address = emitElementAddress("start", size, isLow(start + i * size));
  assert.equal(new Function("start", "i", `return ${address}`)(start, i), start + i * size);
});

const mostlyAligned = fc.tuple(fc.nat(3), weighted([4, fc.constant(0)], [1, fc.nat(3)]))
  .map(([words, bytes]) => 4 * words + bytes);

property("a column's copy changes its own bytes, and no others", 200, [
  fc.noBias(fc.array(mostlyAligned, { minLength: 4, maxLength: 4 })),
  fc.integer({ min: 1, max: 12 }),
  fc.integer({ min: 1, max: 4 }),
], ([source, destination, fromGap, toGap], size, count) => {
  const column = (bytes, address, gap) => ({
    memory: Region.over(bytes.buffer),
    address,
    stride: 12 + gap,
  });
  const [input, output] = [Uint8Array.from(Array(140).keys()), new Uint8Array(140).fill(255)];
  const [from, to] = [column(input, source, fromGap), column(output, destination, toGap)];
  const expected = output.slice();
  for (let row = 0; row < count; row++) {
    const start = source + row * from.stride;
    expected.set(input.subarray(start, start + size), destination + row * to.stride);
  }
  copyColumn(from, to, size, count);
  assert.deepEqual(output, expected);
});

/** A type, and how many JavaScript values its largest copy has. */
const { counted } = fc.letrec((self) => ({
  counted: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom([t.u8, 1], [t.string, 1]),
    fc.tuple(self("counted"), fc.nat(4)).map((
      [[T, n], length],
    ) => [t.array(T, length), 1 + length * n]),
    fc.tuple(self("counted"), self("counted")).chain(([[A, a], [B, b]]) =>
      fc.constantFrom(
        [t.struct({ a: A, b: B }), 1 + a + b],
        [t.enum({ A: { a: A }, B: { b: B } }), 1 + Math.max(a, b)],
      )
    ),
  ),
}));

property("a copy is refused from the first element that JavaScript could not hold", 40, [
  counted,
  typeName,
], ([type, count], name) => {
  const element = t.struct({ x: type }, { name }).codec("native64");
  const most = Math.floor(1e8 / (1 + count));
  checkReadable(element, most);
  const why = [`${most + 1} elements of ${name}`, `over ${1e8} values`, "at()"];
  assertRefused(() => checkReadable(element, most + 1), RangeError, ...why);
});

property("scratch space starts as zeros and keeps its bytes as it grows", 25, [
  fc.array(fc.array(weighted([6, fc.nat(700)], [1, around(1024, 1 << 16)]), { maxLength: 4 }), {
    maxLength: 12,
    size: "max",
  }),
], (plans) => {
  const borrowed = plans.map((sizes) => {
    const scratch = Scratch.borrow();
    const starts = sizes.map((size, mark) => {
      const start = scratch.reserve(size);
      const bytes = scratch.memory.bytes(start, size);
      assert.ok(!bytes.some(Boolean));
      bytes.fill(mark + 1);
      return start;
    });
    for (const [mark, start] of starts.entries()) {
      assert.ok(scratch.memory.bytes(start, sizes[mark]).every((byte) => byte === mark + 1));
    }
    return scratch;
  });
  const isSmall = ({ memory }) => memory.view.byteLength <= 1 << 16;
  for (const scratch of borrowed) scratch.giveBack();

  // A few small ones are kept for next time, and nothing else.
  const again = Array.from({ length: 20 }, Scratch.borrow);
  const kept = again.filter((scratch) => borrowed.includes(scratch));
  assert.deepEqual(new Set(kept), new Set(borrowed.filter(isSmall).slice(0, 8)));
  const size = 2 ** 53 * (1 + plans.length);
  assertRefused(
    () => again[0].reserve(size),
    AllocError,
    `${size} bytes aligned to 1`,
    "no more memory",
  );
  assert.ok(thrownBy(() => again[0].reserve(size)).cause instanceof RangeError);
});
