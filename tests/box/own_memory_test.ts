// An allocator with a memory of its own making, which may lie high up and may fail.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, t, Vec } from "../../mod.ts";
import { property } from "../support/property.ts";
import { errorsOf, propertyOfEach, typeName } from "./checks.ts";

const SIZE = 4096;

/** A few bytes whose addresses start at `base`. Each look at them calls `onLook`. */
function allocatorAt(base, onLook = () => {}) {
  const near = new DataView(new ArrayBuffer(SIZE));
  const view = new Proxy({ byteLength: base + SIZE }, {
    get: (own, name) =>
      name in own || name === "buffer"
        ? own[name]
        : (address, ...rest) => (onLook(), near[name](address - base, ...rest)),
  });
  const bytes = (
    address,
    length,
  ) => (onLook(), new Uint8Array(near.buffer, address - base, length));
  let end = base;
  const allocate = (size) => (end += 16 * Math.ceil(size / 16)) - 16 * Math.ceil(size / 16);
  return { target: "native64", memory: { view, bytes }, allocate, deallocate() {} };
}

const Row = t.struct({ id: t.u16, half: t.f64 });
const BASES = [2 ** 30, 2 ** 31, 2 ** 32, 2 ** 46].flatMap((edge) => [edge - 16, edge]);

propertyOfEach("a Vec works at any height in memory", 4, BASES, [
  fc.array(fc.nat(999), { minLength: 2, maxLength: 9 }),
], (base, ids) => {
  using rows = Vec.new(Row, allocatorAt(base));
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

propertyOfEach("a memory's own failure is not taken for bad bytes", 3, CHECKS, [typeName], (
  prepare,
  text,
) => {
  const failure = new Error(text);
  let isArmed = false;
  const failOnce = () => isArmed && (isArmed = false, assert.fail(failure));
  const call = prepare(text, allocatorAt(16, failOnce));
  isArmed = true;
  assert.deepEqual(errorsOf(call), [failure]);
});

property("text that other code has spoilt is refused by its type's name", 5, [typeName], (text) => {
  for (const [type, name] of [[t.string, "str"], [t.cstring, "CString"]]) {
    const allocator = allocatorAt(16);
    const box = Box.new(type, text, allocator);
    allocator.memory.bytes(16, 1).fill(0xff);
    assert.throws(() => box.value, { message: RegExp(`^Cannot read ${name}: .*UTF-8`) });
  }
});
