import assert from "node:assert/strict";
import { Box, Heap, t } from "../../mod.ts";
import { assertDead } from "../support/trace.ts";

const List = t.struct({ n: t.u32, next: t.option(t.box(t.lazy(() => List))) });

Deno.test("rule 9: a list of a million boxes clones, compares and drops", () => {
  const heap = new Heap();
  let list = null;
  for (let n = 0; n < 1e6; n++) list = Box.new(List, { n, next: list }, heap);
  const first = heap.allocate(1, 1);
  const copy = list.clone();
  assert.equal(copy.compare(list), 0);
  assert.match(String(copy), /^\{ n: 999999, next: \{ n: 999998, .*…/);
  list.drop();
  copy.drop();
  heap.deallocate(first, 1, 1);
  assert.equal(heap.allocate(3e7, 1), 16, "every block came back");
});

Deno.test("rule 9: depth is no limit to writing, reading, hashing or viewing either", () => {
  const DEPTH = 100_000;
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
