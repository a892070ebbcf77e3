// Boxes made from bytes, and the bytes of boxes.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, layoutOf, Ref, t } from "../../mod.ts";
import { text } from "../model/leaf_arbitraries.ts";
import { subjects, target, TARGETS } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { dirtyAllocator, storableType } from "../records/stored_values.ts";
import { isPlain } from "../reference/types.ts";
import { show } from "../reference/values.ts";
import { property } from "../support/property.ts";
import { trace } from "../support/trace.ts";
import { assertRefused } from "../support/wording.ts";

function within(Buffer, bytes, margin) {
  const window = new Uint8Array(new Buffer(bytes.length + 2 * margin), margin, bytes.length);
  window.set(bytes);
  return window;
}

const CONTAINERS = [ArrayBuffer, SharedArrayBuffer].flatMap((Buffer) => [
  (bytes) => within(Buffer, bytes, 0).buffer,
  (bytes, margin) => within(Buffer, bytes, margin),
  (bytes, margin) => new DataView(within(Buffer, bytes, margin).buffer, margin, bytes.length),
]);

property("bytes come in from any buffer or window, as one value or as several", 25, [
  subjects(storableType.filter(isPlain)),
  fc.nat(3),
  fc.nat(9),
  target,
], (subject, count, margin, target) => {
  const { descriptor: T, next } = subject();
  const [heap, values] = [new Heap({ target }), Array.from({ length: count }, next)];
  const Row = t.struct({ x: T, end: t.u16 });
  const bytes = Box.new(t.slice(Row), values.map(({ input }) => ({ x: input, end: 1 })), heap)
    .toBytes();
  for (const contain of CONTAINERS) {
    for (const type of [t.slice(Row), t.array(Row, count)]) {
      const rows = Box.fromBytes(type, contain(bytes, margin), heap).read();
      assert.deepEqual(rows.map(({ x }) => show(x)), values.map(({ shown }) => shown));
    }
  }
  const { size } = layoutOf(Row, target);
  const ragged = new Uint8Array(bytes.length + 1);
  const why = `got ${ragged.length} bytes, and [${Row.name}] takes a multiple of ${size}`;
  assertRefused(() => Box.fromBytes(t.slice(Row), ragged, heap), RangeError, why);
  assert.deepEqual(Box.fromBytes(t.slice(t.unit), new Uint8Array(0), heap).read(), []);
});

Deno.test("bytes hold no pointer and no type, and a buffer is not known by its name", () => {
  const [name, size] = ["Row", 16];
  const refused = (type, given, ...why) =>
    assertRefused(() => Box.fromBytes(type, given), TypeError, "Box.fromBytes()", ...why);
  const [bytes, Row] = [new Uint8Array(size), t.struct({ text: t.string }, { name })];
  for (const type of [Row, t.slice(Row)]) refused(type, bytes, `${name} is not plain data`);
  refused(t.any, bytes, "pass the type that the bytes hold");
  for (const tag of [`${name}ArrayBuffer`, `ArrayBuffer]${name}`, `[object ArrayBuffer`]) {
    refused(t.slice(t.u8), { [Symbol.toStringTag]: tag }, "expected a Uint8Array, got an object");
  }
  assertRefused(() => Box.new(t.u8, size).intoAny().toBytes(), TypeError, "toBytes()", "dyn Any");
  assertRefused(() => Box.fromBytes(t.cstr, new Uint8Array(0)), RangeError, "read CStr", "NUL");
});

/** Each copies a window on the heap's own memory into a new box. */
const COPIES = [Box.fromBytes, Box.new, (_, ...rest) => Box.fromIter(t.u8, ...rest)];

testEach("a window on the allocator's memory outlasts its growth", [COPIES], (copy) => {
  const bytes = [1, 2, 3];
  const heap = new Heap();
  const large = Box.newZeroedSlice(t.u8, 0.75 * heap.capacity, heap).assumeInit();
  const window = large.value.typedArray();
  window.set(bytes);
  assert.deepEqual(copy(t.slice(t.u8), window, heap).toBytes(), large.toBytes());
  assert.equal(window.length, 0, "The heap did not grow");
});

Deno.test("shared bytes that change once they are checked go in as they were", () => {
  const flags = [true, false];
  const bytes = within(SharedArrayBuffer, flags.map(Number), 0);
  class Racing extends Heap {
    allocate(...request) {
      bytes.fill(2);
      return super.allocate(...request);
    }
  }
  assert.deepEqual(Box.fromBytes(t.slice(t.bool), bytes, new Racing()).read(), flags);
});

testEach("a bad byte among lent ones is named by its place, however it is read", [
  [0, 2],
], (index) => {
  const [flags, name] = [[true, false, true], "Row"];
  const bytes = Uint8Array.from(flags, Number).with(index, 2);
  const Row = t.struct({ flags: t.array(t.bool, flags.length) }, { name });
  const place = `, in ${name}.flags[${index}] at byte ${index}`;
  for (const read of [(ref) => ref.read(), JSON.stringify]) {
    assertRefused(() => read(Ref.over(Row, bytes)), RangeError, "neither 0 nor 1", place);
  }
  assert.throws(() => Box.fromBytes(t.bool, bytes.subarray(index, index + 1)), /nor 1$/);
});

Deno.test("a bad byte is named by its row, its field and its offset", () => {
  const Row = t.struct({ id: t.u8, flags: t.array(t.option(t.bool), 2) }, { name: "Row" });
  const bytes = new Uint8Array(20).fill(1).fill(7, 19).subarray(5);
  assert.throws(() => Box.fromBytes(t.slice(Row), bytes), {
    name: "RangeError",
    message: "Cannot read bool: 7 is neither 0 nor 1, in [Row][2].flags[1] at byte 14",
  });
});

Deno.test("fromBytes takes slices, text, and a window on a larger buffer", () => {
  using numbers = Box.fromBytes(t.slice(t.u16), Uint8Array.of(9, 1, 0, 2, 1).subarray(1));
  using text = Box.fromBytes(t.str, Uint8Array.of(0xef, 0xbb, 0xbf, 97));
  assert.deepEqual([numbers.read(), text.value], [[1, 258], "\ufeffa"]);
});

Deno.test("fromBytes refuses what is no value, before it allocates", () => {
  const { allocator, expect } = trace();
  const refused = [
    [t.bool, [2], /neither 0 nor 1/],
    [t.char, [0, 0xd8, 0, 0], /0xd800/],
    [t.slice(t.option(t.u8)), [0, 0, 2, 0], /2 is no tag/],
    [t.str, [0xff], /not UTF-8/],
    [t.cstr, [97], /NUL/],
    [t.cstr, [0, 97, 0], /NUL/],
    [t.usize, Array(8).fill(255), /too large for a number/],
    [t.u32, [1], /got 1 bytes, and u32 takes 4/],
    [t.slice(t.u16), [1], /a multiple of 2/],
    [t.slice(t.unit), [1], /a multiple of 0/],
    [t.box(t.u8), Array(8).fill(1), /not plain data/],
  ];
  for (const [type, bytes, message] of refused) {
    assert.throws(() => Box.fromBytes(type, Uint8Array.from(bytes), allocator), message);
  }
  assert.throws(() => Box.fromBytes(t.u8, [1]), /expected a Uint8Array/);
  expect("");
  using owner = Box.new(t.string, "x");
  assert.throws(() => owner.toBytes(), /not plain data/);
});

const Gappy = t.struct({ small: t.u8, large: t.u32 });
const Choice = t.enum({ A: {}, B: { large: t.u32 } }, { repr: "u8" });
const Either = t.union({ gappy: Gappy, choice: Choice });
const Row = t.struct({ gappy: Gappy, either: Either });

const WRITES = [(box, row) => box.value = row, (box, row) => box.replace(row)];

testEach("a write skips a struct's padding, and clears a union's", [
  WRITES,
  TARGETS,
], (write, target) => {
  const [small, large] = [200, 7];
  const allocator = dirtyAllocator(target);
  const rowOf = (either) => ({ gappy: { small, large }, either });
  const box = Box.new(Row, rowOf({ choice: { tag: "A" } }), allocator);
  const bytes = allocator.memory.bytes(box.address, 16);
  bytes.fill(1);
  // As a tag of the other member, `small` means nothing.
  write(box, rowOf({ gappy: { small, large } }));
  const gappy = (gap) => [small, gap, gap, gap, large, 0, 0, 0];
  assert.deepEqual([...bytes], [...gappy(1), ...gappy(0)]);
  bytes.fill(1, 9, 12);
  assert.deepEqual([...box.toBytes()], [...gappy(0), ...gappy(0)]);
});

/** Makes the text codecs refuse shared bytes, as those of browsers do. */
function asInBrowser(action) {
  const [{ decode }, { encodeInto }] = [TextDecoder.prototype, TextEncoder.prototype];
  const unshared = (bytes) => assert.ok(bytes.buffer instanceof ArrayBuffer) ?? bytes;
  TextDecoder.prototype.decode = function (bytes) {
    return decode.call(this, unshared(bytes));
  };
  TextEncoder.prototype.encodeInto = function (text, bytes) {
    return encodeInto.call(this, text, unshared(bytes));
  };
  try {
    action();
  } finally {
    Object.assign(TextDecoder.prototype, { decode });
    Object.assign(TextEncoder.prototype, { encodeInto });
  }
}

property("text crosses shared memory, and bytes give it back only if they are whole", 80, [
  text,
  target,
], (text, target) => {
  const heap = new Heap({ target, shared: true, limit: 1 << 16 });
  asInBrowser(() => assert.equal(Box.new(t.string, text, heap).value, text));
  const bytes = Box.new(t.cstr, text).toBytes();
  assert.equal(Ref.over(t.cstr, Uint8Array.of(...bytes, 7)).value, text);
  assert.equal(Ref.over(t.str, bytes).value, `${text}\0`);
  assertRefused(() => Ref.over(t.cstr, bytes.slice(0, -1)), RangeError, "no NUL follows");
  for (const bad of [bytes.slice(0, -1), Uint8Array.of(0, ...bytes)]) {
    assertRefused(
      () => Box.fromBytes(t.cstr, bad),
      RangeError,
      "its last byte, and no other, must be a NUL",
    );
  }
});
