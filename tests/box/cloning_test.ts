// Clones: over another box, from a view, and into another allocator.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, OwnershipError, t, TracingAllocator } from "../../mod.ts";
import { testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";
import { trace } from "../support/trace.ts";
import { assertRefused } from "../support/wording.ts";
import { newKit } from "./forms.ts";

const Child = t.box(t.slice(t.lazy(() => Child)));
const Tree = t.slice(Child);

// Most nodes have two children, so that most copies could keep their blocks.
const treeOf = (depth) =>
  depth === 0
    ? fc.constant([])
    : fc.constantFrom(2, 2, 2, 1, 0).chain((length) =>
      fc.array(treeOf(depth - 1), { minLength: length, maxLength: length })
    );
const route = fc.array(fc.nat(1), { maxLength: 2 });

/** The node that `turns` lead to, in the boxes and in the arrays. */
const follow = (root, turns) =>
  turns.reduce(
    ([box, node], turn) => node[turn] ? [box.value.at(turn), node[turn]] : [box, node],
    root,
  );

property("a node becomes a copy of any other as that was, even one above or below it", 80, [
  fc.noBias(treeOf(4)),
  route,
  route,
], (drawn, to, from) => {
  const [tree, allocator] = [JSON.parse(JSON.stringify(drawn)), new TracingAllocator(new Heap())];
  const root = Box.new(Tree, tree, allocator);
  const [[old, oldNode], [source, sourceNode]] = [to, from].map((it) => follow([root, tree], it));
  old.cloneFrom(source);
  oldNode.splice(0, Infinity, ...structuredClone(sourceNode));
  assert.deepEqual([root.read(), old.read()], [tree, oldNode]);
  root.drop();
  assert.deepEqual(allocator.live, []);
});

Deno.test("a leaked box takes a copy only if it can keep its block", () => {
  const bytes = [1, 2, 3];
  const heap = new Heap();
  const boxOf = (value) => Box.new(t.slice(t.u8), value, heap);
  const leaked = boxOf(bytes).leak();
  const why = [OwnershipError, "to cloneFrom(): it is borrowed"];
  assertRefused(() => leaked.cloneFrom(boxOf(bytes.slice(1))), ...why);
  leaked.cloneFrom(boxOf(bytes.toReversed()));
  assert.deepEqual(leaked.read(), bytes.toReversed());
});

Deno.test("a clone hook cannot reshape the original through its own view", () => {
  const name = "Ada";
  const clone = (view) => view.name = "";
  using box = Box.new(t.resource(t.struct({ name: t.string }), { drop() {}, clone }), { name });
  assertRefused(() => box.clone(), OwnershipError, "clone() is still using it");
  assert.deepEqual(box.read(), { name });
});

Deno.test("clone reaches another allocator, and refuses what has no clone before it starts", () => {
  const { allocator, Tracer, expect, forget } = trace();
  const Shared = t.resource(t.struct({ id: t.box(Tracer) }), {
    drop() {},
    clone: ({ id }, into) => ({ id: id.clone(into) }),
  });
  const box = Box.new(t.struct({ shared: Shared }), { shared: { id: 1 } }, allocator);
  forget();
  assert.deepEqual(box.clone(new Heap()).read(), { shared: { id: 101 } });
  assert.deepEqual(Box.cloneFromRef(Shared, box.value.shared, new Heap()).read(), { id: 101 });
  expect("c1 c1");
  assert.throws(() => box.clone(new Heap({ target: "wasm32" })), /cannot go to wasm32/);
  assert.throws(() => Box.cloneFromRef(Tracer, 1), /expected a box or a view/);
  const unique = Box.new(t.option(t.box(t.resource(t.u8, { drop() {} }))), null, allocator);
  forget();
  assert.throws(() => unique.clone(), /has no clone/);
  expect("");
});

/** Each puts a type where an empty value has none of it. */
const EMPTIES = [
  (T) => [t.option(T), null],
  (T) => [t.slice(T), []],
  (T) => [t.enum({ A: {}, B: { x: t.lazy(() => t.box(T)) } }), { tag: "A" }],
];

testEach("a type is refused a clone for what it could hold", [EMPTIES], (empty) => {
  const name = "File";
  const File = t.resource(t.u8, { name, drop() {} });
  const [type, value] = empty(File);
  const why = [TypeError, `Cannot clone ${type.name}: `, "has no clone"];
  assertRefused(() => Box.new(type, value).clone(), ...why);
  const sized = t.box(type);
  assertRefused(() => Box.new(sized, value).intoAny().clone(), TypeError, sized.name, "no clone");
  // What an erased field holds shows only when its turn comes. A `t.ref` holds nothing.
  const erased = Box.new(t.box(t.any), Box.new(File, 1).intoAny());
  assertRefused(() => erased.clone(), TypeError, `Cannot clone ${name}: `);
  assert.equal(Box.new(t.ref(File), null).clone().read(), null);
});

testEach("cloneFromRef takes a handle, a view or plain data of just that type", [
  [0, 1, 3],
], (layers) => {
  const kit = newKit();
  const { Row, row, name, allocator } = kit;
  const clone = (type, source) => Box.cloneFromRef(type, source, allocator).read();
  const refused = (type, source, ...why) =>
    assertRefused(() => clone(type, source), TypeError, "Box.cloneFromRef()", ...why);
  const holder = Box.new(t.struct({ boxed: t.box(Row) }), { boxed: row }, allocator);
  const { boxed } = holder.value;
  const contents = boxed.read();
  for (const [type, source] of [[Row, boxed], [Row, boxed.value], [t.box(Row), boxed]]) {
    assert.deepEqual(clone(type, source), contents);
  }
  refused(t.u8, boxed, `expected u8, got Box<${name}>`);
  refused(t.u8, boxed.clone(), `expected u8, got ${name}`);
  refused(t.u8, boxed.value, `expected u8, got ${name}`);
  refused(t.slice(Row), boxed.value, `expected [${name}], got ${name}`);
  refused(t.box(Row), row, "expected a box or a view, got an object");
  assert.deepEqual([clone(t.string, name), clone(t.str, name), clone(t.u8, layers)], [
    name,
    name,
    layers,
  ]);

  // A resource is seen through a view of its inner value, and is still cloned by its hook.
  const hooks = { drop() {}, clone: ({ id }) => ({ id: id + 1 }) };
  const Wrapped = Array(layers).fill(hooks).reduce(
    (type, it) => t.resource(type, it),
    t.struct({ id: t.u8 }),
  );
  assert.deepEqual(clone(Wrapped, Box.new(Wrapped, { id: 1 }, allocator).value), {
    id: layers ? 2 : 1,
  });
});
