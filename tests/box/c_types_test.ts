import assert from "node:assert/strict";
import { Box, Heap, layoutOf, offsetOf, Ref, replace, t } from "../../mod.ts";
import { trace } from "../support/trace.ts";

const bytesOf = (type, value) => [...Box.new(type, value).toBytes()];
const fromBytes = (type, ...bytes) => Box.fromBytes(type, Uint8Array.from(bytes));
const ascii = (text) => [...text].map((char) => char.charCodeAt(0));
const Status = t.enum({ Ok: 0, Again: 11, Failed: -1 });

Deno.test("an enum's values are what lies in memory, and what orders it", () => {
  assert.deepEqual(bytesOf(Status, "Failed"), [255, 255, 255, 255]);
  assert.equal(fromBytes(Status, 11, 0, 0, 0).value, "Again");
  assert.throws(() => fromBytes(Status, 1, 0, 0, 0), /1 is no tag of it \(0, 11, -1\)/);
  assert.equal(Box.new(Status, "Failed").compare(Box.new(Status, "Ok")), -1);
  assert.deepEqual(bytesOf(t.enum({ Top: 0x8000_0000 }), "Top"), [0, 0, 0, 128]);
  assert.deepEqual(bytesOf(t.enum({ Far: -(2n ** 40n) }, { repr: "i64" }), "Far").slice(4), [
    0,
    255,
    255,
    255,
  ]);
  const Event = t.enum({ Key: { code: t.u8 }, Quit: {} }, {
    repr: "u8",
    values: { Quit: 9, Key: 3 },
  });
  assert.deepEqual(bytesOf(Event, { tag: "Key", code: 7 }), [3, 7]);
  assert.deepEqual(fromBytes(Event, 9, 0).read(), { tag: "Quit" });
});

Deno.test("with no variant for 0, the default is the first variant and zeros are refused", () => {
  const Level = t.enum({ High: 2, Low: 1 });
  assert.equal(Box.default(Level).value, "High");
  assert.throws(() => Box.newZeroed(Level).assumeInit(), /0 is no tag/);
});

Deno.test("t.chars reads up to a NUL or the end, and never cuts a text short", () => {
  const Name = t.struct({ name: t.chars(4) });
  assert.equal(fromBytes(Name, ...ascii("ab\0"), 0xff).value.name, "ab");
  assert.equal(fromBytes(Name, ...ascii("full")).value.name, "full");
  assert.ok(fromBytes(Name, ...ascii("a\0xy")).equals(Box.new(Name, { name: "a" })));
  assert.throws(() => fromBytes(Name, 0xff, 0, 0, 0), /not UTF-8, in value.name/);

  using box = Box.new(Name, { name: "abc" });
  for (
    const [name, message] of [
      ["abcd", /name: "abcd" takes 4 bytes, and char\[4\] holds 3 and a NUL/],
      ["éé", /takes 4 bytes/],
      ["a\0", /a NUL/],
      ["\ud800", /surrogate/],
      [[97], /expected a string/],
    ]
  ) assert.throws(() => box.value.name = name, message);
  assert.equal(box.value.name, "abc");
  box.value.name = "é";
  assert.deepEqual([...box.toBytes()], [0xc3, 0xa9, 0, 0]);
  assert.deepEqual(bytesOf(t.chars(4, { terminated: false }), "RIFF"), ascii("RIFF"));
});

Deno.test("t.chars reads long text, in shared memory and at an offset", () => {
  const text = "grüße ".repeat(20);
  const bytes = new Uint8Array(new SharedArrayBuffer(300), 7, 200);
  Ref.over(t.chars(200), bytes).value = text;
  assert.equal(Ref.over(t.chars(200), bytes).value, text);
});

Deno.test("t.bigEndian turns numbers and enums around, also from a typed array", () => {
  assert.deepEqual(bytesOf(t.bigEndian(t.i32), -2), [255, 255, 255, 254]);
  assert.deepEqual(bytesOf(t.bigEndian(t.f32), 1), [0x3f, 0x80, 0, 0]);
  assert.deepEqual(bytesOf(t.bigEndian(Status), "Again"), [0, 0, 0, 11]);
  assert.deepEqual(bytesOf(t.bigEndian(t.u128), 258n).slice(13), [0, 1, 2]);
  const Ports = t.slice(t.bigEndian(t.u16));
  assert.deepEqual(bytesOf(Ports, Uint16Array.of(80, 256)), [0, 80, 1, 0]);
  assert.throws(() => Box.new(Ports, [80]).value.typedArray(), TypeError);
  assert.throws(() => Box.new(t.bigEndian(t.u16), 65536), /outside u16/);
});

Deno.test("a bitfield checks its width, and changes no bit but its own", () => {
  const Flags = t.struct({
    on: t.bits(t.bool, 1),
    level: t.bits(t.i8, 3),
    status: t.bits(Status, 5),
    count: t.bits(t.u64, 40),
  });
  const bytes = new Uint8Array(8).fill(0xff);
  const flags = Ref.over(Flags, bytes).value;
  assert.deepEqual(flags.toJSON(), {
    on: true,
    level: -1,
    status: "Failed",
    count: String(2 ** 40 - 1),
  });
  flags.level = -4;
  assert.equal(replace(flags, "status", "Again"), "Failed");
  flags.count = 0n;
  const expected = [0b1011_1001, 0, 0, 0, 0, 0, 0b1111_1110, 0xff];
  assert.deepEqual([...bytes], expected);
  assert.throws(() => flags.level = 4, /level: 4 is outside 3 bits of i8 \(-4 to 3\)/);
  assert.throws(() => flags.level = 0.5, /not a whole number/);
  assert.throws(() => flags.count = 2n ** 40n, /outside 40 bits of u64/);
  assert.throws(() => flags.status = "Maybe", /not one of "Ok"/);
  assert.deepEqual([...bytes], expected);
  bytes[0] = 0b0001_0000;
  assert.throws(() => flags.status, /1 is no tag/);
  assert.throws(() => offsetOf(Flags, "level"), /is a bitfield/);
});

Deno.test("a packed bitfield may touch nine bytes, and no byte after them", () => {
  const Wide = t.struct({ a: t.bits(t.u8, 7), b: t.bits(t.u64, 64) }, { packed: true });
  const wide = Ref.over(Wide, new Uint8Array(9));
  wide.value = { a: 1, b: 2n ** 64n - 1n };
  assert.deepEqual([...wide.toBytes()], [0x81, ...Array(7).fill(255), 0x7f]);
});

Deno.test("t.aligned moves a field and keeps its size, in a struct, a union and a variant", () => {
  const at = t.aligned(t.array(t.f32, 3), 16);
  assert.deepEqual(layoutOf(at), { size: 12, align: 16 });
  assert.equal(offsetOf(t.struct({ a: t.u8, at, w: t.f32 }), "w"), 28);
  assert.deepEqual(layoutOf(t.union({ at })), { size: 16, align: 16 });
  assert.deepEqual(layoutOf(t.enum({ A: { at } })), { size: 32, align: 16 });
  assert.equal(offsetOf(t.struct({ a: t.u8, b: t.aligned(t.u64, 2) }), "b"), 8);
});

Deno.test("t.cstring is one word that owns its text and its NUL", () => {
  const { allocator, expect, expectNoLeak } = trace();
  const User = t.struct({ name: t.cstring, nickname: t.option(t.cstring) });
  const user = Box.new(User, { name: "Zoë", nickname: null }, allocator);
  expect("A5/1 A16/8");
  const address = Ref.at(t.ptr, user.address, allocator).value;
  assert.deepEqual([...allocator.memory.bytes(address, 5)], [90, 111, 0xc3, 0xab, 0]);
  assert.throws(() => user.value.name = "a\0b", /a NUL/);
  user.value.name = "";
  expect("A1/1 F5/1");
  assert.deepEqual(user.intoInner(), { name: "", nickname: null });
  expectNoLeak();
  assert.throws(() => Box.newZeroed(User).assumeInit(), /t.option\(t.cstring\), in value.name/);
});

Deno.test("a t.cstr that C has shortened reads, compares and clones up to its first NUL", () => {
  const { allocator, expectNoLeak } = trace();
  const path = Box.new(t.cstr, "/usr/lib", allocator);
  allocator.memory.bytes(path.address, 9).set([0, 0xff], 4);
  {
    using same = Box.new(t.cstr, "/usr", allocator);
    using copy = path.clone();
    assert.deepEqual([path.value, copy.value, JSON.stringify(path)], ["/usr", "/usr", '"/usr"']);
    assert.deepEqual([path.equals(same), path.hash()], [true, same.hash()]);
  }
  allocator.memory.bytes(path.address, 9).fill(97);
  assert.throws(() => path.value, /none of its 9 bytes is a NUL/);
  path.drop();
  expectNoLeak();
});

Deno.test("t.ptr takes null, a bigint, and on wasm32 a negative address", () => {
  const Slot = t.struct({ p: t.ptr });
  const [native, wasm] = [new Heap(), new Heap({ target: "wasm32" })];
  using slot = Box.new(Slot, { p: -16 }, wasm);
  assert.equal(slot.value.p, 2 ** 32 - 16);
  slot.value.p = null;
  assert.equal(slot.value.p, 0);
  assert.equal(Box.new(Slot, { p: 2n ** 47n }, native).value.p, 2 ** 47);
  for (
    const [p, heap] of [[-16, native], [2n ** 60n, native], [-(2 ** 31) - 1, wasm], [2 ** 32, wasm]]
  ) {
    assert.throws(() => Box.new(Slot, { p }, heap), RangeError);
  }
  assert.throws(() => Box.new(Slot, { p: {} }), TypeError);
});

Deno.test("a bad byte is named by its row, its field and its offset", () => {
  const Row = t.struct({ id: t.u8, flags: t.array(t.option(t.bool), 2) }, { name: "Row" });
  const bytes = new Uint8Array(20).fill(1).fill(7, 19).subarray(5);
  assert.throws(() => Box.fromBytes(t.slice(Row), bytes), {
    name: "RangeError",
    message: "Cannot read bool: 7 is neither 0 nor 1, in [Row][2].flags[1] at byte 14",
  });
});

Deno.test("fromBytes takes shared bytes, and those of a heap that it makes grow", () => {
  assert.deepEqual(Box.fromBytes(t.slice(t.u8), new SharedArrayBuffer(2)).read(), [0, 0]);
  const heap = new Heap();
  const large = Box.new(t.slice(t.u8), new Uint8Array(1 << 22).fill(5), heap);
  const copy = Box.fromBytes(t.slice(t.u8), heap.memory.bytes(large.address, 1 << 22), heap);
  assert.equal(copy.value.at((1 << 22) - 1), 5);
});

Deno.test("descriptors that C would refuse, or that would be wrong, say why", () => {
  const flag = t.bits(t.u8, 1);
  for (
    const [make, message] of [
      [() => t.enum({ A: 1, B: 1 }), /"A" has it/],
      [() => t.enum({ A: 1.5 }), /whole number/],
      [() => t.enum({ A: 2n ** 63n }, { repr: "u64" }), /2\^53/],
      [() => t.enum({ A: -1 }, { repr: "u8" }), /value -1: its tag is u8/],
      [() => t.enum({ A: -1, B: 2 ** 31 }), /its tag is u32/],
      [() => t.enum({ A: 1, B: {} }), /use the option values/],
      [() => t.enum({ A: {}, B: {} }, { values: { A: 1 } }), /"B".*needs a number/],
      [() => t.enum({ A: {} }, { values: { A: 1, Z: 2 } }), /no such variant/],
      [() => t.enum({ A: 1 }, { values: { A: 1 } }), /values already/],
      [() => t.chars(0), /no room for a NUL/],
      [() => t.chars(-1), /length -1/],
      [() => t.chars(4, { terminate: false }), /"terminate"/],
      [() => t.bigEndian(t.array(t.u16, 2)), /give it each number/],
      [() => t.bigEndian(t.bool), /a number or an enum/],
      [() => t.bigEndian(t.bigEndian(t.u16)), /a number or an enum/],
      [() => t.bigEndian(t.enum({ A: { x: t.u8 } })), /without fields/],
      [() => t.bits(t.f32, 3), /an integer, a bool/],
      [() => t.bits(t.ptr, 3), /an integer, a bool/],
      [() => t.bits(t.bigEndian(t.u16), 3), /an integer, a bool/],
      [() => t.bits(t.u8, 9), /has 1 to 8/],
      [() => t.bits(t.bool, 2), /has 1 to 1/],
      [() => t.bits(t.u8, 0), /fills the rest of the unit/],
      [() => t.bits(Status, 4), /"Again" is 11, and they hold -8 to 7/],
      [() => layoutOf(t.struct({ n: t.bits(t.usize, 40) }), "wasm32"), /has 1 to 32/],
      [() => t.aligned(t.u8, 3), /power of two/],
      [() => t.aligned(flag, 4), /only as a field/],
      [() => t.struct({ a: t.aligned(t.u8, 4) }, { packed: true }), /Cannot pack/],
      [() => t.option(t.ref(t.u8)), /may be null already/],
      ...[flag, t.aligned(t.u8, 4)].flatMap((field) =>
        [t.box, t.option, t.slice, t.ref, (it) => t.array(it, 2), (it) => Box.new(it, 1)]
          .map((use) => [() => use(field), /only as a field/])
      ),
    ]
  ) assert.throws(make, message);
});
