// Types at the limit of their depth, and types that hold themselves.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, layoutOf, t } from "../../mod.ts";
import { target, TARGETS, typeName } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { between, heapOf, listOf } from "./support.ts";

const LIMIT = 500;
const TOO_DEEP = [RangeError, "Cannot lay out a type", `more than ${LIMIT} deep`, "in t.box"];

/** Each adds one level, under a short name where it takes one. */
const LEVELS = {
  struct: (type, name) => t.struct({ before: t.u8, a: type }, { name }),
  union: (type, name) => t.union({ a: type }, { name }),
  variant: (type, name) => t.enum({ A: { a: type } }, { name, repr: "u8" }),
  array: (type) => t.array(type, 1),
};
const levels = listOf(oneOf(...Object.keys(LEVELS)), 1, 3);
const lazily = (type) => t.lazy(() => type);
const nested = (inner, depth, wrap) =>
  Array.from({ length: depth }).reduce((type, _, at) => wrap(type, at), inner);

testEach("a type nests 500 deep, not counting a t.lazy or what a pointer hides", [[
  (type) => type,
  lazily,
], [() => t.struct({}), t.ref]], (link, makeLeaf) => {
  const [sorts, target] = [Object.keys(LEVELS), "wasm32"];
  const wrap = (type, at = 0) => LEVELS[sorts[at % sorts.length]](link(type), "Level");
  const Deepest = nested(makeLeaf(wrap(t.u8)), LIMIT, wrap);
  // The deeper one first, so that it finds no level laid out and must leave none half done.
  assertRefused(() => layoutOf(wrap(Deepest), target), ...TOO_DEEP);
  layoutOf(Deepest, target);
  layoutOf(wrap(t.ref(Deepest)), target);
});

Deno.test("a type that unfolds without end is too deep, and no overflow", () => {
  const sorts = Object.keys(LEVELS);
  const grow = (at) => LEVELS[sorts[at % sorts.length]](t.lazy(() => grow(at + 1)), "Level");
  assertRefused(() => layoutOf(grow(0)), ...TOO_DEEP);
});

property("a type holds itself only behind a box", 25, [levels, typeName, target], (
  sorts,
  name,
  target,
) => {
  const knot = (link) => {
    const inner = sorts.filter((sort) => sort !== "union");
    const Self = LEVELS.struct(
      inner.reduce((type, sort) => LEVELS[sort](type, name), link(t.lazy(() => Self))),
      name,
    );
    return Self;
  };
  const [Bare, Boxed] = [knot((type) => type), knot(t.box)];
  for (let attempt = 0; attempt < 2; attempt++) {
    const lay = () => layoutOf(Bare, target);
    assertRefused(lay, TypeError, `Cannot lay out ${name}: it holds itself`, "no box between");
    const make = () => Box.default(Boxed, heapOf(target));
    assertRefused(make, TypeError, `Cannot make a default ${name}: `, "no end");
  }
});

property("a t.lazy is called once it is needed, until it has given a type", 15, [
  between(1, 3),
  fc.nat(2),
], (links, failures) => {
  let calls = 0;
  const Late = nested(t.lazy(() => ++calls > failures ? t.u16 : undefined), links - 1, lazily);
  const Row = t.struct({ first: t.u8, late: t.array(Late, 2) });
  assert.equal(calls, 0);
  for (let left = failures; left > 0; left--) assert.throws(() => layoutOf(Row), /not a type/);
  assert.deepEqual([layoutOf(Row).size, Late.name, calls], [6, "u16", failures + 1]);

  const Loop = nested(t.lazy(() => Loop), links - 1, lazily);
  assertRefused(() => Loop.name, TypeError, "Cannot resolve a t.lazy", "only itself");
});

Deno.test("a mistake is refused where it is written, if a box hides each t.lazy", () => {
  const sorts = Object.keys(LEVELS);
  const unready = t.box(t.lazy(() => assert.fail("It was called")));
  const inner = sorts.filter((sort) => sort !== "union")
    .reduce((type, sort) => LEVELS[sort](type), unready);
  assert.throws(() => t.option(t.option(inner)), /an option in an option/);
});

testEach("a name stops where it would repeat, or go past the limit", [
  [LIMIT, LIMIT + 1],
  [1, 3],
], (depth, loop) => {
  const boxes = (count, inside) => "Box<".repeat(count) + inside + ">".repeat(count);
  const Chain = nested(t.u8, depth, (type) => t.box(type));
  const Loop = nested(t.lazy(() => Loop), loop, (type) => t.box(type));
  for (let attempt = 0; attempt < 2; attempt++) {
    assert.equal(Chain.name, depth > LIMIT ? boxes(LIMIT + 1, "…") : boxes(depth, "u8"));
    assert.equal(Loop.name, boxes(loop, "…"));
  }
});

testEach("a default follows 500 boxes", [TARGETS], (target) => {
  const T = t.f32;
  const Deepest = nested(T, LIMIT, (type) => t.box(type));
  assert.equal(Box.default(Deepest, heapOf(target)).read(), 0);
  const make = () => Box.default(t.box(Deepest), heapOf(target));
  assertRefused(make, RangeError, "Cannot make a default", `over ${LIMIT} boxes deep`);
});
