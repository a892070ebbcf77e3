// What a type does only to be fast. No result shows its loss, so these watch the way taken.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, EvolveBox, stages, t } from "../../mod.ts";
import { mayGenerate } from "../../src/fast/code.ts";
import { Draft } from "../../src/engine/draft.ts";
import { around, property } from "../support/property.ts";
import { watchFunction } from "../support/watch_function.ts";
import { between, callsTo, heapOf, listOf, oneOf, target } from "./support.ts";

const needsDraft = (action) => callsTo(Draft.prototype, ["stage"], action).length > 0;

/** Whether writing and reading `Row.x` calls the functions that every type of its sort shares. */
function callsItsScalar(Row, x) {
  const { scalar } = Row.codec("wasm32").kind.fields.codecs.at(-1).kind;
  const box = Box.newZeroed(Row, heapOf("wasm32")).assumeInit();
  return callsTo(scalar, ["get", "set", "fits"], () => {
    box.value = { low: 0, x };
    assert.equal(box.read().x, x);
  }).length > 0;
}

const NUMBERS = ["u8", "u16", "u32", "usize", "u64", "i8", "i16", "i32", "i64", "f32", "f64"];

property("a number is read and written with no call of its own", 60, [
  fc.constantFrom(...NUMBERS),
  fc.boolean(),
  between(-100, 100),
], (kind, isBig, number) => {
  const T = isBig ? t.bigEndian(t[kind]) : t[kind];
  const value = (/[ui]64/.test(kind) ? BigInt : Number)(kind[0] === "u" ? number + 100 : number);
  const isDirect = mayGenerate() || (!isBig && ["f64", "f32", "u32", "i32"].includes(kind));
  assert.equal(callsItsScalar(t.struct({ low: t.u8, x: T }), value), !isDirect);
});

property("so is a bitfield that one access of a view can reach", 60, [
  between(1, 8),
  fc.oneof(
    fc.tuple(fc.constantFrom(t.u32, t.i32), between(1, 32), fc.constant(0)),
    fc.tuple(fc.constant(t.bool), fc.constant(1), fc.boolean()),
  ),
], (low, [T, width, value]) => {
  const Row = t.struct({ low: t.bits(t.u8, low), x: t.bits(T, width) }, { packed: true });
  const isDirect = mayGenerate() && [1, 2, 4].includes(Math.ceil((low % 8 + width) / 8));
  assert.equal(callsItsScalar(Row, value), !isDirect);
});

/** A type, a value of it, and how many values its code touches. A pointer counts for several. */
const leaf = fc.constantFrom(
  [t.f64, 1, 1],
  [t.enum(["A", "B"]), "B", 1],
  [t.string, "a", 8],
  [t.box(t.u8), 1, 16],
);
const HOLDERS = {
  struct: ([T, a, count]) => [t.struct({ a: T, b: t.u8 }), { a, b: 0 }, count + 2],
  option: ([T, a, count]) => [t.option(t.struct({ a: T })), { a }, count + 2],
  variant: ([T, a, count]) => [t.enum({ A: { a: T }, B: {} }), { tag: "A", a }, count + 2],
  pair: ([T, a, count]) => [t.array(T, 2), [a, a], 2 * count + 1],
  none: ([T, , count]) => [t.array(T, 0), [], count + 1],
};

property("a type of up to 200 values has generated code", 25, [
  leaf,
  listOf(oneOf(HOLDERS), 1, 3),
], (leaf, holders) => {
  const [T, x, count] = holders.reduce((inner, name) => HOLDERS[name](inner), leaf);
  for (const total of [200, 201]) {
    const padding = Array(total - count - 2).fill(0);
    const Row = t.struct({ x: T, padding: t.array(t.u8, padding.length) });
    const isGenerated = mayGenerate() && total === 200;
    assert.equal(needsDraft(() => Box.new(Row, { x, padding }).drop()), !isGenerated);
  }
});

property("a slice is not compiled, and a refusal to compile is not asked for again", 5, [
  between(0, 3),
], (length) => {
  const Row = t.struct({ x: t.u8 });
  const make = (length) => Box.new(t.slice(Row), Array(length).fill({ x: 1 })).read();
  make(4);
  const { Function } = globalThis;
  const compiled = watchFunction({ refuse: false });
  try {
    make(length);
  } finally {
    globalThis.Function = Function;
  }
  assert.equal(compiled.count, 0);
});

const Named = t.struct({ name: t.string });
const Steps = stages(t.u8, t.u64);
/** A field, and a handle that holds the number. */
const HANDLES = {
  plain: [t.box(t.u8), (number, heap) => Box.new(t.u8, number, heap)],
  optional: [t.option(t.box(t.u8)), (number, heap) => Box.new(t.u8, number, heap)],
  owning: [t.box(Named), (number, heap) => Box.new(Named, { name: `${number}` }, heap)],
  evolving: [t.evolveBox(Steps, 0), (number, heap) => EvolveBox.new(Steps, number, heap)],
};

property("a handle moves into a new box by the short cut", 30, [
  listOf(oneOf(HANDLES), 2, 2),
  fc.nat(200),
  target,
], (sorts, number, target) => {
  const heap = heapOf(target);
  const [a, b] = sorts.map((sort, at) => HANDLES[sort][1](number + at, heap));
  const expected = { a: a.read(), b: b.read() };
  const Row = t.struct({ a: HANDLES[sorts[0]][0], b: HANDLES[sorts[1]][0] });
  let row;
  assert.equal(needsDraft(() => row = Box.new(Row, { a, b }, heap)), !mayGenerate());
  assert.deepEqual([row.read(), a.alive, b.alive], [expected, false, false]);
  row.drop();
});

property("a unit that is given takes the short cut too", 8, [
  fc.constantFrom(t.unit, t.option(t.unit)),
  fc.nat(255),
], (Unit, x) => {
  const Row = t.struct({ x: t.u8, unit: Unit });
  assert.equal(needsDraft(() => Box.new(Row, { x, unit: undefined }).drop()), !mayGenerate());
});

property("short slices and texts of one length share a codec, and long ones keep none", 20, [
  fc.constantFrom(t.str, t.slice(t.usize)),
  fc.oneof(fc.nat(9), around(128)),
], (T, length) => {
  for (const target of ["native64", "wasm32"]) {
    assert.equal(T.concrete(target, length) === T.concrete(target, length), length < 128);
  }
});
