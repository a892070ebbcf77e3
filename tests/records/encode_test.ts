// What `encode` and `decode` take, and what they say of bytes that are no value.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { opened, resealed, sealed, xxh32 } from "../reference/stored.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused, thrownBy } from "../support/wording.ts";
import { TARGETS } from "./stored_values.ts";
import { boxOf, range, rowsOf } from "./support.ts";

const { Box, bytesOf, decode, encode, Heap, t, TracingAllocator } = lib;
const DAMAGED = "the data is damaged: ";
const named = (fields) => t.struct(fields, { name: "Row" });
const read = (type, bytes, target) => decode(type, bytes, new Heap({ target })).read();

const Pet = t.struct({ name: t.string, toys: t.box(t.slice(t.cstring)), age: t.box(t.u8) });
const PETS = [{ name: "Rex".repeat(2500), toys: ["ball", "bone"], age: 3 }, {
  name: "",
  toys: [],
  age: 0,
}];

Deno.test("the checksum is XXH32", () => {
  const text = (words) => new TextEncoder().encode(words);
  // As libxxhash 0.8.1 gives them.
  assert.equal(xxh32(text("abc")), 0x32d153ff);
  assert.equal(xxh32(text("Nobody inspects the spammish repetition")), 0xe2293b2f);
  for (const length of [...range(0, 17), 16_320, 33_003]) {
    const bytes = encode(rowsOf(t.u8, range(0, length).map((at) => at * at >> 3 & 255)));
    assert.equal(opened(bytes).checksum, xxh32(bytes.subarray(0, -4)));
  }
});

Deno.test("every handle and view of a value gives the same data", () => {
  const { data } = opened(encode(rowsOf(Pet, PETS)));
  const check = (value) => {
    const bytes = encode(value);
    assert.deepEqual([opened(bytes).data, bytes.buffer.byteLength], [data, bytes.length]);
  };
  for (const heap of TARGETS.map((target) => new Heap({ target }))) {
    const vec = lib.Vec.withCapacity(Pet, 9, heap);
    vec.extend(PETS);
    check(vec);
    check(vec.value);
    check(lib.EvolveSlice.new(lib.stages(Pet, t.array(t.u8, 99)), PETS, heap));
    check(Box.new(t.struct({ it: t.box(t.slice(Pet)) }), { it: PETS }, heap).value.it);
    // Its own bytes have left the heap, and those of its boxes have not.
    Box.new(t.resource(t.array(Pet, 2), { drop: check }), PETS, heap).intoInner().drop();
    assert.deepEqual(read(Pet, encode(vec.at(1))), PETS[1]);
    vec.drop();
    assert.throws(() => encode(vec), /consumed by drop/);
  }
  assertRefused(() => encode(PETS), TypeError, "encode(): expected a box", "got an array", "put");
});

Deno.test("bytes may lie anywhere, even where decoding or another thread changes them", () => {
  const [Pets, heap] = [t.slice(Pet), new Heap()];
  const bytes = encode(rowsOf(Pet, PETS));
  const own = bytesOf(Box.fromBytes(t.slice(t.u8), bytes, heap));
  for (const given of [own, bytes.buffer, new DataView(Uint8Array.of(0, ...bytes).buffer, 1)]) {
    assert.deepEqual(decode(Pets, given, heap).read(), PETS);
  }
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length + 3), 3);
  shared.set(bytes);
  const meddling = new TracingAllocator(heap, { onEvent: () => shared.fill(0xff) });
  assert.deepEqual(decode(Pets, shared, meddling).read(), PETS);
  assertRefused(() => decode(Pets, [1]), TypeError, "decode()", "Uint8Array", "an array");
  assertRefused(() => decode(1, bytes), TypeError, "decode()", "not a type");
  assertRefused(() => decode(Pets, bytes, 1), TypeError, "decode()", "allocator");
});

Deno.test("words change width between targets, and one that does not fit is named", () => {
  const values = { A: -5, B: 2 ** 31 - 1 };
  const Bare = t.enum(values, { repr: "isize" });
  for (const repr of ["isize", "C, isize", "i64"]) {
    const Tagged = t.enum({ A: { text: t.string }, B: {} }, { repr, values });
    const bits = { a: t.bits(t.isize, 30), b: t.bits(t.u32, 7), c: t.bits(Bare, 32) };
    const Row = named({ tagged: t.array(Tagged, 2), bare: Bare, ...bits, n: t.usize });
    const tagged = [{ tag: "A", text: "x" }, { tag: "B" }];
    const row = { tagged, bare: "B", a: -3, b: 100, c: "A", n: 2 ** 32 - 1 };
    const bytes = encode(boxOf(Row, row, "wasm32"));
    assert.deepEqual([bytes, read(Row, bytes, "wasm32")], [encode(boxOf(Row, row)), row]);
    const wide = encode(rowsOf(Row, [row, { ...row, n: 2 ** 32 }]));
    assert.throws(() => read(t.slice(Row), wide, "wasm32"), {
      name: "RangeError",
      message: "Cannot decode [Row]: at Row[1].n, 4294967296 is outside usize (0 to 4294967295)",
    });
  }
});

Deno.test("a union keeps the bytes that any field could be using, and no others", () => {
  const type = t.union({ pair: t.struct({ a: t.u8, b: t.u32 }), bytes: t.array(t.u8, 2) });
  const { data } = opened(encode(lib.Ref.over(type, Uint8Array.from(range(1, 9)))));
  assert.deepEqual([...data], [1, 2, 0, 0, 5, 6, 7, 8]);
});

Deno.test("depth costs no stack", () => {
  const List = t.struct({ next: t.option(t.box(t.lazy(() => List))) });
  const box = boxOf(List, range(0, 15_000).reduce((next) => ({ next }), null));
  assert.ok(decode(List, encode(box), new Heap()).equals(box));
});

Deno.test("each sort of damage is told apart, and placed", () => {
  const Row = named({ on: t.bool, name: t.string });
  const bytes = encode(rowsOf(Row, [{ on: true, name: "ab" }, { on: true, name: "cé" }]));
  const { length } = bytes;
  const changed = (at, byte) => resealed(bytes.with(opened(bytes).start + at, byte));
  const cases = [
    [bytes.with(1, 0), '"EVBX"', "Box.fromBytes()"],
    [bytes.with(4, 9), "version 9 is newer", "Upgrade"],
    [bytes.with(4, 0), `${DAMAGED}there is no format version 0`],
    ...[0, 4, 8, 31].map((size) => [bytes.slice(0, size), `cut short: ${size} bytes cannot hold`]),
    [bytes.slice(0, -1), `cut short: there are ${length - 1} bytes`, `says ${length}`],
    [Uint8Array.of(...bytes, 0), "something follows its end"],
    [bytes.with(-5, 0), "checksum does not match"],
    [resealed(bytes.with(27, 1)), "runs past its end"],
    [resealed(bytes.with(28, 0)), "description of its type is not valid"],
    [resealed(bytes.with(16, 200)), "takes 4800 bytes, and only 53 are left"],
    [changed(24, 2), `${DAMAGED}at Row[1].on, 2 is neither`],
    [changed(32, 7), "at Row[1].name, 7 stands where a pointer has 1"],
    [changed(36, 1), `at Row[1].name, ${2 ** 32 + 1} stands where a pointer has 1`],
    [changed(42, 1), "at Row[1].name, a str takes 65539 bytes, and only 3 are left"],
    [changed(44, 1), `at Row[1].name, a str takes ${2 ** 32 + 3} bytes`],
    [changed(52, 0xff), "at Row[1].name, its bytes are not UTF-8"],
    [resealed(Uint8Array.of(...bytes, 0)), "1 bytes at the end belong to nothing"],
    // The text is valid as a whole, and a character is cut in two.
    [resealed(changed(16, 4).with(opened(bytes).start + 40, 1)), "at Row[0].name, its bytes"],
  ];
  for (const [bad, ...mentions] of cases) {
    for (const allocator of [new Heap(), new Heap({ target: "wasm32" }), new lib.Bump()]) {
      assertRefused(() => decode(t.slice(Row), bad, allocator), RangeError, ...mentions);
    }
  }
});

Deno.test("an invalid value is placed by its path, going out and coming in", () => {
  // Four bytes that are a `char`, and lie nowhere else in the data.
  const bad = String.fromCodePoint(0x0a_bc_de);
  const markIn = (bytes) => bytes.findIndex((byte, at) => byte === 0xde && bytes[at + 1] === 0xbc);
  const list = (type) => t.box(t.slice(type));
  const cases = [
    [t.struct({ _: t.usize, a: t.char }), { _: 0, a: bad }, ".it.a"],
    [t.enum({ A: {}, B: { b: t.char } }), { tag: "B", b: bad }, ".it.b"],
    [t.array(t.char, 2), ["a", bad], ".it[1]"],
    [list(t.char), ["a", "b", bad], ".it[2]"],
    // The way through blocks that hold pointers is not kept.
    [list(list(list(t.char))), [[], [[], ["a", "b", bad]]], "…[1][2]"],
  ];
  for (const [[inner, it, path], target] of cases.flatMap((row) => TARGETS.map((t) => [row, t]))) {
    const Row = named({ it: inner });
    const good = Box.default(Row, new Heap()).read();
    const roots = [[Row, { it }, "Row"], [t.slice(Row), [good, good, { it }], "Row[2]"]];
    for (const [type, value, root] of roots) {
      const box = boxOf(type, value, target);
      const [bytes, reason] = [encode(box), `at ${root}${path}, 0x11bcde is no`];
      const allocator = new TracingAllocator(new Heap({ target }));
      const damaged = resealed(bytes.with(markIn(bytes) + 2, 0x11));
      assertRefused(() => decode(type, damaged, allocator), RangeError, DAMAGED + reason);
      assert.equal(allocator.leakReport(), "");
      const memory = box.allocator.memory.bytes(0, box.allocator.capacity);
      memory[markIn(memory) + 2] = 0x11;
      assertRefused(() => encode(box), RangeError, `Cannot encode ${type.name}: ${reason}`);
    }
  }
});

const words = (...numbers) => new Uint8Array(BigUint64Array.from(numbers, BigInt).buffer);
const claiming = (type, data, length) =>
  sealed(opened(encode(Box.default(type, new Heap()))).type, data, length);

const textBytes = fc.tuple(
  oneOf(...range(1, 18), 128, 129),
  fc.array(fc.tuple(fc.nat(), oneOf([0], [0x80], [0xff], [0xc3, 0xa9])), { maxLength: 2 }),
  fc.boolean(),
).map(([length, changes, endsInNul]) => {
  const bytes = range(0, length).map((at) => 0x61 + at % 26);
  for (const [at, part] of changes) bytes.splice(at % length, part.length, ...part);
  return Uint8Array.from(endsInNul ? [...bytes, 0] : bytes);
});

property("each sort of text is taken if it is UTF-8, and has its NUL where it must", 100, [
  textBytes,
  oneOf(...TARGETS),
], (bytes, target) => {
  const [{ length }, nul] = [bytes, bytes.indexOf(0)];
  const cases = [
    [t.string, [1, length], bytes],
    [t.box(t.cstr), [1, length], bytes.subarray(0, nul), nul < 0 && "NUL"],
    [t.cstring, [length], bytes.subarray(0, nul), nul < length - 1 && "last byte, and no other"],
  ];
  for (const [type, pointer, used, fault] of cases) {
    const text = new TextDecoder().decode(used);
    const given = claiming(t.slice(type), [...words(...pointer), ...bytes], 1);
    const action = () => read(t.slice(type), given, target);
    if (!fault && !text.includes("\ufffd")) assert.deepEqual(action(), [text]);
    else assertRefused(action, RangeError, `${DAMAGED}at ${type.name}[0], `, fault || "not UTF-8");
  }
});

const text = fc.oneof(
  fc.string({ unit: "grapheme", maxLength: 6 }),
  oneOf("", "x".repeat(16), "é".repeat(99)),
);
const Texts = t.slice(t.struct({
  on: t.bool,
  name: t.string,
  inner: t.struct({ n: t.u16, note: t.option(t.growableString) }),
}));
const withText = fc.tuple(text, fc.option(text))
  .map(([name, note]) => ({ on: true, name, inner: { n: 7, note } }));

// On wasm32, and under an allocator that watches, each string goes its own way.
property("text that is copied in one piece is what string after string gives", 100, [
  fc.array(withText, { maxLength: 6 }),
  fc.nat(),
], (values, choice) => {
  const bytes = encode(boxOf(Texts, values, "wasm32"));
  const heap = new Heap({ limit: 8192 });
  for (const allocator of [heap, new lib.Bump(), new TracingAllocator(new Heap())]) {
    using copy = decode(Texts, bytes, allocator);
    assert.deepEqual([copy.read(), encode(copy)], [values, bytes]);
    if (values.length === 0) continue;
    // Each string is still a block of its own.
    const at = choice % values.length;
    copy.value.at(at).name = "another name, in a larger block";
    const changed = values.with(at, { ...values[at], name: "another name, in a larger block" });
    assert.deepEqual([copy.read(), encode(copy)], [
      changed,
      encode(boxOf(Texts, changed, "wasm32")),
    ]);
  }
  assert.equal(heap.allocate(8192, 1), 16, "the heap is whole again");
});

Deno.test("a string in memory that is null or no UTF-8 is not stored", () => {
  for (
    const [spoil, reason] of [
      [(view, at) => view.setUint8(view.getUint32(at, true), 0xff), "its bytes are not UTF-8"],
      [(view, at) => view.setUint32(at, 0), "its pointer is null"],
    ]
  ) {
    const box = rowsOf(t.string, ["a", "b"]);
    spoil(box.allocator.memory.view, box.address + 16);
    assertRefused(() => encode(box), RangeError, "at String[1], ", reason);
  }
});

Deno.test("a pointer is 1 or a size, and a sized value has no length", () => {
  const cases = [
    [t.cstring, 0, 0, "0 stands where a pointer has a size"],
    [t.box(t.unit), 0, 0, "0 stands where a pointer has 1"],
    [t.u64, 0, 2, "at u64, it has a length, and is no slice"],
    [t.usize, 2 ** 53, 0, "at usize, "],
  ];
  for (const [type, word, length, reason] of cases) {
    assertRefused(
      () => read(type, claiming(type, words(word), length)),
      RangeError,
      DAMAGED,
      reason,
    );
  }
});

Deno.test("elements with no size are as many as their target and their destructors allow", () => {
  const lengthOf = (element, length, target) =>
    decode(t.slice(element), claiming(t.slice(element), [], length), new Heap({ target }))
      .value.length;
  const Owner = t.array(t.string, 0);
  assert.equal(lengthOf(t.unit, 2 ** 40), 2 ** 40);
  assert.equal(lengthOf(t.unit, 2 ** 32 - 1, "wasm32"), 2 ** 32 - 1);
  assert.equal(lengthOf(Owner, 65_536), 65_536);
  const reason = `[()]: at (), the length ${2 ** 32} is past the address space of wasm32`;
  assertRefused(() => lengthOf(t.unit, 2 ** 32, "wasm32"), RangeError, reason);
  assertRefused(() => lengthOf(Owner, 65_537), RangeError, DAMAGED, "past the most", "(65536)");
});

Deno.test("what an allocator or a target cannot do is not called damage", () => {
  const failure = new RangeError("the allocator's own");
  let left = 2;
  const allocator = new TracingAllocator(new Heap(), {
    onEvent({ kind }) {
      if (kind === "alloc" && left-- === 0) throw failure;
    },
  });
  const bytes = encode(rowsOf(t.string, ["a", "b", "c"]));
  assert.equal(thrownBy(() => decode(t.slice(t.string), bytes, allocator)), failure);
  assert.equal(allocator.leakReport(), "");

  const Wide = t.box(t.lazy(() => Flags)), Flags = t.struct({ a: t.bits(t.usize, 40) });
  const { message } = thrownBy(() => read(Wide, encode(boxOf(Wide, { a: 0 })), "wasm32"));
  assert.doesNotMatch(message, /damaged/);
});

property("a word that is an enum's tag keeps its value between targets", 20, [
  fc.uniqueArray(fc.integer(), { minLength: 2, maxLength: 2 }),
  oneOf("isize", "C, isize", "i64"),
], ([A, B], repr) => {
  const Bare = t.enum({ A, B }, { repr: "isize" });
  const type = t.struct({
    tagged: t.array(t.enum({ A: { text: t.string }, B: {} }, { repr, values: { A, B } }), 2),
    bare: Bare,
    after: t.u32,
    maybe: t.option(t.struct({})),
    bits: t.struct({ it: t.bits(Bare, 32) }),
  });
  const tagged = [{ tag: "A", text: "a" }, { tag: "B" }];
  const value = { tagged, bare: "B", after: 7, maybe: {}, bits: { it: "A" } };
  const bytes = encode(boxOf(type, value, "wasm32"));
  assert.deepEqual(bytes, encode(boxOf(type, value, "native64")));
  for (const target of TARGETS) assert.deepEqual(read(type, bytes, target), value);
});
