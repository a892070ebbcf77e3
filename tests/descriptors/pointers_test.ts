// The types that are an address or an id: what goes in, and words that stand for nothing.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, Ref, stages, t } from "../../mod.ts";
import { NativeAllocator } from "@evolvebox/core/ffi";
import { fieldName, target, TARGETS } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { WORD } from "../reference/layout.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import {
  assertUnreadable,
  assertUnwritable,
  assertWrites,
  fieldOver,
  heapOf,
  littleEndian,
  strayBut,
} from "./support.ts";

const nearAnEnd = fc.noBias(
  fc.tuple(fc.constantFrom(0n, -(2n ** 31n), 2n ** 31n, 2n ** 32n, 2n ** 53n), fc.bigInt(-1n, 0n))
    .map(([end, by]) => end + by),
);
const pointerField = (target) => fieldOver(t.ptr, littleEndian(1, WORD[target]), target);

property("t.ptr takes an address as a number, a bigint, or a module's negative i32", 80, [
  nearAnEnd,
  fc.constantFrom(Number, BigInt),
  target,
], (address, spell, target) => {
  const field = pointerField(target);
  assertWrites(field, null, littleEndian(0, WORD[target]), 0);
  const [min, max] = target === "wasm32" ? [-(2 ** 31), 2 ** 32 - 1] : [0, 2 ** 53 - 1];
  if (address < min || address > max) {
    const reason = `${address} is outside *mut c_void (0 to ${max})`;
    return assertUnwritable(field, spell(address), RangeError, reason);
  }
  const unsigned = Number(BigInt.asUintN(8 * WORD[target], address));
  assertWrites(field, spell(address), littleEndian(address, WORD[target]), unsigned);
});

property("t.ptr says how to get the address of a box or a view, and of nothing else", 15, [
  strayBut("number", "bigint", "null"),
  fieldName,
  target,
], (stray, key, target) => {
  const refused = (value, text) =>
    assertUnwritable(pointerField(target), value, TypeError, `expected a number, got ${text}`);
  using box = Box.new(t.struct({ [key]: t.u8 }, { name: "Row" }), { [key]: 1 });
  refused(box, "a handle to Box<Row>. Pass addressOf() of it");
  refused(box.value, "an object. Pass addressOf() of it");
  refused(stray.value, stray.text);
  // A Deno pointer has no prototype either, but also no keys.
  refused({ __proto__: null, [key]: 1 }, "an object");
  refused({}, "an object");
});

property("t.ptr takes a Deno pointer that a number can hold, on its own target", 20, [
  fc.oneof(fc.bigInt(1n, 2n ** 53n - 1n), fc.bigInt(2n ** 53n, 2n ** 64n - 1n)),
], (address) => {
  using _enablesPointers = new NativeAllocator();
  const pointer = Deno.UnsafePointer.create(address);
  const start = "expected a number, got an object. ";
  assertUnwritable(pointerField("wasm32"), pointer, TypeError, start, "of a NativeAllocator");
  const field = pointerField("native64");
  if (address < 2 ** 53) {
    return assertWrites(field, pointer, littleEndian(address, 8), Number(address));
  }
  const cause = `${start}The pointer 0x${address.toString(16)} is too large`;
  assertUnwritable(field, pointer, TypeError, cause, "(void *)-1", "t.isize", "t.u64");
  const holding = fieldOver(t.ptr, littleEndian(address, 8), "native64");
  assertUnreadable(holding, `Cannot read *mut c_void: ${address} is too large`, "u64 or i64");
});

/** A `Row` that other code made, whose field `x` is these words. */
function rowOf(T, words, target) {
  const heap = new Heap({ target });
  const bytes = words.flatMap((word) => littleEndian(word, WORD[target]));
  const address = heap.allocate(16, 8);
  heap.memory.bytes(address, bytes.length).set(bytes);
  return Ref.at(t.struct({ x: T }, { name: "Row" }), address, heap);
}

testEach("a box is null only as an option's None", [TARGETS], (target) => {
  const name = "Item";
  const T = t.struct({ a: t.u8 }, { name });
  for (
    const [Field, message] of [
      [t.box(T), `a box of ${name}: its pointer is null`],
      [t.box(t.slice(T)), `a box of [${name}]: its pointer is null`],
      [t.evolveBox(stages(T, t.u64), 0), `a box of ${name}: its pointer is null`],
      [t.string, "a box of str: its pointer is null"],
    ]
  ) {
    const row = rowOf(Field, [0, 1], target);
    assertRefused(() => row.read(), RangeError, `Cannot read ${message}, in Row.x at byte 0`);
    assert.equal(rowOf(t.option(Field), [0, 1], target).read().x, null);
  }
});

testEach("bytes are checked for a host value's id, and then for a box's pointer", [
  [0, 1],
  TARGETS,
], (id, target) => {
  const heap = heapOf(target);
  const block = Box.newZeroed(
    t.struct({ host: t.host(), box: t.box(t.u8) }, { name: "Row" }),
    heap,
  );
  heap.memory.view.setUint8(block.address, id);
  const flaw = id === 0
    ? "a host value: its id is 0, in Row.host at byte 0"
    : `a box of u8: its pointer is null, in Row.box at byte ${WORD[target]}`;
  assertRefused(() => block.assumeInit(), RangeError, `Cannot read ${flaw}`);
});

testEach("an erased value has the id of a type that was erased", [
  [0, 1e6],
  TARGETS,
], (id, target) => {
  const read = () => rowOf(t.box(t.any), [16, id], target).read();
  assertRefused(read, RangeError, `Cannot read dyn Any: ${id} is the id of no type`, "at byte 0");
});

testEach("t.any takes a value only from a box that knows its type", [TARGETS], (target) => {
  const value = 7;
  const [heap, Row] = [heapOf(target), t.struct({ x: t.box(t.any) }, { name: "Row" })];
  const start = "Cannot write Row.x: a plain value has no type";
  assertRefused(() => Box.new(Row, { x: value }, heap), TypeError, start, "intoAny()");
  using row = Box.new(Row, { x: Box.new(t.array(t.u8, 1), [0], heap).intoAny() }, heap);
  row.value.x.value.set(0, value);
  assert.deepEqual(row.read(), { x: [value] });
  row.value.x.value = [255 - value];
  assert.deepEqual(row.read(), { x: [255 - value] });
  for (const [T, name] of [[t.any, "dyn Any"], [Row, "dyn Any"], [t.host(), "host value"]]) {
    assertRefused(() => Box.default(T, heap), TypeError, `Cannot make a default ${name}: `, "none");
  }
});
