// Each type of text, in each sort of memory, against the platform's own UTF-8.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, Ref, t, TracingAllocator } from "../../mod.ts";
import { behindMethods } from "../model/allocators.ts";
import { character } from "../model/leaf_arbitraries.ts";
import { target } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { utf8 } from "../reference/values.ts";
import { around, property, rarely, weighted } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import {
  assertUnreadable,
  assertUnwritable,
  assertWrites,
  between,
  byte,
  fieldOver,
  listOf,
  quoted,
  strayBut,
} from "./support.ts";

const ascii = (length) => "ab\x01\x7f".repeat(length).slice(0, length);
const text = fc.noBias(
  fc.tuple(
    rarely(character, ""),
    weighted([2, fc.nat(3)], [1, around(32)]),
    weighted([1, fc.constant([])], [1, listOf(character, 1, 3)]),
  ).map(([first, length, rest]) => first + ascii(length) + rest.join("")),
);
const spelt = (text) => quoted(text.length > 40 ? `${text.slice(0, 40)}…` : text);

function decoded(bytes) {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(Uint8Array.from(bytes));
  return String(utf8(text)) === String(bytes) ? text : undefined;
}

const beforeNul = (bytes) => bytes.includes(0) ? bytes.slice(0, bytes.indexOf(0)) : bytes;

const MEMORIES = {
  own: (target) => new Heap({ target }),
  shared: (target) => new Heap({ target, shared: true, limit: 2 ** 16 }),
  behindMethods: (target) => behindMethods(new Heap({ target })),
};
const pointedTo = (box) => box.allocator.memory.view.getUint32(box.address, true);
/** Each type, its name in an error, the bytes that follow its text, and the address of that text. */
const TEXTS = {
  str: [t.str, "str", [], (box) => box.address],
  cstr: [t.cstr, "CStr", [0], (box) => box.address],
  string: [t.string, "str", [], pointedTo],
  cstring: [t.cstring, "CString", [0], pointedTo],
  chars: [t.chars(60), "char[60]", [0], (box) => box.address],
};

for (const [sort, [T, name, end, addressIn]] of Object.entries(TEXTS)) {
  const isC = end.length > 0;

  property(`t.${sort} is UTF-8`, 50, [
    text,
    oneOf(...Object.keys(MEMORIES)),
    target,
  ], (text, memory, target) => {
    const allocator = MEMORIES[memory](target);
    const bytes = utf8(text);
    const box = Box.new(T, text, allocator);
    const found = allocator.memory.bytes(addressIn(box), bytes.length + end.length);
    assert.deepEqual([[...found], box.value], [[...bytes, ...end], text]);
  });

  property(`t.${sort} reads what other code left, if that is UTF-8`, 30, [
    text.filter(Boolean),
    fc.nat(),
    byte,
    oneOf(...Object.keys(MEMORIES)),
  ], (text, choice, stray, memory) => {
    const allocator = MEMORIES[memory]("wasm32");
    const box = Box.new(T, text, allocator);
    const bytes = utf8(text).with(choice % utf8(text).length, stray);
    allocator.memory.bytes(addressIn(box), bytes.length).set(bytes);
    const expected = decoded(isC ? beforeNul(bytes) : bytes);
    const refusal = `Cannot read ${name}: its bytes are not UTF-8`;
    for (const read of [() => box.value, () => box.read()]) {
      if (expected === undefined) assertRefused(read, RangeError, refusal);
      else assert.equal(read(), expected);
    }
    if (expected === undefined || sort === "cstring") return;
    assert.ok(box.equals(Box.new(T, expected, allocator)));
  });

  property(`t.${sort} names the first flaw of a text, and takes nothing else`, 25, [
    text,
    fc.constantFrom("\0", "\0", "\ud800", "\udbff", "\udc00", "\udfff"),
    fc.constantFrom("", "z", "\0"),
    strayBut("string"),
  ], (before, flaw, after, stray) => {
    const given = before + flaw + after;
    const make = (value) => () => Box.new(T, value);
    const start = `Cannot write ${T.name}: `;
    assertRefused(make(stray.value), TypeError, `${start}expected a string, got ${stray.text}`);
    assert.equal(Box.default(T).value, "");
    if (flaw === "\0" && !isC) return assert.equal(make(given)().value, given);
    const what = flaw === "\0" ? "a NUL, which would end a C string," : "a lone surrogate";
    const message = `${start}${spelt(given)} has ${what} at index ${before.length}`;
    assertRefused(make(given), RangeError, message);
  });
}

property("a field's string is read and freed, however high up it lies", 40, [
  fc.oneof(text, fc.string({ size: "max", maxLength: 10 })),
  fc.constantFrom(t.string, t.cstring),
  fc.constantFrom(0, 2 ** 31, 2 ** 32, 5 * 2 ** 40),
], (name, T, base) => {
  const heap = new TracingAllocator(new Heap());
  const box = Box.new(t.struct({ id: t.u8, name: T }), { id: 1, name }, behindMethods(heap, base));
  assert.equal(box.value.name, name);
  box.drop();
  assert.deepEqual(heap.live, []);
});

property("a boxed text is assigned only another of its size", 60, [
  fc.constantFrom("str", "cstr"),
  text,
  rarely(between(-1, 1), 0, 2),
], (sort, next, excess) => {
  const [T, name, end] = TEXTS[sort];
  const size = utf8(next).length + end.length;
  fc.pre(size + excess >= end.length);
  const old = "x".repeat(size + excess - end.length);
  using box = Box.new(T, old);
  const reason = `${spelt(next)} takes ${size} bytes, and this box has ${size + excess}`;
  if (excess === 0) box.value = next;
  else assertRefused(() => box.value = next, RangeError, `Cannot write ${name}: ${reason}`);
  assert.equal(box.value, excess === 0 ? next : old);
});

testEach("a C string that has lost its NUL is no value", [[1, 40]], (length) => {
  const heap = new Heap();
  using box = Box.new(t.cstr, ascii(length), heap);
  heap.memory.view.setUint8(box.address + length, 0x61);
  const message = `Cannot read CStr: none of its ${length + 1} bytes is a NUL`;
  assertRefused(() => box.value, RangeError, message);
});

property("t.chars holds a text that leaves room for its NUL, and zeros after it", 60, [
  text,
  between(-2, 9),
  fc.constantFrom(undefined, true, false),
  listOf(byte, 4, 4),
], (text, spare, terminated, noise) => {
  const bytes = utf8(text);
  const size = Math.max(bytes.length + (spare > 5 ? spare - 6 : spare), 0);
  const make = () => t.chars(size, { terminated });
  if (size === 0 && terminated !== false) {
    const advice = "Pass { terminated: false }";
    return void assertRefused(make, RangeError, "Cannot make a t.chars(0)", "a NUL", advice);
  }
  assert.equal(make(), make());
  const name = `${terminated === false ? "unterminated " : ""}char[${size}]`;
  const old = Array.from({ length: size }, (_, at) => noise[at % 4]);
  const field = fieldOver(make(), old, "native64");
  const found = decoded(beforeNul(old));
  if (found === undefined) assertUnreadable(field, `Cannot read ${name}: its bytes are not UTF-8`);
  else for (const read of field.reads) assert.equal(read(), found);

  const room = terminated === false ? size : size - 1;
  if (bytes.length <= room) return assertWrites(field, text, old.map((_, at) => bytes[at] ?? 0));
  const reason = `${spelt(text)} takes ${bytes.length} bytes, and ${name} holds ${room}` +
    (terminated === false ? "" : " and a NUL") +
    (bytes.length === size ? ". If it needs no NUL, pass { terminated: false }" : "");
  assertUnwritable(field, text, RangeError, reason);
});

property("nothing past a NUL is read, since it may not exist", 15, [text], (text) => {
  const heap = new Heap();
  const bytes = [...utf8(text), 0];
  const address = heap.memory.view.byteLength - bytes.length;
  using pointer = Box.new(t.ref(t.chars(256)), address, heap);
  heap.memory.bytes(address, bytes.length).set(bytes);
  assert.equal(pointer.value.value, text);
  heap.memory.bytes(address, bytes.length).fill(0x61);
  assertRefused(() => Ref.at(t.cstr, address, heap), RangeError, "Cannot", address.toString(16));
});

property("text orders by its bytes, and so by code point", 40, [
  oneOf(...Object.keys(TEXTS)),
  text,
  text,
], (
  sort,
  ...texts
) => {
  const [a, b] = texts.map((text) => Box.new(TEXTS[sort][0], text));
  const [left, right] = texts.map((text) => String.fromCharCode(...utf8(text)));
  assert.equal(a.compare(b), left < right ? -1 : Number(left > right));
});
