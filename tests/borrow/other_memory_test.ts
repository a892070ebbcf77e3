import assert from "node:assert/strict";
import * as lib from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";

const { Box, Bump, bytesOf, Heap, OwnershipError, Ref, t, TracingAllocator, Vec } = lib;
const Link = t.struct({ id: t.u8, to: t.ref(t.u32) }, { name: "Link" });
const Held = t.resource(Link, { drop() {}, clone: (view) => view });

/** Each way to hold a `Link`, with the path to it. */
const HOLDERS = [
  [Link, (link) => link, ".to"],
  [t.slice(Link), (link) => [{ id: 0, to: null }, link], "[1].to"],
  [t.struct({ a: t.option(Link) }), (a) => ({ a }), ".a.to"],
  [t.enum({ None: {}, Some: { a: Link } }), (a) => ({ tag: "Some", a }), ".a.to"],
  [t.struct({ u: t.union({ n: t.u8, a: Link }) }), (a) => ({ u: { a } }), ".u.a.to"],
  [t.struct({ text: t.string, a: Link }), (a) => ({ text: "x", a }), ".a.to"],
  [t.struct({ a: t.box(t.slice(Link)) }), (link) => ({ a: [link] }), ".a[0].to", "unique"],
];

function assertStays(copy, path) {
  assertRefused(copy, OwnershipError, `${path}: what it points to lies in another`, "use read()");
}

Deno.test("no copy takes a t.ref to another memory, and a refusal changes nothing", () => {
  const [heap, other] = [new Heap(), new TracingAllocator(new Heap())];
  using number = Box.new(t.u32, 7, heap);
  for (const [type, hold, path, isUnique] of HOLDERS) {
    using box = Box.new(type, hold({ id: 1, to: number }), heap);
    using there = Box.new(type, hold({ id: 2, to: null }), other);
    const [before, blocks] = [there.read(), other.live.length];
    const copies = [
      () => box.clone(other),
      () => box.tryClone(other),
      () => there.cloneFrom(box),
      () => Box.cloneFromRef(type, box, other),
      () => Box.cloneFromRef(type, box.value, other),
      ...isUnique ? [] : [() => Box.new(type, box.value, other), () => there.value = box.value],
    ];
    for (const copy of copies) assertStays(copy, path);
    assert.deepEqual([there.read(), other.live.length], [before, blocks]);
    // A null may go anywhere, an address anywhere in its memory, and a number as the user says.
    assert.ok(there.clone(heap).equals(there));
    assert.ok(box.clone(new Bump({ parent: heap })).equals(box));
    assert.ok(box.clone(new TracingAllocator(heap)).equals(box));
    assert.ok(Box.new(type, box.read(), new Heap()).equals(box));
  }
});

Deno.test("nor does an erased value, a Vec, a clone hook or a moved resource", () => {
  const [heap, other] = [new Heap(), new Heap()];
  const link = { id: 1, to: Box.new(t.u32, 7, heap) };
  assertStays(() => Box.new(Link, link, heap).intoAny().clone(other), ".to");
  const links = Box.new(t.slice(Link), [link], heap).intoVec();
  assertStays(() => links.clone(other), "[0].to");
  assertStays(() => Vec.new(Link, other).extend(links), ".to");
  assertStays(() => Vec.new(Link, other).push(links.at(0)), ".to");
  assertStays(() => Box.new(Held, link, heap).clone(other), ".to");
  const owned = Box.new(Held, link, heap).intoInner();
  assertStays(() => Box.new(Held, owned, other), ".to");
  assert.equal(Box.new(Held, owned, new Bump({ parent: heap })).value.to.value, 7);
});

Deno.test("a clone hook may point its copy into the new memory", () => {
  const clone = ({ id, to }, allocator) => ({ id, to: to.clone(allocator) });
  const link = { id: 1, to: Box.new(t.u32, 7) };
  using box = Box.new(t.resource(Link, { drop() {}, clone }), link);
  assert.equal(box.clone(new Heap()).value.to.value, 7);
});

Deno.test("a t.ref at the end of a long list is found", () => {
  const Node = t.struct({ to: t.ref(t.u8), next: t.option(t.box(t.lazy(() => Node))) });
  let list = { to: 8, next: null };
  for (let count = 0; count < 20_000; count++) list = { to: null, next: list };
  using box = Box.new(Node, list);
  assertStays(() => box.clone(new Heap()), ".next.to");
});

Deno.test("an address among borrowed bytes goes only to borrowed bytes", () => {
  using box = Box.new(Link, { id: 1, to: 8 });
  const ref = Ref.over(Link, box.toBytes());
  assertStays(() => ref.clone(), "Link.to");
  assertStays(() => Box.new(Link, ref.value), "Link.to");
  const copy = Ref.over(Link, new Uint8Array(16));
  assert.deepEqual(copy.clone().read(), { id: 0, to: null });
  copy.value = ref.value;
  assert.deepEqual(bytesOf(copy), box.toBytes());
});
