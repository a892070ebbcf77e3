// A short cut that is lost changes no result. So these count the calls of the slower way.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, layoutOf, ok, stages, t, Vec } from "../../../mod.ts";
import { NewCache } from "../../../src/box/new_cache.ts";
import { List } from "../../../src/box/vec/list.ts";
import { Code } from "../../../src/fast/code.ts";
import { Draft } from "../../../src/engine/draft.ts";
import { ValueReader } from "../../../src/engine/read.ts";
import { Scratch } from "../../../src/engine/scratch.ts";
import { CACHE_SLOTS } from "../../../src/memory/cache_slots.ts";
import { Region } from "../../../src/memory/memory.ts";
import { around, property } from "../../support/property.ts";
import { target } from "../values/subjects.ts";
import { propertyOfEach, typeName } from "./checks.ts";

const TypedArray = Object.getPrototypeOf(Uint8Array);
const WAYS = {
  draft: [Draft.prototype, "stage"],
  reader: [ValueReader.prototype, "value"],
  cell: [NewCache.prototype, "cast"],
  lock: [List.prototype, "changing"],
  compiler: [Code.prototype, "compile"],
  allocate: [Heap.prototype, "allocate"],
  deallocate: [Heap.prototype, "deallocate"],
  borrow: [Scratch, "borrow"],
  giveBack: [Scratch.prototype, "giveBack"],
  growth: [Region.prototype, "replace"],
  copy: [TypedArray.prototype, "slice"],
  comparisons: [TypedArray.prototype, "sort"],
};

/** How often `action` takes each of `ways`. */
function count(ways, action) {
  const counts = ways.map(() => 0);
  const originals = ways.map((way) => WAYS[way]).map(([owner, name], at) => {
    const original = owner[name];
    owner[name] = function (...args) {
      counts[at]++;
      return original.apply(this, args);
    };
    return [owner, name, original];
  });
  try {
    action();
    return counts;
  } finally {
    for (const [owner, name, original] of originals) owner[name] = original;
  }
}

const assertSpared = (ways, action) =>
  assert.deepEqual(count(ways, action), ways.map(() => 0), `It took one of ${ways}`);

const numbers = fc.array(fc.constantFrom(t.u8, t.i16, t.u32, t.f64), {
  minLength: 1,
  maxLength: 4,
});

function recordOf(types, id, text) {
  const fields = Object.fromEntries(types.map((type, at) => [`f${at}`, type]));
  const row = Object.fromEntries(types.map((_, at) => [`f${at}`, id]));
  if (text === undefined) return { Row: t.struct(fields), row };
  return { Row: t.struct({ ...fields, text: t.string }), row: { ...row, text } };
}

function onto(make, act) {
  return (scene) => {
    const handle = make(scene);
    return () => act(handle, scene);
  };
}

const box = ({ Row, row, heap }) => Box.new(Row, row, heap);
const vec = ({ Row, row, heap }) => {
  const rows = Vec.withCapacity(Row, 4, heap);
  return rows.push(row), rows;
};
const Wide = t.struct({ wide: t.u128 }, { align: 64 });
const mapping = (box, { Row }) => box.map(Row, (row) => row).tryMap(Row, ok);

/** What each call is spared, whether it is so with a string in the value, and how to make it. */
const CALLS = [
  [["cell", "draft"], true, onto(box, (box) => [box.value.f0++, box.value.text, box.drop()])],
  [["cell"], true, onto(box, (box) => box[Symbol.dispose]())],
  [["cell"], true, ({ Row, row, heap }) => () => Box.new(t.array(Row, 1), [row], heap).value.at(0)],
  [["draft"], true, ({ Row, row, heap }) => () => Box.pin(Row, row, heap)],
  [["draft"], false, ({ Row, row, heap }) => () => Box.tryNew(Row, row, heap)],
  [["draft", "borrow"], false, ({ Row, row, heap }) => () => Box.fromIter(Row, [row, row], heap)],
  [["draft", "reader", "borrow"], true, onto(box, mapping)],
  [["draft", "reader"], true, onto(box, (box) => box.map(Wide, () => ({ wide: 1n })))],
  [["reader"], false, onto(box, (box) => box.intoInner())],
  [["draft"], false, ({ Row, row, heap }) => () => Box.newUninit(Row, heap).write(row)],
  [["draft"], true, onto(vec, (vec, { row }) => [vec.push(row), vec.extend([row].values())])],
  [["lock"], false, onto(vec, (vec, { row }) => vec.push(row))],
  [["copy"], false, onto(box, (box, { Row }) => Box.fromBytes(Row, box.toBytes(), box.allocator))],
];

propertyOfEach("a call on an ordinary value takes its short cut, and makes it once", 4, CALLS, [
  numbers,
  fc.nat(99),
  typeName,
], ([ways, takesText, prepare], types, id, text) => {
  for (const record of [recordOf(types, id), ...takesText ? [recordOf(types, id, text)] : []]) {
    for (const target of ["native64", "wasm32"]) {
      const scene = { ...record, heap: new Heap({ target }) };
      assertSpared(ways, prepare(scene));
      assertSpared(["compiler"], () => prepare(scene)());
    }
  }
});

property("a new box takes the block of the last one, with no call to its heap", 8, [
  fc.array(numbers, { minLength: 1, maxLength: 8 }),
  fc.option(fc.constant(""), { nil: undefined, freq: 2 }),
  target,
], (shapes, text, target) => {
  const heap = new Heap({ target });
  const records = shapes.map((types) => recordOf(types, 1, text));
  const cycle = () =>
    records.map((record) => {
      using made = box({ ...record, heap });
      return made["~owner"];
    });
  const caches = cycle();
  assertSpared(["allocate", "deallocate"], () => {
    for (const [at, cache] of cycle().entries()) assert.equal(cache, caches[at]);
  });
  assert.equal(heap["~caches"].length, CACHE_SLOTS);
});

property(
  "text is written directly up to 4096 units, its NUL included",
  6,
  [around(4096)],
  (size) => {
    for (const [type, length] of [[t.string, size], [t.cstring, size - 1]]) {
      const [drafts] = count(["draft"], () => Box.new(type, "a".repeat(length)).drop());
      assert.equal(drafts, Number(size > 4096));
    }
  },
);

property("many numbers, small bigints or booleans are sorted with no comparison", 9, [
  around(128),
  fc.nat(),
], (length, salt) => {
  for (const keyOf of [Number, BigInt, (key) => key % 2 === 0]) {
    using keys = Box.new(t.slice(t.u32), Array.from({ length }, (_, at) => at * salt % 97));
    const [sorts] = count(["comparisons"], () => keys.value.sortByKey(keyOf));
    assert.equal(sorts, Number(length < 128));
  }
});

const Names = t.box(t.slice(t.string));

/** Each goes by the general path, where a value waits in scratch space. */
const DRAFTS = [
  (names) => Box.new(Names, names).value = names,
  (names) => Box.new(t.string, "").value = names[0],
  (names) => Box.default(Names).replace(names),
  (names) => Box.newUninit(Names).write(names).map(Names, () => names),
  (names) => Box.new(Names, []).cloneFrom(Box.new(Names, names)),
  (names) => Vec.new(Names).push(names),
  (names) => Box.tryNew(Names, names, new Heap({ limit: 0 })),
];

propertyOfEach("scratch space is given back", 3, DRAFTS, [
  fc.array(typeName, { minLength: 1 }),
], (use, names) => {
  const [borrowed, returned] = count(["borrow", "giveBack"], () => use(names));
  assert.ok(borrowed > 0);
  assert.equal(returned, borrowed);
});

property("scratch space doubles, and only when it is full", 10, [fc.integer({ min: 1, max: 6 })], (
  power,
) => {
  const scratch = new Scratch();
  const fill = () => Array.from({ length: 2 ** power }, () => scratch.reserve(1024));
  assert.deepEqual(count(["growth"], fill), [power]);
});

property("stages are planned once for each target", 5, [numbers, target], (types, target) => {
  const list = stages(...types);
  assert.equal(list.plan(target), list.plan(target));
  assert.equal(list.plan(target).size, layoutOf(list, target).size);
});
