// What `evolveFields` takes for its changes, and what it refuses before it consumes anything.
import assert from "node:assert/strict";
import { Box, EvolveBox, EvolveSlice, OwnershipError, stages, t } from "../../mod.ts";
import { testEach } from "../model/tables.ts";
import { assertRefused } from "../support/wording.ts";

const CALL = "Cannot call evolveFields(): ";
/** Each gives a handle, and what it reads as when every record in it is `row`. */
const HOLDERS = {
  EvolveBox: (Both, row) => [EvolveBox.new(Both, row), (row) => row],
  EvolveSlice: (Both, row) => [EvolveSlice.new(Both, [row, row]), (row) => [row, row]],
};

for (const [holder, hold] of Object.entries(HOLDERS)) {
  Deno.test(`a field that cannot be filled is named, and nothing is consumed: ${holder}`, () => {
    const [oldName, newName, twinName] = ["Old", "New", "Twin"];
    const [key, other, n] = ["key", "other", 7];
    const twin = () => t.struct({ n: t.u8 }, { name: twinName });
    const Old = t.struct({ [key]: twin() }, { name: oldName });
    const row = { [key]: { n } };
    const refused = (New, changes, Class, ...mentions) => {
      const [handle, all] = hold(stages(Old, New), row);
      assertRefused(() => handle.evolveFields(changes), Class, ...mentions);
      assert.deepEqual(handle.read(), all(row));
    };
    const next = (name, T) => t.struct({ [name]: T }, { name: newName });
    const unfilled = (name, T, reason) =>
      refused(next(name, T), {}, TypeError, CALL, `"${name}" needs a function or a const`, reason);
    unfilled(other, t.u8, `${oldName} has no field of that name`);
    unfilled(key, t.u8, `changes from ${twinName} to u8`);
    unfilled(key, twin(), `another descriptor named ${twinName}`);

    const New = next(key, t.u8);
    refused(New, { [key]: n, [other]: n }, TypeError, CALL, `${newName} has no field "${other}"`);
    refused(New, { [key]: n + 256 }, RangeError, `${newName}.${key}: ${n + 256} is outside u8`);
    refused(next(key, t.box(t.u8)), { [key]: [] }, TypeError, `${newName}.${key}`, "expected");

    const Union = t.union({ [key]: t.u8 }, { name: newName });
    const notStruct = [CALL, `${newName} is not a struct`, "Use evolve()"];
    refused(Union, { [key]: n }, TypeError, ...notStruct);
    const [union] = hold(stages(Union, Old), { [key]: n });
    assertRefused(() => union.evolveFields(row), TypeError, ...notStruct);
  });

  Deno.test(`no change is passed over, however it is held: ${holder}`, () => {
    const [key, n] = ["key", 7];
    const Row = t.struct({ [key]: t.u8, valueOf: t.u8 });
    const rowOf = (n) => ({ [key]: n, valueOf: 1 });
    const evolved = (changes) => hold(stages(Row, Row), rowOf(200))[0].evolveFields(changes).read();
    const change = { [key]: n };
    for (const wrong of [new Map([[key, n]]), [[key, n]], Promise.resolve(change), () => change]) {
      assertRefused(
        () => evolved(wrong),
        TypeError,
        CALL,
        "an object of the fields that change, got ",
      );
    }
    class Method {
      [key]() {}
    }
    const { value: view } = Box.new(Row, rowOf(n));
    for (const it of [view, { ...view }]) assertRefused(() => evolved(it), TypeError, "read(view)");
    for (const hidden of [new Method(), Object.create(change)]) {
      assertRefused(
        () => evolved(hidden),
        TypeError,
        CALL,
        `"${key}" is inherited`,
        "a plain object",
      );
    }
    const [, all] = hold(stages(Row), rowOf(n));
    for (const own of [{ __proto__: null, ...change }, Object.assign(new Method(), change)]) {
      assert.deepEqual(evolved(own), all(rowOf(n)));
    }
  });
}

const boxed = (items) => Box.new(t.slice(t.u8), items);
const readingFrom = (iterator) => ({ [Symbol.iterator]: () => iterator });
const LASTING = {
  "an array": (items) => items,
  "a typed array": (items) => Uint8Array.from(items),
  "an iterable": (items) => ({ [Symbol.iterator]: () => items.values() }),
};
const HANDLES = { "a box": boxed, "a Vec": (items) => boxed(items).intoVec() };
const READ_ONCE = {
  "an array's iterator": (items) => items.values(),
  "a box's iterator": (items) => boxed(items).intoIter(),
  "an iterable with one iterator": (items) => readingFrom(items.values()),
  "an iterator that cannot be closed"(items) {
    const iterator = items.values();
    const next = () => iterator.next();
    return { next, [Symbol.iterator]: () => ({ next }) };
  },
  "a cursor": (items) => ({
    [Symbol.iterator]: () => items.splice(0).values(),
    [Symbol.dispose]() {},
  }),
};
const VIEWS = { "a view": (items) => boxed(items).value };
/** Each puts a type and a value of it inside another. */
const NESTS = [
  ([T, value]) => [t.struct({ n: t.u8, inner: T }), { n: 1, inner: value }],
  ([T, value]) => [t.array(T, 1), [value]],
];
const items = [3, 1, 2];
const NESTINGS = [[], NESTS, NESTS.toReversed()];
const nested = (nests, list) =>
  nests.reduce((inner, nest) => nest(inner), [t.box(t.slice(t.u8)), list]);

for (const [form, make] of Object.entries({ ...LASTING, ...HANDLES, ...READ_ONCE, ...VIEWS })) {
  testEach(`a constant is written whole to every record, or is refused: ${form}`, [
    NESTINGS,
  ], (nests) => {
    const key = "key";
    const [T, expected] = nested(nests, items);
    const Both = stages(t.struct({}), t.struct({ [key]: T }));
    for (const [holder, hold] of Object.entries(HOLDERS)) {
      const [handle, all] = hold(Both, {});
      const evolve = () => handle.evolveFields({ [key]: nested(nests, make([...items]))[1] });
      if (form in LASTING || (holder === "EvolveBox" && !(form in VIEWS))) {
        assert.deepEqual(evolve().read(), all({ [key]: expected }));
        continue;
      }
      const held = `"${key}" holds a handle, a view or an iterator`;
      assertRefused(evolve, TypeError, CALL, held, "Give plain data, or a function");
      assert.equal(handle.alive, true);
    }
  });
}

testEach("a handle that does not fit is refused with both boxes whole", [NESTINGS], (nests) => {
  const dead = boxed(items);
  const [T, tags] = nested(nests, dead);
  const box = EvolveBox.new(stages(t.struct({}), t.struct({ tags: T })), {});
  assert.throws(() => box.evolveFields({ tags: nested(nests, Box.new(t.u8, 1))[1] }), TypeError);
  dead.drop();
  assert.throws(() => box.evolveFields({ tags }), OwnershipError);
  assert.equal(box.alive, true);
});

testEach("a constant's getter cannot take the records away", [Object.values(HOLDERS)], (hold) => {
  const Both = stages(t.struct({}), t.struct({ point: t.struct({ x: t.u8 }) }));
  const [handle] = hold(Both, {});
  const point = Object.defineProperty({}, "x", { enumerable: true, get: () => handle.drop() });
  assertRefused(
    () => handle.evolveFields({ point }),
    OwnershipError,
    "evolveFields() is still using it",
  );
  assert.equal(handle.alive, true);
});
