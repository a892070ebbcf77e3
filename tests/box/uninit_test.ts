// Blocks that are written later, against a list of what has been written.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import fc from "fast-check";
import { Box, layoutOf, OwnershipError, t } from "../../mod.ts";
import { target, typeName } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { dirtyAllocator } from "../records/stored_values.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import { newKit } from "./forms.ts";

const textOf = (handle) => inspect(handle, { breakLength: Infinity });
const orders = fc.integer({ min: 1, max: 20 }).chain((length) =>
  fc.shuffledSubarray([...Array(length).keys()], { minLength: length })
);

property("a slice is whole once each element is written, in any order", 12, [
  fc.noBias(orders),
  target.map(newKit),
], (order, kit) => {
  const { Row, row, name, allocator } = kit;
  const { length } = order;
  let slots = Box.newUninitSlice(Row, length, allocator);
  const { size, align } = layoutOf(Row, allocator.target);
  assert.deepEqual([slots.length, slots.layout], [length, { size: size * length, align }]);
  assert.equal(textOf(slots), `UninitSlice<[${name}]>(uninitialised)`);
  for (const [turn, id] of order.entries()) {
    const never = (index) => `this [${name}]: element ${index} was never written`;
    const first = never(Math.min(...order.slice(turn)));
    assertRefused(() => slots.assumeInit(), OwnershipError, `Cannot assume ${first}`);
    assertRefused(
      () => turn % 2 ? slots.read() : slots.value,
      OwnershipError,
      `Cannot read ${first}`,
    );
    assertRefused(() => slots.set(id, { ...row, id: -1 }), RangeError, `[${name}][${id}].id: -1`);
    assertRefused(() => slots.at(id), OwnershipError, `Cannot read ${never(id)}`);
    slots.set(id, { ...row, id });
    slots = slots.move();
    assert.equal(slots.at(id).id, id);
  }
  const ids = (rows) => Array.from(rows, ({ id }) => id);
  const all = [...order.keys()];
  assert.deepEqual([ids(slots.value), ids(slots.read())], [all, all]);
  slots.assumeInit().drop();
  assert.deepEqual(allocator.live, []);
});

property("a block for one value holds none until it is written, or zeroed", 15, [
  typeName,
  fc.nat(300),
  target,
], (name, length, target) => {
  const allocator = dirtyAllocator(target);
  const Row = t.struct({ bytes: t.array(t.u8, length) }, { name });
  const [, emptied] = Box.default(Row, allocator).take();
  for (const empty of [Box.newUninit(Row, allocator), emptied]) {
    assert.equal(textOf(empty), `UninitBox<${name}>(uninitialised)`);
    assertRefused(() => empty.read(), OwnershipError, `this ${name}: it was never written`);
  }
  const zeroed = Box.newZeroed(Row, allocator);
  assert.equal(textOf(zeroed), `UninitBox<${name}>(zeroed)`);
  assert.deepEqual(
    [zeroed.read().bytes, [...zeroed.value.bytes]],
    Array(2).fill(Array(length).fill(0)),
  );
});

testEach("writing an element again ends the boxes borrowed from it, and no others", [[1, 12], [
  0,
  7,
]], (length, choice) => {
  const slots = Box.newZeroedSlice(t.box(t.u8), length, dirtyAllocator("wasm32"));
  const borrowed = Array.from({ length }, (_, index) => {
    assertRefused(() => slots.at(index), RangeError, "its pointer is null");
    slots.set(index, index);
    return slots.at(index);
  });
  const index = choice % length;
  slots.set(index, 0);
  assertRefused(() => borrowed[index].value, OwnershipError, "consumed by set()");
  assert.equal(borrowed.filter(({ alive }) => alive).length, length - 1);
});

property("an iterator gives each element once from either end, and then stays finished", 25, [
  fc.array(fc.string(), { maxLength: 5 }),
  fc.array(fc.constantFrom("next", "nextBack", "next", "nextBack", "return"), { maxLength: 8 }),
], (texts, calls) => {
  const allocator = dirtyAllocator("native64");
  const iterator = Box.new(t.slice(t.string), texts, allocator).intoIter();
  let left = [...texts];
  for (const call of calls) {
    if (iterator.alive) assert.equal(textOf(iterator), `IntoIter<[String]>(${left.length} left)`);
    if (call === "return") left = [];
    const done = left.length === 0;
    assert.deepEqual(iterator[call](), {
      done,
      value: call === "next" ? left.shift() : left.pop(),
    });
    assert.deepEqual([iterator.length, iterator.alive], [left.length, !done]);
  }
  assert.deepEqual([[...iterator], allocator.live], [left, []]);
  assertRefused(() => iterator.drop(), OwnershipError, "consumed by the end of its iteration");
});

Deno.test("zeros need no record of what is written, however many there are", () => {
  const at = 5;
  const units = Box.newZeroedSlice(t.unit, 2 ** 52 + at);
  units.set(at, undefined);
  assert.equal(units.assumeInit().value.length, 2 ** 52 + at);
  assert.equal(Box.newUninitSlice(t.struct({ [`_${at}`]: t.u8 }), -0).length, 0);
});
