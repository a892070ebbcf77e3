// A Ref over bytes that JavaScript owns, whatever holds them and whatever becomes of them.
import assert from "node:assert/strict";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { addressOf, Box, bytesOf, Heap, OwnershipError, read, Ref, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";

const Point = t.struct({ x: t.i32, y: t.i32 }, { name: "Point" });
const OtherRealm = runInNewContext("ArrayBuffer");
/** Each holds `size` bytes, and gives itself and where those start in its buffer. */
const HOLDERS = {
  ArrayBuffer: (size) => [new ArrayBuffer(size), 0],
  SharedArrayBuffer: (size) => [new SharedArrayBuffer(size), 0],
  "another realm's buffer": (size) => [new OtherRealm(size), 0],
  DataView: (size, shift) => [new DataView(new ArrayBuffer(size + 9), shift, size), shift],
  Uint16Array: (
    size,
    shift,
  ) => [new Uint16Array(size + 9).subarray(shift, shift + size / 2), 2 * shift],
};

for (const [holder, make] of Object.entries(HOLDERS)) {
  Deno.test(`a Ref shows just the bytes that it was given: ${holder}`, () => {
    const [numbers, shift] = [[1, 0xfffe, 258], 3];
    const { length } = numbers;
    const [bytes, start] = make(2 * length, shift);
    const all = new Uint8Array(bytes.buffer ?? bytes);
    const expected = all.slice();
    expected.set(numbers.flatMap((n) => [n % 256, n >> 8]), start);

    const ref = Ref.over(t.slice(t.u16), bytes);
    ref.value = numbers;
    assert.deepEqual([...all], [...expected]);
    assert.deepEqual([ref.address, addressOf(ref, length - 1)], [0, 2 * length - 2]);
    const { buffer, byteOffset } = bytesOf(ref.value.subarray(length - 1));
    assert.ok(buffer === all.buffer && byteOffset === start + 2 * length - 2);

    const first = Ref.over(t.u16, bytes);
    assert.deepEqual([first.value, first.asSlice(BigInt(length)).read()], [numbers[0], numbers]);
    const past = `${length + 1} elements would end outside`;
    assertRefused(() => first.asSlice(length + 1), RangeError, "asSlice()", past);
    assertRefused(() => first.asSlice(-length), RangeError, "call asSlice()", -length);
    assertRefused(() => ref.asSlice(1), TypeError, "[u16]", "asSlice()");
  });
}

Deno.test("what is only named like a buffer is refused", () => {
  for (const tag of ["Fake", "ArrayBufferFake", "ArrayBuffer]Fake"]) {
    const over = () => Ref.over(t.u8, { [Symbol.toStringTag]: tag });
    assertRefused(over, TypeError, "Ref.over()", "a buffer or a typed array, got an object");
  }
});

Deno.test("a Ref's words are those of its target", () => {
  const n = 7;
  for (const target of [undefined, "native64", "wasm32"]) {
    const ref = Ref.over(t.slice(t.usize), Uint32Array.of(n, 0), target ? { target } : undefined);
    assert.deepEqual(ref.read(), target === "wasm32" ? [n, 0] : [n]);
  }
});

property("a Ref works until its own bytes are cut off, and then says what to do", 30, [
  fc.nat(3),
  fc.integer({ min: 1, max: 3 }),
  fc.option(fc.nat(8), { freq: 3 }),
], (start, length, resizedTo) => {
  const buffer = new ArrayBuffer(6, { maxByteLength: 8 });
  const bytes = new Uint8Array(buffer, start, length).fill(7);
  const ref = Ref.over(t.slice(t.u8), bytes);
  if (resizedTo === null) buffer.transfer();
  else buffer.resize(resizedTo);

  const uses = [
    () => ref.read(),
    () => ref.toBytes(),
    () => ref.clone().read(),
    () => bytesOf(ref),
  ];
  const isCut = resizedTo < start + length;
  if (resizedTo === null) uses.push(...[buffer, bytes].map((it) => () => Ref.over(t.u8, it)));
  for (const use of uses) {
    if (isCut) assertRefused(use, TypeError, "transferred or resized", "Ref.over() again");
    else assert.deepEqual([...use()], Array(length).fill(7));
  }
  ref[Symbol.dispose]();
  assertRefused(() => ref.read(), OwnershipError, "the disposal of its Ref");
});

Deno.test("a byte that is no value is named by each copy, and harms no other", () => {
  const bytes = Uint8Array.of(0, 0, 0, 0, 0, 7, 0, 0, 0, 0);
  const rows = Ref.over(t.slice(t.struct({ id: t.u8, on: t.bool })), bytes);
  const copies = [read, (it) => it.toJSON(), (it) => it.clone(), ({ value }) => value.read()];
  for (const copy of [...copies, ({ value }) => read(value)]) {
    assertRefused(() => copy(rows), RangeError, 7, "[2].on at byte 5");
  }
  assert.deepEqual(read(rows.value.at(4)), { id: 0, on: false });
});

const WRITES = [
  (text, bytes) => bytes.set(new TextEncoder().encode(`${text}\0`)),
  (text, bytes) => bytes[text.length] = 0,
];
const C_STRINGS = {
  "Ref.over": (box) => Ref.over(t.cstr, bytesOf(box)),
  "Ref.at": (box) => Ref.at(t.cstr, box.address, box.allocator),
  "a t.ref": (box) => Box.new(t.ref(t.cstr), box.address, box.allocator).value,
};

for (const [way, borrow] of Object.entries(C_STRINGS)) {
  Deno.test(`a C string is measured at each use, until its Ref is disposed of: ${way}`, () => {
    const writes = ["abcdefg", "ab", "abcd", ""].map((text, at) => [WRITES[at % 2], text]);
    const box = Box.new(t.array(t.u8, 9), Array(9).fill(0), new Heap());
    const ref = borrow(box);
    const bytes = bytesOf(box);
    for (const [write, text] of writes) {
      write(text, bytes);
      const now = new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
      assert.deepEqual([ref.value, ref.toBytes().length], [now, now.length + 1]);
    }
    ref[Symbol.dispose]();
    for (const [write, text] of writes) {
      write(text, bytes);
      assertRefused(() => ref.value, OwnershipError, "the disposal of its Ref");
      assert.equal(ref.alive, false);
    }
  });
}

Deno.test("a C string that has lost its NUL can still be lent, and not read", () => {
  const bytes = Uint8Array.of(97, 0);
  const ref = Ref.over(t.cstr, bytes);
  bytes[1] = 97;
  assertRefused(() => ref.value, RangeError, "read a C string: no NUL");
  assertRefused(() => Ref.over(t.cstr, bytes), RangeError, "call Ref.over(): no NUL");
  assert.equal(addressOf(ref), 0);
});

Deno.test("Ref.over refuses what bytes cannot be", () => {
  const bytes = new Uint8Array([2, 1, 1, 1, 1]);
  assert.throws(() => Ref.over(Point, bytes), /got 5 bytes, and Point takes 8/);
  assert.throws(() => Ref.over(t.slice(t.u16), bytes), /a multiple of 2/);
  assert.throws(() => Ref.over(t.string, new Uint8Array(16)), /not plain data/);
  assert.throws(() => Ref.over(t.cstr, bytes), /no NUL/);
  assert.throws(() => Ref.over(t.u8, [1]), /expected a buffer or a typed array, got an array/);
  assert.throws(() => Ref.over(t.u8, bytes, new Heap()), /takes \{ target \}/);
  assert.throws(() => Ref.over(t.bool, bytes).value, /2 is neither 0 nor 1/);
  assert.equal(Ref.over(t.usize, bytes, { target: "wasm32" }).value, 0x01010102);
});
