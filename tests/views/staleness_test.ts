// Which views a change ends, which it leaves, and what an ended one says.
import assert from "node:assert/strict";
import fc from "fast-check";
import {
  addressOf,
  AllocError,
  Box,
  Heap,
  OwnershipError,
  read,
  t,
  TracingAllocator,
} from "../../mod.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused, thrownBy } from "../support/wording.ts";
import { SLICES, times } from "./support.ts";

const Row = t.struct({ id: t.u8, child: t.box(t.u8) });
const rowOf = (id) => ({ id, child: id });
const count = fc.integer({ min: 1, max: 6 });
const position = fc.nat(5);

/** Each reorders the range from `a` to `b`, and gives the indexes whose views it ends. */
const ofRange = (call, ...args) => (elements, a, b) => {
  elements.subarray(a, b + 1)[call](...args);
  return a === b ? [] : times(b + 1 - a, (at) => a + at);
};
const MOVES = {
  swap: (elements, a, b) => elements.swap(b, a) ?? (a === b ? [] : [a, b]),
  reverse: ofRange("reverse"),
  sort: ofRange("sort"),
  sortByKey: ofRange("sortByKey", ({ id }) => -id),
};

for (const [call, move] of Object.entries(MOVES)) {
  property(`${call}() ends the views and the borrowed boxes of just what it may move`, 25, [
    oneOf(...Object.keys(SLICES)),
    count,
    fc.noBias(fc.tuple(position, position)),
  ], (holder, length, ends) => {
    const [elements] = SLICES[holder](Row, times(length, rowOf));
    const [a, b] = ends.map((at) => at % length).sort();
    const views = [...elements];
    const children = views.map(({ child }) => child);
    const moved = move(elements, a, b);
    for (const [at, view] of views.entries()) {
      if (!moved.includes(at)) {
        assert.deepEqual([view.id, read(view), children[at].value], [at, rowOf(at), at]);
        continue;
      }
      for (
        const use of [() => view.id, () => view.id = 0, () => read(view), () => addressOf(view)]
      ) {
        assertRefused(use, OwnershipError, "its element has moved", "Call at() again");
      }
      assertRefused(() => children[at].value, OwnershipError, `consumed by ${call}()`);
    }
  });
}

Deno.test("a view that a callback kept ends with the others", () => {
  const length = 2;
  using rows = Box.new(t.slice(Row), times(length + 1, rowOf));
  const kept = [];
  rows.value.sortByKey((row) => -kept.push(row));
  for (const row of kept) assertRefused(() => row.id, OwnershipError, "its element has moved");
});

Deno.test("elements of no size have nothing to move", () => {
  const length = 2;
  for (const call of Object.keys(MOVES)) {
    using all = Box.new(t.slice(t.struct({})), Array(length + 1).fill({}));
    const views = [...all.value];
    MOVES[call](all.value, 0, length);
    assert.deepEqual(views.map(read), all.read());
  }
});

property("a range of a Vec ends with its last element, and each element with itself", 30, [
  count,
  position,
  position,
], (length, end, kept) => {
  using vec = Box.new(t.slice(Row), times(length, rowOf)).intoVec();
  const range = vec.subarray(0, end % length + 1);
  const asked = [];
  range.binarySearchBy((row) => asked.push([row.id, row]));
  const views = [...[...range].entries(), ...asked];
  vec.truncate(kept);
  if (end % length < kept) assert.deepEqual(range.read(), times(end % length + 1, rowOf));
  else assertRefused(() => range.length, OwnershipError, "view of a Vec", "Take the view again");
  for (const [at, view] of views) {
    if (at < kept) assert.equal(view.id, at);
    else assertRefused(() => view.id, OwnershipError, "its element has moved or gone");
  }
});

Deno.test("a view into a variant works just while the value is that variant", () => {
  const [key, first, tags] = ["key", 1, [1, 0, 1, 2]];
  for (const names of [["A", "B", "C"], ["A", "B", "C", "D", "E"]]) {
    const T = t.enum(Object.fromEntries(names.map((name) => [name, { [key]: t.array(t.u8, 1) }])));
    const valueOf = (tag, n) => ({ tag: names[tag], [key]: [n] });
    using box = Box.new(t.slice(T), [valueOf(first, 0)]);
    const [view, inner] = [box.value.at(0), box.value.at(0)[key]];
    for (const [n, tag] of tags.entries()) {
      box.value.set(0, valueOf(tag, n));
      const uses = [
        () => view.tag && n,
        () => view[key].at(0),
        () => inner.at(0),
        () => inner.read()[0],
      ];
      for (const use of uses) {
        if (tag === first) assert.equal(use(), n);
        else assertRefused(use, OwnershipError, `variant ${names[first]}`, `is now ${names[tag]}`);
      }
    }
  }
});

property("fill() clones for all but the last, under a lock, and leaks nothing if one fails", 25, [
  fc.nat(4),
  fc.nat(5),
], (length, failsAt) => {
  const [allocator, dropped] = [new TracingAllocator(new Heap()), []];
  let clones = 0;
  const Item = t.resource(t.struct({ id: t.u8, name: t.string }), {
    drop: ({ id }) => dropped.push(id),
    clone({ id, name }) {
      for (const meddle of [() => box.value.reverse(), () => box.value.fill({ id, name })]) {
        assertRefused(meddle, OwnershipError, "fill() is still using it");
      }
      if (clones === failsAt) throw new Error(`clone ${clones}`);
      return { id: id + ++clones, name };
    },
  });
  const box = Box.new(t.slice(Item), times(length, (id) => ({ id, name: "old" })), allocator);
  const fill = () => box.value.fill({ id: 50, name: "new" });
  const fails = failsAt < length - 1;
  if (fails) assert.equal(thrownBy(fill).message, `clone ${failsAt}`);
  else fill();

  const written = fails ? failsAt : length;
  const idAt = (at) => at >= written ? at : at === length - 1 ? 50 : 51 + at;
  assert.deepEqual(box.read().map(({ id }) => id), times(length, idAt));
  assert.deepEqual(dropped, [...times(written, (id) => id), ...fails || !length ? [50] : []]);
  box.drop();
  assert.deepEqual(allocator.live, []);
});

Deno.test("fill() refuses what cannot be cloned, and takes nothing", () => {
  const name = "Unique";
  for (const length of [0, 2]) {
    const Unique = t.resource(t.u8, { name, drop() {} });
    using all = Box.new(t.slice(t.box(Unique)), Array(length).fill(1));
    using item = Box.new(Unique, 2);
    assertRefused(() => all.value.fill(item), TypeError, "clone", name);
    assert.deepEqual([all.read(), item.read()], [Array(length).fill(1), 2]);
  }
});

Deno.test("fill() that runs out of memory keeps what it wrote, and the old elements after that", () => {
  const allocator = new TracingAllocator(new Heap());
  using words = Box.new(t.slice(t.string), ["a", "b", "c"], allocator);
  allocator.failAfter(2);
  assertRefused(() => words.value.fill("new"), AllocError);
  assert.deepEqual([words.read(), allocator.live.length], [["new", "b", "c"], 4]);
});
