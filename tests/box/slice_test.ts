import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, err, EvolveSlice, ok, Ref, stages, t, Vec } from "../../mod.ts";
import { parameters } from "../support/runs.ts";
import { trace } from "../support/trace.ts";

const Row = t.struct({ id: t.u32 });
const MOVED = { name: "OwnershipError", message: /moved or gone/ };
const rows = (...ids) => ids.map((id) => ({ id }));
const idsOf = (slice) => slice.read().map(({ id }) => id);

/** Each makes [owner, slice]. */
const HOLDERS = {
  "a boxed slice": (type, items, allocator) => {
    const box = Box.new(t.slice(type), items, allocator);
    return [box, box.value];
  },
  "an array in a struct": (type, items, allocator) => {
    const Holder = t.struct({ before: t.u8, items: t.array(type, items.length) });
    const box = Box.new(Holder, { before: 1, items }, allocator);
    return [box, box.value.items];
  },
  "a Vec": (type, items, allocator) => {
    const list = Vec.new(type, allocator);
    list.extend(items);
    return [list, list];
  },
  "an EvolveSlice": (type, items, allocator) => {
    const slice = EvolveSlice.new(stages(type, t.u128), items, allocator);
    return [slice, slice];
  },
};

for (const [name, hold] of Object.entries(HOLDERS)) {
  Deno.test(`${name}: a view throws once its own element has changed places`, () => {
    const [owner, slice] = hold(Row, rows(0, 1, 2, 3, 4));
    const views = [...slice];
    const middle = slice.subarray(1, 3);
    slice.swap(0, 4);
    middle.reverse();
    for (const index of [0, 1, 2, 4]) assert.throws(() => views[index].id, MOVED);
    assert.deepEqual([views[3].id, idsOf(middle), idsOf(slice)], [3, [2, 1], [4, 2, 1, 3, 0]]);
    slice.sort();
    assert.throws(() => views[3].id, MOVED);
    assert.deepEqual(slice.iter().drop(1).map(({ id }) => id).toArray(), [1, 2, 3, 4]);
    owner.drop();
  });

  Deno.test(`${name}: a comparator that throws or reaches back moves nothing`, () => {
    const { allocator, Tracer, expect, forget, expectNoLeak } = trace();
    const [owner, slice] = hold(t.box(Tracer), [3, 1, 2], allocator);
    forget();
    const intrusions = [
      () => slice.swap(0, 1),
      () => slice.set(0, 9),
      () => slice.fill(9),
      () => slice.sort(),
      () => owner.drop(),
      ...owner instanceof Vec ? [() => slice.pop(), () => slice.push(9), () => slice.clear()] : [],
    ];
    for (const intrude of intrusions) {
      for (const call of ["sort", "sortByKey", "binarySearchBy"]) {
        assert.throws(() => slice[call](intrude), new RegExp(`${call}\\(\\) is still using it`));
      }
    }
    assert.throws(() => slice.sort((a, b) => a.value > b.value), /expected a number .* got \w+e$/);
    assert.deepEqual(slice.read(), [3, 1, 2]);
    slice.sort((a, b) => a.value - b.value + 0 * slice.at(0).value);
    assert.deepEqual(slice.read(), [1, 2, 3]);
    expect("");
    owner.drop();
    expectNoLeak();
  });
}

Deno.test("views stay exact across the pages in which moves are noted", () => {
  const range = fc.tuple(fc.nat(1100), fc.nat(1100)).map((ends) => ends.sort((a, b) => a - b));
  const property = fc.property(fc.array(range, { maxLength: 3 }), (ranges) => {
    using box = Box.new(t.slice(Row), rows(...Array(1100).keys()));
    const views = [...box.value];
    for (const [start, end] of ranges) box.value.subarray(start, end).reverse();
    const isMoved = (at) =>
      ranges.some(([start, end]) => end > start + 1 && at >= start && at < end);
    const edges = [...ranges.flat(), 256, 512, 768].flatMap((at) => [at - 1, at]);
    for (const at of edges.filter((at) => views[at])) {
      if (isMoved(at)) assert.throws(() => views[at].id, MOVED);
      else assert.equal(views[at].id, at);
    }
  });
  fc.assert(property, parameters(40));
});

Deno.test("text sorts by code point, and a list of keys by its items in turn", () => {
  using words = Box.new(t.slice(t.string), ["🦀", "\uff5e", "b", "ab", "a"]);
  words.value.sort();
  assert.deepEqual(words.read(), ["a", "ab", "b", "\uff5e", "🦀"]);
  words.value.sortByKey((word) => [-word.length, word !== "b"]);
  assert.deepEqual(words.read(), ["ab", "🦀", "b", "a", "\uff5e"]);
});

Deno.test("what has no order is refused, and nothing moves", () => {
  using box = Box.new(t.slice(t.struct({ x: t.f64 })), [{ x: 2 }, { x: NaN }, { x: 1 }]);
  const slice = box.value;
  const refusals = [
    [() => slice.sort(), /have no order, as with NaN/],
    [() => slice.sortByKey((row) => row.y), /the key of element 0 is undefined/],
    [() => slice.sortByKey(({ x }) => x === 1 ? "1" : x), /one key is a \w+, and another a/],
    [() => slice.binarySearchBy(({ x }) => x - 1), /comparing element 1 gave NaN/],
    [() => slice.sortByKey("x"), /expected a function/],
    [() => slice.swap(0, 3), /index 3: the length is 3/],
    [() => slice.subarray(2, 1), /range from 2 to 1/],
    [() => slice.subarray(-1), /range from -1 to 3/],
    [() => slice.fill({ x: "0" }), /\.x: expected a number/],
  ];
  for (const [action, expected] of refusals) assert.throws(action, expected);
  assert.deepEqual(box.read(), [{ x: 2 }, { x: NaN }, { x: 1 }]);
});

Deno.test("binarySearchBy gives the first match, or where one would go", () => {
  using box = Box.new(t.slice(t.u64), [1n, 3n, 3n, 3n, 5n]);
  const found = [0n, 3n, 4n, 5n, 6n].map((wanted) => box.value.binarySearchBy((n) => n - wanted));
  assert.deepEqual(found, [err(0), ok(1), err(4), ok(4), err(5)]);
});

Deno.test("pinned values that own something keep their places", () => {
  using pinned = Box.pin(t.array(t.string, 2), ["b", "a"]);
  assert.throws(() => pinned.value.sort(), /its box is pinned/);
  assert.deepEqual(pinned.read(), ["b", "a"]);
});

Deno.test("borrowed bytes sort where they lie, however they are aligned", () => {
  const bytes = Uint8Array.of(9, 3, 3, 3, 1, 1, 1, 2, 2, 2, 9);
  using triples = Ref.over(t.slice(t.array(t.u8, 3)), bytes.subarray(1, 10));
  triples.value.sortByKey((triple) => triple.at(0));
  triples.value.subarray(2).fill([4, 5, 6]);
  assert.deepEqual([...bytes], [9, 1, 1, 1, 2, 2, 2, 4, 5, 6, 9]);
});
