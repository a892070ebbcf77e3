// An allocator with a memory of its own making, which may lie high up and may fail.
import assert from "node:assert/strict";
import { Box, Heap, t, Vec } from "../../mod.ts";
import { behindMethods } from "../model/allocators.ts";
import { errorsOf } from "../model/errors.ts";
import { testEach } from "../model/tables.ts";

const Row = t.struct({ id: t.u16, half: t.f64 });
const BASES = [2 ** 30, 2 ** 31, 2 ** 32, 2 ** 46].flatMap((edge) => [edge - 16, edge]);

testEach("a Vec works at any height in memory", [BASES], (base) => {
  const ids = [7, 999, 0, 42, 7, 3];
  using rows = Vec.new(Row, behindMethods(new Heap(), base - 16));
  for (const id of ids) rows.push({ id, half: 0 });
  for (const [at, id] of ids.entries()) rows.set(at, { id, half: id / 2 });
  const first = rows.at(0);
  rows.swap(0, 1);
  assert.throws(() => first.id, { name: "OwnershipError" });
  rows.sortByKey(({ id }) => id);
  const sorted = ids.toSorted((a, b) => a - b).map((id) => [id, id / 2]);
  assert.deepEqual(Array.from(rows, ({ id, half }) => [id, half]), sorted);
});

const Either = t.union({ choice: t.enum({ A: { x: t.u32 } }), byte: t.u8 });

/** Each prepares a call that looks for bytes which are no value, and has an answer for those. */
const CHECKS = [
  (text, into) => {
    const bytes = Box.new(t.str, text, into).intoBoxedBytes();
    return () => bytes.intoBoxedStr();
  },
  (text, into) => {
    const flags = Box.newZeroedSlice(t.bool, text.length, into);
    return () => flags.assumeInit();
  },
  (text, into) => {
    const either = Box.new(Either, { choice: { tag: "A", x: text.length } }, into);
    return () => either.toBytes();
  },
];

testEach("a memory's own failure is not taken for bad bytes", [CHECKS], (prepare) => {
  const text = "text";
  const failure = new Error(text);
  let isArmed = false;
  const failOnce = () => isArmed && (isArmed = false, assert.fail(failure));
  const call = prepare(text, behindMethods(new Heap(), 0, failOnce));
  isArmed = true;
  assert.deepEqual(errorsOf(call), [failure]);
});
