// `cloneFrom` between boxes of one tree, against plain arrays.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, OwnershipError, t, TracingAllocator } from "../../mod.ts";
import { property } from "../support/property.ts";
import { assertRefused, typeName } from "./checks.ts";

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

property("a leaked box takes a copy only if it can keep its block", 10, [
  fc.array(fc.nat(255), { minLength: 1 }),
], (bytes) => {
  const heap = new Heap();
  const boxOf = (value) => Box.new(t.slice(t.u8), value, heap);
  const leaked = boxOf(bytes).leak();
  const why = [OwnershipError, "to cloneFrom(): it is borrowed"];
  assertRefused(() => leaked.cloneFrom(boxOf(bytes.slice(1))), ...why);
  leaked.cloneFrom(boxOf(bytes.toReversed()));
  assert.deepEqual(leaked.read(), bytes.toReversed());
});

property("a clone hook cannot reshape the original through its own view", 5, [typeName], (name) => {
  const clone = (view) => view.name = "";
  using box = Box.new(t.resource(t.struct({ name: t.string }), { drop() {}, clone }), { name });
  assertRefused(() => box.clone(), OwnershipError, "clone() is still using it");
  assert.deepEqual(box.read(), { name });
});
