// Boxes as bare numbers: what the allocator hears of them, and which numbers are refused.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, layoutOf, OwnershipError, Ref, t, TracingAllocator } from "../../mod.ts";
import { subjects, target, TARGETS, typeName } from "../model/samples.ts";
import { propertyOfEach, testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";
import { assertDead, trace } from "../support/trace.ts";
import { assertRefused } from "../support/wording.ts";
import { BOXES, handleOf, newKit, typeOf } from "./forms.ts";

/** Knows which blocks are in no box's hands, and refuses one adoption if asked. */
class Ledger extends TracingAllocator {
  loose = new Map();
  adoptionsLeft = Infinity;

  disown(address, size, align) {
    assert.ok(!this.loose.has(address), "A block is given up twice");
    this.loose.set(address, [size, align]);
  }

  adopt(address, size, align) {
    if (this.adoptionsLeft-- === 0) throw new RangeError("The allocator refuses");
    assert.deepEqual(this.loose.get(address), [size, align]);
    this.loose.delete(address);
  }

  assertAllLoose() {
    const live = this.live.map(({ address, size, align }) => [address, [size, align]]);
    assert.deepEqual(this.loose, new Map(live));
  }
}

testEach("every block of a box is given up and taken back, or none is", [
  BOXES,
  [0, 1, 3],
], (form, choice) => {
  const kit = newKit();
  const allocator = new Ledger(new Heap({ target: kit.allocator.target }));
  const box = handleOf(form, { ...kit, allocator });
  const [type, contents, { address }] = [typeOf(form, kit), box.read(), box];
  const raw = box.intoRaw();
  assert.equal(raw.address ?? raw, address);
  allocator.assertAllLoose();

  allocator.adoptionsLeft = choice % allocator.live.length;
  assertRefused(() => Box.fromRaw(type, raw, allocator), RangeError, "refuses");
  allocator.assertAllLoose();

  const adoptOnly = { ...allocator, memory: allocator.memory, allocate() {} };
  let left = choice % allocator.live.length;
  adoptOnly.adopt = () => assert.ok(left-- > 0, "It refuses");
  assert.throws(() => Box.fromRaw(type, raw, adoptOnly), /It refuses/);

  const back = Box.fromRaw(type, form === "cstr" && choice % 2 ? address : raw, allocator);
  assert.deepEqual([back.read(), allocator.loose.size], [contents, 0]);
  back.drop();
  assert.deepEqual(allocator.live, []);
});

property("an unfinished block gives up what has been written to it", 40, [
  subjects(),
  fc.array(fc.boolean(), { maxLength: 10 }),
  fc.constantFrom("newUninitSlice", "newZeroedSlice"),
  target,
], (subject, areWritten, make, target) => {
  const { descriptor, next } = subject();
  const allocator = new Ledger(new Heap({ target }));
  const Row = t.struct({ x: descriptor, name: t.box(t.string) });
  const slots = Box[make](Row, areWritten.length, allocator);
  for (const [index, isWritten] of areWritten.entries()) {
    if (isWritten) slots.set(index, { x: next().input, name: "n".repeat(index) });
  }
  const { address } = slots;
  assert.deepEqual(slots.intoRaw(), { address, length: areWritten.length });
  Box.newUninit(Row, allocator).intoRaw();
  allocator.assertAllLoose();
});

const hex = (address) => `0x${address.toString(16)}`;
const TAKERS = [["Box.fromRaw()", Box.fromRaw], ["Ref.at()", Ref.at]];

propertyOfEach("an address must be aligned, and its value inside the memory", 15, TAKERS, [
  fc.constantFrom(t.u16, t.u32, t.u64),
  fc.integer({ min: 1, max: 9 }),
  fc.nat(),
  typeName,
], ([call, take], element, length, choice, name) => {
  const heap = new Heap();
  const Row = t.struct({ x: t.array(element, length) }, { name });
  const { size, align } = layoutOf(Row);
  const end = heap.memory.view.byteLength;
  const refused = (type, raw, ...why) => assertRefused(() => take(type, raw, heap), ...why);

  assert.equal(take(Row, end - size, heap).address, end - size);
  const past = end - size + align;
  refused(Row, past, RangeError, call, `${size} bytes at ${hex(past)} lie outside`);
  refused(t.slice(element), { address: past, length }, RangeError, call, `${size} bytes`);
  assert.deepEqual(take(t.slice(Row), { address: 2 * end, length: 0 }, heap).read(), []);

  const askew = 16 + 1 + choice % (align - 1);
  refused(Row, askew, RangeError, call, `${hex(askew)} is misaligned`, `${name} needs ${align}`);
  refused(Row, 0, RangeError, call, "the address is null");
  for (const odd of [-align * length, askew + 0.5, 2 ** 53]) {
    refused(Row, odd, RangeError, call, `${odd} is no address`);
  }
  refused(Row, name, TypeError, call, "intoRaw()", `got "${name}"`);
  for (const wide of [t.slice(Row), t.str, t.any]) refused(wide, 16, TypeError, call, "got 16");
  refused(t.str, { address: 16, length: -length }, RangeError, call, `length ${-length}`);
  refused(t.any, { address: 16, type: length }, TypeError, call, "not a type");
});

Deno.test("a C string is measured from its address, unless it has no end", () => {
  const text = "text";
  const heap = new Heap();
  const address = heap.memory.view.byteLength - text.length - 1;
  const bytes = heap.memory.bytes(address, text.length + 1);
  bytes.set(new TextEncoder().encode(text));
  const field = Box.fromRaw(t.cstring, Box.new(t.usize, address, heap).intoRaw(), heap);
  const box = Box.fromRaw(t.cstr, address, heap);
  assert.deepEqual([box.value, box.layout.size, field.value], [text, bytes.length, text]);

  bytes[text.length] = 1;
  const why = `no NUL follows ${hex(address)}`;
  assertRefused(() => Box.fromRaw(t.cstr, address, heap), RangeError, "Box.fromRaw()", why);
  assertRefused(() => field.value, RangeError, "Cannot read CString", why);
});

testEach("only a wasm32 module's address may come as a negative i32", [
  [2 ** 31, 2 ** 32 - 1],
], (address) => {
  const memory = { view: { byteLength: 2 ** 32 }, bytes() {} };
  const take = (raw, target, foreign) =>
    Box.fromRaw(t.u8, raw, { target, foreign, memory, allocate() {} });
  const signed = address | 0;
  assert.equal(take(signed, "wasm32", true).address, address);
  for (
    const mistake of [
      [signed, "wasm32", false],
      [signed, "native64", true],
      [signed - 2 ** 32, "wasm32", true],
      [signed + 0.5, "wasm32", true],
    ]
  ) assertRefused(() => take(...mistake), RangeError, `${mistake[0]} is no address`);
  assertRefused(() => take(0, "wasm32", true), RangeError, "null");
});

/** An owning pointer, the name in its complaint, and what that adds. */
const POINTERS = [
  [t.string, "a box of str"],
  [t.box(t.u8), "a box of u8"],
  [t.cstring, "CString", "t.option(t.cstring)"],
];

testEach("a pointer that other code has made null is not followed", [
  POINTERS,
  TARGETS,
], ([type, name, ...advice], target) => {
  const text = "text";
  const allocator = new TracingAllocator(new Heap({ target }));
  const Row = t.struct({ first: type, second: t.string });
  const refusal = [RangeError, `Cannot read ${name}: its pointer is null`, ...advice];
  assertRefused(() => Box.newZeroed(Row, new Heap()).assumeInit(), ...refusal, ".first");

  const box = Box.new(
    Row,
    { first: type.name.includes("u8") ? 1 : text, second: text },
    allocator,
  );
  const [lost, , { address }] = allocator.live;
  allocator.memory.bytes(address, layoutOf(t.usize, target).size).fill(0);
  assertRefused(() => box.value.first, ...refusal);
  assertRefused(() => box.drop(), ...refusal);
  assert.deepEqual(allocator.live, [lost]);
});

property("a borrowed box ends when other code points its field elsewhere", 15, [
  fc.array(fc.nat(255), { minLength: 1, maxLength: 5 }),
  fc.nat(),
  fc.boolean(),
], (bytes, choice, isShortened) => {
  const heap = new Heap({ target: "wasm32" });
  const rows = Box.new(t.slice(t.box(t.slice(t.u8))), [bytes, bytes, bytes], heap);
  const [borrowed, index] = [[...rows.value], choice % 3];
  const other = Box.new(t.slice(t.u8), bytes.toReversed(), heap);
  const [word, value] = isShortened ? [1, bytes.length - 1] : [0, other.address];
  heap.memory.view.setUint32(rows.address + 8 * index + 4 * word, value, true);

  assert.deepEqual(rows.value.at(index).read(), isShortened ? bytes.slice(0, -1) : other.read());
  assertRefused(() => borrowed[index].read(), OwnershipError, "consumed by a write from outside");
  assert.deepEqual(borrowed.filter(({ alive }) => !alive), [borrowed[index]]);
});

Deno.test("a tracer refuses an address that is owned, freed or of another layout", () => {
  const { allocator, expectNoLeak } = trace();
  const Named = t.struct({ name: t.string });
  const raw = Box.new(Named, { name: "x" }, allocator).intoRaw();
  assert.throws(() => Box.fromRaw(t.u64, raw, allocator), /size 16 and alignment 8, not 8 and 8/);
  const box = Box.fromRaw(Named, raw, allocator);
  assertDead(() => Box.fromRaw(Named, raw, allocator), "already owns it");
  box.drop();
  assertDead(() => Box.fromRaw(Named, raw, allocator), "already freed");
  const { address, length } = Box.new(t.cstr, "héllo", allocator).intoRaw();
  assert.deepEqual([length, Box.fromRaw(t.cstr, address, allocator).intoInner()], [7, "héllo"]);
  const out = Box.newUninit(t.u8, allocator).intoRaw();
  allocator.memory.view.setUint8(out, 9);
  assert.equal(Box.fromRaw(t.u8, out, allocator).intoInner(), 9);
  expectNoLeak();
});
