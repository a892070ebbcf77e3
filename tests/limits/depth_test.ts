import assert from "node:assert/strict";
import { Box, Heap, layoutOf, t } from "../../mod.ts";
import { assertDead } from "../support/trace.ts";

/** Several times what a recursive function could follow. */
const DEPTH = 30_000;
const List = t.struct({ n: t.u32, next: t.option(t.box(t.lazy(() => List))) });

Deno.test("depth is no limit to writing, reading, hashing, viewing or dropping", () => {
  let dropped = 0;
  const Node = t.resource(t.struct({ next: t.option(t.box(t.lazy(() => Node))) }), {
    drop: () => dropped++,
  });
  let plain = null;
  for (let n = 0; n < DEPTH; n++) plain = { next: plain };
  const list = Box.new(Node, plain, new Heap());
  let [depth, view] = [1, list.value];
  for (plain = list.read(); plain.next !== null; plain = plain.next, depth++) {
    view = view.next.value;
  }
  assert.deepEqual([depth, view.next, list.hash()], [DEPTH, null, list.hash()]);
  list.drop();
  assert.equal(dropped, DEPTH);
  assertDead(() => view.next, "drop()");
});

const NESTINGS = {
  struct: [(type) => t.struct({ a: type }), (value) => ({ a: value })],
  array: [(type) => t.array(type, 1), (value) => [value]],
  enum: [(type) => t.enum({ A: { a: type } }, { repr: "u8" }), (a) => ({ tag: "A", a })],
  resource: [(type) => t.resource(type, { drop() {}, clone: () => 1 }), (value) => value],
  lazy: [(type) => t.struct({ a: t.lazy(() => type) }), (value) => ({ a: value })],
};

function nested(wrap, depth, inner) {
  while (depth-- > 0) inner = wrap(inner);
  return inner;
}

Deno.test("a type may nest 500 deep, and a deeper one is refused at once", () => {
  for (const [name, [wrapType, wrapValue]] of Object.entries(NESTINGS)) {
    for (const [leaf, value] of [[t.bool, true], [t.string, "x"]]) {
      const type = nested(wrapType, 500, leaf);
      using box = Box.new(type, nested(wrapValue, 500, value));
      using copy = Box.fromJSON(type, JSON.parse(JSON.stringify(box.value)));
      assert.ok(copy.equals(box) && !copy.equals(Box.default(type)), name);
      assert.equal(JSON.stringify(box.read()), JSON.stringify(nested(wrapValue, 500, value)), name);
    }
    for (const depth of [501, 5000]) {
      assert.throws(
        () => layoutOf(nested(wrapType, depth, t.u8)),
        /nested more than 500 deep/,
        name,
      );
    }
  }
});

Deno.test("boxes between its levels let a type go deeper", () => {
  for (const wrap of [t.box, (type) => t.box(t.lazy(() => type))]) {
    const Chain = nested(wrap, DEPTH, t.u8);
    using chain = Box.new(Chain, 7);
    assert.deepEqual([chain.clone().read(), Chain.name.includes("…")], [7, true]);
    assert.throws(() => Box.default(Chain), /over 500 boxes deep/);
  }
});

Deno.test("a long chain of erased boxes is cut short in text", () => {
  let chain = Box.new(t.u8, 1).intoAny();
  for (let depth = 0; depth < DEPTH; depth++) chain = Box.new(t.box(t.any), chain).intoAny();
  assert.equal(`${chain}`, "…");
  chain.drop();
});

Deno.test("depth is no limit to cloning, comparing or printing", () => {
  const heap = new Heap({ limit: 64 * DEPTH });
  let list = null;
  for (let n = 0; n < DEPTH; n++) list = Box.new(List, { n, next: list }, heap);
  const copy = list.clone();
  assert.equal(copy.compare(list), 0);
  assert.match(String(copy), /^\{ n: 29999, next: \{ n: 29998, .*…/);
  list.drop();
  copy.drop();
  assert.ok(heap.allocate(64 * DEPTH, 1) > 0, "every block came back");
});
