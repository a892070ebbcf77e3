// A Ref over bytes that JavaScript owns, whatever holds them and whatever becomes of them.
import assert from "node:assert/strict";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { addressOf, Box, bytesOf, Heap, OwnershipError, read, Ref, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { target } from "../model/samples.ts";
import { fieldName, oneOf, refuses, times, typeName } from "../views/support.ts";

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
  property(`a Ref shows just the bytes that it was given: ${holder}`, 8, [
    fc.array(fc.nat(0xffff), { minLength: 1, maxLength: 5 }),
    fc.nat(9),
  ], (numbers, shift) => {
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
    const past = `${length + 1} of u16 end outside`;
    refuses(() => first.asSlice(length + 1), RangeError, "asSlice()", past);
    refuses(() => first.asSlice(-length), RangeError, "call asSlice()", -length);
    refuses(() => ref.asSlice(1), TypeError, "[u16]", "asSlice()");
  });
}

property("what is only named like a buffer is refused", 8, [typeName], (name) => {
  for (const tag of [name, `ArrayBuffer${name}`, `ArrayBuffer]${name}`]) {
    const over = () => Ref.over(t.u8, { [Symbol.toStringTag]: tag });
    refuses(over, TypeError, "Ref.over()", "a buffer or a typed array, got an object");
  }
});

property("a Ref's words are those of its target", 8, [fc.nat(), fc.option(target)], (n, target) => {
  const ref = Ref.over(t.slice(t.usize), Uint32Array.of(n, 0), target ? { target } : undefined);
  assert.deepEqual(ref.read(), target === "wasm32" ? [n, 0] : [n]);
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
    if (isCut) refuses(use, TypeError, "transferred or resized", "Ref.over() again");
    else assert.deepEqual([...use()], Array(length).fill(7));
  }
  ref[Symbol.dispose]();
  refuses(() => ref.read(), OwnershipError, "the disposal of its Ref");
});

property("a byte that is no value is named by each copy, and harms no other", 12, [
  fieldName,
  fc.nat(3),
  fc.integer({ min: 2, max: 255 }),
], (key, row, byte) => {
  const bytes = new Uint8Array(10);
  bytes[2 * row + 1] = byte;
  const rows = Ref.over(t.slice(t.struct({ id: t.u8, [key]: t.bool })), bytes);
  const copies = [read, (it) => it.toJSON(), (it) => it.clone(), ({ value }) => value.read()];
  for (const copy of [...copies, ({ value }) => read(value)]) {
    refuses(() => copy(rows), RangeError, byte, `[${row}].${key} at byte ${2 * row + 1}`);
  }
  assert.deepEqual(read(rows.value.at(4)), { id: 0, [key]: false });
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
  property(`a C string is measured at each use, until its Ref is disposed of: ${way}`, 12, [
    fc.array(fc.tuple(oneOf(...WRITES), fc.stringMatching(/^[a-z]{0,7}$/)), { minLength: 2 }),
  ], (writes) => {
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
      refuses(() => ref.value, OwnershipError, "the disposal of its Ref");
      assert.equal(ref.alive, false);
    }
  });
}

property(
  "a C string that has lost its NUL can still be lent, and not read",
  5,
  [fc.nat(5)],
  (n) => {
    const bytes = Uint8Array.from([...times(n, () => 97), 0]);
    const ref = Ref.over(t.cstr, bytes);
    bytes[n] = 97;
    refuses(() => ref.value, RangeError, "read a C string: no NUL");
    refuses(() => Ref.over(t.cstr, bytes), RangeError, "call Ref.over(): no NUL");
    assert.equal(addressOf(ref), 0);
  },
);
