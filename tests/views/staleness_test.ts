// Which views a change ends, which it leaves, and what an ended one says.
import assert from "node:assert/strict";
import fc from "fast-check";
import { addressOf, Box, Heap, OwnershipError, read, t, TracingAllocator } from "../../mod.ts";
import { property } from "../support/property.ts";
import { thrownBy } from "../support/wording.ts";
import { distinct, fieldName, oneOf, refuses, SLICES, times, typeName } from "./support.ts";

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
        refuses(use, OwnershipError, "its element has moved", "Call at() again");
      }
      refuses(() => children[at].value, OwnershipError, `consumed by ${call}()`);
    }
  });
}

property("a view that a callback kept ends with the others", 8, [count], (length) => {
  using rows = Box.new(t.slice(Row), times(length + 1, rowOf));
  const kept = [];
  rows.value.sortByKey((row) => -kept.push(row));
  for (const row of kept) refuses(() => row.id, OwnershipError, "its element has moved");
});

property("elements of no size have nothing to move", 8, [count, oneOf(...Object.keys(MOVES))], (
  length,
  call,
) => {
  using all = Box.new(t.slice(t.struct({})), Array(length + 1).fill({}));
  const views = [...all.value];
  MOVES[call](all.value, 0, length);
  assert.deepEqual(views.map(read), all.read());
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
  else refuses(() => range.length, OwnershipError, "view of a Vec", "Take the view again");
  for (const [at, view] of views) {
    if (at < kept) assert.equal(view.id, at);
    else refuses(() => view.id, OwnershipError, "its element has moved or gone");
  }
});

property("a view into a variant works just while the value is that variant", 15, [
  distinct(typeName, 3),
  fieldName,
  fc.array(fc.nat(2), { minLength: 4, maxLength: 6 }),
], (names, key, [first, ...tags]) => {
  const T = t.enum(Object.fromEntries(names.map((name) => [name, { [key]: t.array(t.u8, 1) }])));
  const valueOf = (tag, n) => ({ tag: names[tag], [key]: [n] });
  using box = Box.new(T, valueOf(first, 0));
  const [view, inner] = [box.value, box.value[key]];
  for (const [n, tag] of tags.entries()) {
    box.value = valueOf(tag, n);
    const uses = [() => view[key].at(0), () => inner.at(0), () => inner.read()[0]];
    for (const use of uses) {
      if (tag === first) assert.equal(use(), n);
      else refuses(use, OwnershipError, `variant ${names[first]}`, `is now ${names[tag]}`);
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
        refuses(meddle, OwnershipError, "fill() is still using it");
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

property("fill() refuses what cannot be cloned, and takes nothing", 5, [typeName, fc.nat(2)], (
  name,
  length,
) => {
  const Unique = t.resource(t.u8, { name, drop() {} });
  using all = Box.new(t.slice(t.box(Unique)), Array(length).fill(1));
  using item = Box.new(Unique, 2);
  refuses(() => all.value.fill(item), TypeError, "clone", name);
  assert.deepEqual([all.read(), item.read()], [Array(length).fill(1), 2]);
});
