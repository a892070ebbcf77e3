// A resource has one owner, wherever its views and its handle go.
import assert from "node:assert/strict";
import { Box, Bump, OwnershipError, t } from "../../mod.ts";
import { TARGETS } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { heapOf, listOf } from "./support.ts";

const id = 7;
const drop = () => {};

testEach("a view of a resource is no second owner, though one of its inner type goes in", [
  TARGETS,
], (target) => {
  const name = "File";
  const [heap, Inner] = [heapOf(target), t.struct({ id: t.u8 })];
  const R = t.resource(Inner, { name, drop });
  using owner = Box.new(R, Box.new(Inner, { id }, heap).value, heap);
  const message = `Cannot write ${name}: a view of ${name} is borrowed, so clone it ` +
    "with Box.cloneFromRef(type, view).intoInner()";
  assertRefused(() => Box.new(R, owner.value, heap), OwnershipError, message);
  assert.deepEqual(Box.new(Inner, owner.value, heap).read(), { id });
});

testEach("a destructor's view ends with it, even if it throws", [[false, true]], (throws) => {
  let kept;
  const hooks = {
    drop(view) {
      kept = view;
      if (throws) throw new URIError(view.id);
    },
  };
  const box = Box.new(t.resource(t.struct({ id: t.u8 }), hooks), { id });
  // The type has its own copy of the hooks.
  hooks.drop = drop;
  if (throws) assert.throws(() => box.drop(), new URIError(id));
  else box.drop();
  assertRefused(() => kept.id, OwnershipError, "Cannot use", "the end of its destructor");
});

const HOLDERS = {
  struct: (type) => t.struct({ a: t.u8, b: type }),
  array: (type) => t.array(type, 0),
  variant: (type) => t.enum({ A: {}, B: { b: type } }),
  box: t.box,
  slice: (type) => t.box(t.slice(type)),
  resource: (type) => t.resource(type, { drop, clone: drop }),
  aligned: (type) => t.struct({ a: t.aligned(type, 16) }),
};

property("a type that could hold what has no clone says which it is", 30, [
  listOf(oneOf(...Object.keys(HOLDERS)), 1, 3),
], (sorts) => {
  for (
    const [Inner, reason] of [
      [t.host(), "a t.host in it cannot be cloned"],
      [t.resource(t.u8, { drop }), "a t.resource in it has no clone"],
    ]
  ) {
    const T = t.option(sorts.reduce((type, sort) => HOLDERS[sort](type), Inner));
    assertRefused(() => Box.new(T, null).clone(), TypeError, `Cannot clone ${T.name}: ${reason}`);
  }
});

testEach("a resource that is taken out outlives its arena, unless it points into it", [[[
  t.u8,
  false,
], [t.box(t.u8), true]]], ([Id, isTied]) => {
  const arena = new Bump();
  const owned = Box.new(t.resource(t.struct({ id: Id }), { drop }), { id }, arena).intoInner();
  arena.reset();
  if (isTied) assert.throws(() => owned.read(), OwnershipError);
  else assert.deepEqual(owned.read(), { id });
});

Deno.test("the handle of an inner resource moves into one that wraps it", () => {
  const dropped = [];
  const Inner = t.resource(t.u8, { drop: (id) => dropped.push(`inner ${id}`) });
  const Outer = t.resource(Inner, { drop: (id) => dropped.push(`outer ${id}`) });
  const owned = Box.new(Inner, id).intoInner();
  Box.new(Outer, Box.new(Outer, owned).intoInner()).drop();
  assert.deepEqual([owned.alive, dropped], [false, [`outer ${id}`, `inner ${id}`]]);
});
