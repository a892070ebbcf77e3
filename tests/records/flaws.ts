// Bytes that are no value, wherever in a value they lie, and the limits of what bytes may claim.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, decode, encode, Heap, t, TracingAllocator } from "../../mod.ts";
import { opened, resealed, sealed } from "../reference/stored.ts";
import { property } from "../support/property.ts";
import { thrownBy } from "../support/wording.ts";
import { TARGETS } from "./stored_values.ts";
import { assertRefused, between, boxOf, oneOf, word } from "./stored_support.ts";

const target = oneOf(...TARGETS);
const DAMAGED = "the data is damaged: ";

/** Each holds `bad` among values that are `good`. `steps` lead there, and "*" follows a pointer. */
const HOLDERS = [
  ({ type, good, bad }, name) => ({
    type: t.struct({ _: t.usize, [name]: type }),
    good: { _: 0, [name]: good },
    bad: { _: 0, [name]: bad },
    steps: [`.${name}`],
  }),
  ({ type, good, bad }, name) => ({
    type: t.enum({ None: {}, Some: { [name]: type } }),
    good: { tag: "Some", [name]: good },
    bad: { tag: "Some", [name]: bad },
    steps: [`.${name}`],
  }),
  ({ type, good, bad }, _, at) => ({
    type: t.array(type, 3),
    good: [good, good, good],
    bad: [good, good, good].with(at, bad),
    steps: [`[${at}]`],
  }),
  ({ type, good, bad }, _, at) => ({
    type: t.box(t.slice(type)),
    good: [good],
    bad: [good, good, good].with(at, bad),
    steps: ["*", `[${at}]`],
  }),
];

/** Four bytes that are a `char`, and lie nowhere else in the data. */
const MARK = String.fromCodePoint(0x0a_bc_de);
const markIn = (bytes) =>
  bytes.findIndex((byte, at) => byte === 0xde && bytes[at + 1] === 0xbc && bytes[at + 2] === 0x0a);

const nested = fc.tuple(
  fc.array(fc.tuple(oneOf(...HOLDERS), word, between(0, 2)), { maxLength: 4 }),
  fc.option(between(0, 2), { freq: 3 }),
).map(([holders, index]) => {
  let inner = { type: t.char, good: "a", bad: MARK, steps: [] };
  for (const [hold, name, at] of holders) {
    const outer = hold(inner, name, at);
    inner = { ...outer, steps: [...outer.steps, ...inner.steps] };
  }
  const Row = t.struct({ it: inner.type }, { name: "Row" });
  // The way through blocks that hold pointers is not kept.
  const [before, ...blocks] = [".it", ...inner.steps].join("").split("*");
  const path = blocks.length < 2 ? before + blocks.join("") : `…${blocks.slice(-2).join("")}`;
  if (index === null) return { type: Row, value: { it: inner.bad }, path: `Row${path}` };
  const value = [0, 1, 2].map((at) => ({ it: at === index ? inner.bad : inner.good }));
  return { type: t.slice(Row), value, path: `Row[${index}]${path}` };
});

property("an invalid value is placed by its path, going out and coming in", 120, [
  nested,
  target,
  between(0x11, 0xff),
], ({ type, value, path }, target, byte) => {
  const box = boxOf(type, value, target);
  const bytes = encode(box);
  const reason = `at ${path}, 0x${byte.toString(16)}bcde is no`;
  const allocator = new TracingAllocator(new Heap({ target }));
  const bad = resealed(bytes.with(markIn(bytes) + 2, byte));
  const decoding = `Cannot decode ${type.name}: ${DAMAGED}${reason}`;
  assertRefused(() => decode(type, bad, allocator), RangeError, decoding);
  assert.equal(allocator.leakReport(), "");

  const memory = box.allocator.memory.bytes(0, box.allocator.capacity);
  memory[markIn(memory) + 2] = byte;
  assertRefused(() => encode(box), RangeError, `Cannot encode ${type.name}: ${reason}`);
});

const describing = (type, value) => opened(encode(boxOf(type, value))).type;
const words = (...numbers) => new Uint8Array(BigUint64Array.from(numbers, BigInt).buffer);
const decoding = (type, value, data, length, target) => () =>
  decode(type, sealed(describing(type, value), data, length), new Heap({ target })).read();

const strictly = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function isUtf8(bytes) {
  try {
    return strictly.decode(bytes) !== undefined;
  } catch {
    return false;
  }
}

const textBytes = fc.tuple(
  fc.oneof(between(1, 12), between(126, 131)),
  fc.array(fc.tuple(fc.nat(), oneOf([0], [0x80], [0xff], [0xc3, 0xa9])), { maxLength: 2 }),
  fc.boolean(),
).map(([length, changes, endsInNul]) => {
  const bytes = Array.from({ length }, (_, at) => 0x61 + at % 26);
  for (const [at, part] of changes) bytes.splice(at % length, part.length, ...part);
  return Uint8Array.from(endsInNul ? [...bytes, 0] : bytes);
});

property("each sort of text is taken if it is UTF-8, and has its NUL where it must", 150, [
  textBytes,
  target,
], (bytes, target) => {
  const { length } = bytes;
  const nul = bytes.indexOf(0);
  const beforeNul = bytes.subarray(0, nul);
  const cases = [
    [t.string, [1, length], bytes],
    [t.box(t.cstr), [1, length], beforeNul, nul < 0 && "NUL"],
    [t.cstring, [length], beforeNul, nul < length - 1 && "its last byte, and no other, must be"],
  ];
  for (const [type, pointer, text, fault] of cases) {
    const read = decoding(type, "", [...words(...pointer), ...bytes], 0, target);
    if (!fault && isUtf8(text)) assert.equal(read(), strictly.decode(text));
    else assertRefused(read, RangeError, `${DAMAGED}at ${type.name}, `, fault || "not UTF-8");
  }
});

property("a pointer is 1 or a size, and a sized value has no length", 15, [
  between(2, 2 ** 31),
  target,
], (number, target) => {
  const refuses = (type, value, data, length, reason) =>
    assertRefused(decoding(type, value, data, length, target), RangeError, DAMAGED, reason);
  refuses(t.cstring, "", words(0), 0, "0 stands where a pointer has a size");
  refuses(t.box(t.unit), undefined, words(0), 0, "0 stands where a pointer has 1");
  refuses(t.box(t.unit), undefined, words(number), 0, `${number} stands where a pointer has 1`);
  refuses(t.u64, 0n, words(0), number, "at u64, it has a length, and is no slice");
  const reason = `a [u64] takes ${8 * number} bytes, and only 8 are left`;
  refuses(t.slice(t.u64), [], words(0), number, reason);
  refuses(t.usize, 0, words(2 ** 53 + 2 * number), 0, "at usize, ");
});

property("elements with no size are as many as their target and their destructors allow", 4, [
  between(1, 2 ** 20),
], (step) => {
  const lengthOf = (element, length, target) => {
    const bytes = sealed(describing(t.slice(element), []), [], length);
    return decode(t.slice(element), bytes, new Heap({ target })).value.length;
  };
  const Owner = t.array(t.string, 0);
  assert.equal(lengthOf(t.unit, 2 ** 32 + step, "native64"), 2 ** 32 + step);
  assert.equal(lengthOf(t.unit, 2 ** 32 - step, "wasm32"), 2 ** 32 - step);
  assert.equal(lengthOf(Owner, 65_536, "wasm32"), 65_536);
  for (const past of [0, step]) {
    const reason = `the length ${2 ** 32 + past} is past the address space of wasm32`;
    const sound = assertRefused(
      () => lengthOf(t.unit, 2 ** 32 + past, "wasm32"),
      RangeError,
      reason,
    );
    assert.doesNotMatch(sound.message, /damaged/);
    const length = 65_537 + past;
    const most = [`the length ${length} is past the most`, "(65536)"];
    assertRefused(() => lengthOf(Owner, length), RangeError, DAMAGED, ...most);
  }
});

property("what an allocator or a target cannot do is not called damage", 20, [
  fc.array(word, { minLength: 2, maxLength: 4 }),
  fc.nat(),
  between(33, 64),
], (texts, choice, width) => {
  const failure = new RangeError("the allocator's own");
  let left = 1 + choice % texts.length;
  const allocator = new TracingAllocator(new Heap(), {
    onEvent({ kind }) {
      if (kind === "alloc" && left-- === 0) throw failure;
    },
  });
  const bytes = encode(boxOf(t.slice(t.string), texts));
  assert.equal(thrownBy(() => decode(t.slice(t.string), bytes, allocator)), failure);
  assert.equal(allocator.leakReport(), "");

  const Wide = t.box(t.lazy(() => Flags)), Flags = t.struct({ a: t.bits(t.usize, width) });
  using wide = Box.default(Wide);
  const { message } = thrownBy(() => decode(Wide, encode(wide), new Heap({ target: "wasm32" })));
  assert.doesNotMatch(message, /damaged/);
});
