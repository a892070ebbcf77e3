// Copies, words, addresses and windows, against what typed arrays and bigints do.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, Ref, t } from "../../mod.ts";
import { toAddress } from "../../src/memory/address.ts";
import { copyBytes, Region, zeroBytes } from "../../src/memory/memory.ts";
import { NoAllocator } from "../../src/memory/no_allocator.ts";
import { WindowedView } from "../../src/memory/windowed_view.ts";
import { emitSetWord, getWord, setWord } from "../../src/memory/word.ts";
import { around, property } from "../support/property.ts";
import { assertRefused, between, oneOf, plainAllocator } from "./support.ts";

const patterned = (length) => Uint8Array.from({ length }, (_, at) => 1 + at % 251);

property("a copy may overlap either way, and a short one makes no typed array", 120, [
  fc.oneof(between(0, 9), around(128)),
  fc.oneof(between(-9, 9), around(-128, 128)),
], (size, distance) => {
  const [bytes, expected] = [patterned(560), patterned(560)];
  let windows = 0;
  const memory = Region.following({
    view: new DataView(bytes.buffer),
    bytes: (address, length) => (windows++, bytes.subarray(address, address + length)),
  });
  copyBytes(memory, 280, memory, 280 + distance, size);
  assert.deepEqual(bytes, expected.copyWithin(280 + distance, 280, 280 + size));
  assert.equal(windows > 0, size > 128 || (distance > 0 && distance < size));
  windows = 0;
  zeroBytes(memory, 280 + distance, size);
  assert.deepEqual(bytes, expected.fill(0, 280 + distance, 280 + distance + size));
  assert.equal(windows > 0, size > 128);
});

property("a word is written and read as a little-endian integer, also by generated code", 30, [
  fc.oneof(fc.maxSafeNat(), around(2 ** 31, 2 ** 32)),
  oneOf(4, 8),
], (number, size) => {
  const value = size === 4 ? number % 2 ** 32 : number;
  const expected = patterned(12);
  expected.set(new Uint8Array(BigUint64Array.of(BigInt(value)).buffer, 0, size), 1);
  const generated = new Function("d", "a", "v", emitSetWord("a", size, "v + 0"));
  for (const write of [generated, (view, at, value) => setWord(view, at, size, value)]) {
    const view = new DataView(patterned(12).buffer);
    write(view, 1, value);
    assert.deepEqual([new Uint8Array(view.buffer), getWord(view, 1, size)], [expected, value]);
  }
});

property("an address is a whole number in its target's range, and on wasm32 may be signed", 60, [
  fc.oneof(around(0, -(2 ** 31), 2 ** 31, 2 ** 32, 2 ** 53 - 1), fc.maxSafeInteger()),
], (number) => {
  const expected = {
    native64: number >= 0 && number < 2 ** 53 ? number : undefined,
    wasm32: number >= -(2 ** 31) && number < 2 ** 32 ? (number + 2 ** 32) % 2 ** 32 : undefined,
  };
  for (const [target, address] of Object.entries(expected)) {
    for (const given of [number, BigInt(number)]) assert.equal(toAddress(given, target), address);
    for (const given of [null, -0]) assert.equal(toAddress(given, target), 0);
    for (const given of [number % 999 + 0.5, `${number}`, Object(number), undefined]) {
      assert.equal(toAddress(given, target), undefined);
    }
  }
});

const NUMBERS = "Int8 Uint8 Int16 Uint16 Int32 Uint32 Float32 Float64 BigInt64 BigUint64".split(
  " ",
);
const address = fc.oneof(between(0, 95), around(32, 64));

property("a view through windows is a DataView, and asks for one only on leaving the last", 30, [
  fc.array(fc.tuple(oneOf(...NUMBERS), address, fc.integer(), fc.boolean()), { minLength: 15 }),
], (accesses) => {
  const [bytes, model] = [patterned(103), new DataView(patterned(103).buffer)];
  const baseOf = (address) => address - address % 32;
  const [asked, entered] = [[], []];
  const view = new WindowedView({
    byteLength: bytes.length,
    around(address) {
      const base = baseOf(address);
      asked.push(base);
      return { base, view: new DataView(bytes.buffer, base, 39) };
    },
  });
  for (const [name, address, number, isLittle] of accesses) {
    const [read, write] = [`get${name}`, `set${name}`];
    assert.equal(view[read](address, isLittle), model[read](address, isLittle));
    const value = name.startsWith("Big") ? BigInt(number) : number;
    for (const each of [view, model]) each[write](address, value, isLittle);
    assert.deepEqual(bytes, new Uint8Array(model.buffer));
    if (entered.at(-1) !== baseOf(address)) entered.push(baseOf(address));
  }
  assert.deepEqual([asked, view.byteLength], [entered, bytes.length]);
});

property("boxes in a program's own memory follow its growth, and move within it", 8, [
  fc.string({ minLength: 1 }),
  between(200, 9000),
], (text, length) => {
  const allocator = plainAllocator();
  const short = Box.new(t.str, text, allocator);
  const { address } = short;
  const holder = Box.new(t.struct({ short: t.box(t.str), long: t.string }), {
    short,
    long: text.repeat(length),
  }, allocator);
  assert.deepEqual(holder.read(), { short: text, long: text.repeat(length) });
  assert.equal(allocator.memory.view.getUint32(holder.address, true), address);
});

property("borrowed bytes lead nowhere, give no blocks, and end with their buffer", 6, [
  between(1, 2 ** 20),
  between(8, 15),
], (address, shorter) => {
  const buffer = new ArrayBuffer(16, { maxByteLength: 16 });
  new Uint32Array(buffer)[0] = address;
  const ref = Ref.over(t.array(t.ref(t.u8), 2), buffer);
  const allocator = new NoAllocator("native64", new Uint8Array(buffer));
  const advice = ["Cannot follow an address", "by Ref.over()", "Ref.at()"];
  for (const follow of [() => ref.value.at(0).value, () => allocator.memory.bytes(address, 1)]) {
    assertRefused(follow, TypeError, ...advice);
  }
  const refusal = `${address} bytes aligned to 1: bytes borrowed by Ref.over() have no allocator`;
  assertRefused(() => allocator.allocate(address, 1), AllocError, refusal);
  buffer.resize(shorter);
  assertRefused(() => ref.read(), TypeError, "transferred or resized", "call Ref.over() again");
});
