// Every holder of elements against a plain array: what each call does, and what it refuses.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, err, ok, OwnershipError, read, replace, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { raisedHeap, SLICES, times } from "./support.ts";

/** Types, each with its value for a small number, and that number back. The order is the same. */
const PLAIN = {
  number: [t.u16, (n) => n, (n) => n],
  record: [t.struct({ n: t.u8, half: t.f64 }), (n) => ({ n, half: n / 2 }), ({ n }) => n],
  "too large for generated code": [t.array(t.u8, 201), (n) => Array(201).fill(n), (a) => a.at(200)],
};
const ELEMENTS = {
  ...PLAIN,
  text: [t.string, (n) => `${n}`.padStart(3), Number],
  named: [t.struct({ n: t.u8, s: t.string }), (n) => ({ n, s: `s${n}` }), ({ n }) => n],
  box: [t.box(t.u8), (n) => n, (box) => box.value],
};
const element = oneOf(...Object.keys(ELEMENTS));
const ascending = (a, b) => a - b;

/** Each does the same to the elements and to the numbers that stand for them. */
const CALLS = {
  set({ elements, model, a, n, valueOf }) {
    elements.set(a, valueOf(model[a] = n));
  },
  replace({ elements, model, a, n, valueOf }) {
    assert.deepEqual(read(replace(elements, a, valueOf(n))), valueOf(model[a]));
    model[a] = n;
  },
  swap({ elements, model, a, b }) {
    elements.swap(a, b);
    [model[a], model[b]] = [model[b], model[a]];
  },
  reverse({ elements, model, a }) {
    elements.subarray(a).reverse();
    model.push(...model.splice(a).reverse());
  },
  fill({ elements, model, a, b, n, valueOf }) {
    const [start, end] = [a, b].sort(ascending);
    elements.subarray(start, end).fill(valueOf(n));
    model.fill(n, start, end);
  },
  sort({ elements, model, n, numberOf }) {
    elements.sort((a, b) => (n % 2 ? BigInt : Number)(numberOf(b) - numberOf(a)));
    model.sort(ascending).reverse();
  },
  sortByKey({ elements, model, numberOf }) {
    elements.sortByKey((element) => numberOf(element) % 3);
    model.sort((a, b) => a % 3 - b % 3);
  },
  search({ elements, model, a, n, numberOf }) {
    elements.sort();
    model.sort(ascending);
    for (const wanted of [model[a], n]) {
      const before = model.filter((each) => each < wanted).length;
      assert.deepEqual(
        elements.binarySearchBy((element) => numberOf(element) - wanted),
        (model.includes(wanted) ? ok : err)(before),
      );
    }
  },
};
const small = fc.nat(20);
const someNumbers = fc.array(small, { minLength: 2, maxLength: 9 });
const call = fc.tuple(oneOf(...Object.keys(CALLS)), small, small, small);

for (const [holder, make] of Object.entries(SLICES)) {
  property(`elements match an array, at any address: ${holder}`, 14, [
    element,
    someNumbers,
    fc.array(call, { minLength: 3, maxLength: 6 }),
    oneOf(0, 2 ** 31 - 64, 2 ** 32 - 64, 2 ** 40),
  ], (element, numbers, calls, base) => {
    const [T, valueOf, numberOf] = ELEMENTS[element];
    const model = [...numbers];
    const [elements] = make(T, model.map(valueOf), base === 0 ? undefined : raisedHeap(base));
    for (const [name, a, b, n] of calls) {
      const { length } = model;
      CALLS[name]({ elements, model, a: a % length, b: b % length, n, valueOf, numberOf });
      assert.deepEqual(elements.read(), model.map(valueOf));
      assert.deepEqual(times(length, (at) => numberOf(elements.at(at))), model);
    }
    const iterator = elements.iter();
    assert.deepEqual(iterator.map(numberOf).toArray(), model);
    const { value, done } = iterator.next();
    assert.deepEqual([value, done], [undefined, true]);
  });

  Deno.test(`a refused call says why, and moves nothing: ${holder}`, () => {
    const rows = [{ n: 3 }, { n: NaN }, { n: 2 }];
    const [elements] = make(t.struct({ n: t.f32 }, { name: "Row" }), rows);
    const refusals = [
      [() => elements.sort(() => true), TypeError, "sort()", "below, at or above 0", "got true"],
      [() => elements.binarySearchBy(() => "1"), TypeError, "binarySearchBy()", 'got "1"'],
      [() => elements.sortByKey(() => null), TypeError, "sortByKey()", "key of element 0"],
      [() => elements.binarySearchBy(() => NaN), RangeError, "element 1 gave NaN"],
      [() => elements.sort(), RangeError, "sort(): elements", "1", "no order", "Use sortByKey()"],
      [() => elements.fill(rows[0], 1), TypeError, "fill()", "more", "subarray(start, end)"],
      [() => elements.set(1, { n: "" }), TypeError, "Row", "[1].n: expected"],
      [() => replace(elements, 1, { n: "" }), TypeError, "Row", "[1].n: expected"],
      [() => replace(elements.at(1), "n", ""), TypeError, "Row.n: expected"],
      [() => elements.at(1).n = "", TypeError, "Row.n: expected"],
      [() => replace(elements, 3, rows[0]), RangeError, "index 3"],
      [() => elements.subarray(1, 4), RangeError, "from 1 to 4", "length is 3"],
      [() => elements.subarray(2, 1), RangeError, "from 2 to 1"],
      [() => elements.subarray(1, "1"), TypeError, 'from 1 to "1"'],
      [() => elements.subarray("1", 1), TypeError, 'from "1" to 1'],
    ];
    for (const refusal of refusals) assertRefused(...refusal);
    assert.deepEqual(elements.read(), rows);
  });

  Deno.test(`nothing moves under a callback, nor after the owner's end: ${holder}`, () => {
    const numbers = [2, 1];
    for (const element of ["number", "named"]) {
      const [T, valueOf] = ELEMENTS[element];
      const [elements, owner] = make(T, numbers.map(valueOf));
      for (const call of ["sort", "sortByKey", "binarySearchBy"]) {
        for (const meddle of [() => elements.swap(0, 0), () => elements.reverse()]) {
          assertRefused(
            () => elements[call](meddle),
            OwnershipError,
            `${call}() is still using it`,
          );
        }
      }
      assert.deepEqual(elements.read(), numbers.map(valueOf));
      const none = elements.subarray(0, 0);
      owner[Symbol.dispose]();
      // Even a call that has nothing to do, or whose arguments are wrong.
      for (const dead of [elements, none]) {
        const names = [
          "at",
          "set",
          "swap",
          "reverse",
          "fill",
          "sort",
          "binarySearchBy",
          "subarray",
        ];
        for (const name of [...names, "read"]) {
          assertRefused(() => dead[name](), OwnershipError, "consumed");
        }
        assertRefused(() => dead.subarray(1, 0), OwnershipError, "consumed");
        assertRefused(() => dead.at(0), OwnershipError, "consumed");
      }
    }
  });
}

Deno.test("a pinned box keeps in place what owns something, and only that", () => {
  const numbers = [3, 1, 2];
  for (const element of Object.keys(ELEMENTS)) {
    const [T, valueOf] = ELEMENTS[element];
    using pinned = Box.pin(t.slice(T), numbers.map(valueOf));
    const owns = !(element in PLAIN);
    const calls = { swap: [0, 1], reverse: [], sort: [], sortByKey: [() => 0] };
    for (const [call, args] of Object.entries(calls)) {
      const move = () => pinned.value[call](...args);
      if (owns) assertRefused(move, OwnershipError, `move a ${T.name} with ${call}()`, "pinned");
      else move();
    }
    assert.deepEqual(pinned.read(), (owns ? numbers : numbers.toSorted(ascending)).map(valueOf));
  }
});

const SURPLUS = {
  push: ["extend()"],
  tryPush: ["tryReserve() and extend()"],
  insert: ["call it for each", 0],
  remove: ["retain() or truncate()"],
};

Deno.test("a Vec refuses the further arguments that an array would use", () => {
  const numbers = [0, 1];
  using vec = Box.new(t.slice(t.u8), numbers).intoVec();
  for (const [call, [remedy, ...first]] of Object.entries(SURPLUS)) {
    assertRefused(
      () => vec[call](...first, ...numbers),
      TypeError,
      `${call}() with more`,
      "one",
      remedy,
    );
  }
  assert.deepEqual(vec.read(), numbers);
});

Deno.test("an iterator sees a Vec grow, until it has once been done", () => {
  const [numbers, n] = [[1, 2], 3];
  const walk = (list) => {
    const iterator = list[Symbol.iterator]();
    const steps = [iterator.next()];
    list.push(n);
    steps.push(...iterator);
    list.push(n);
    return [...steps, iterator.next()];
  };
  assert.deepEqual(walk(Box.new(t.slice(t.u8), numbers).intoVec()), walk([...numbers]));
});

Deno.test("t.array keeps the types of recent lengths only", () => {
  const [first, recent] = [t.array(t.i8, 0), t.array(t.i8, 1)];
  for (let length = 2; length < 300; length++) {
    assert.ok(t.array(t.i8, length) && t.array(t.i8, 1) === recent);
  }
  assert.notEqual(t.array(t.i8, 0), first);
  assert.ok(Box.new(first, []).equals(Box.new(t.array(t.i8, 0), [])));
});

Deno.test("floats and text sort by themselves: NaN goes last, and text by code point", () => {
  const sorted = (T, values, box = Box.new(t.slice(T), values)) => box.value.sort() ?? box.read();
  assert.deepEqual(sorted(t.f64, [NaN, 2, -1, NaN, 0]), [-1, 0, 2, NaN, NaN]);
  assert.deepEqual(sorted(t.string, ["😀", "ﬁ", "", "a"]), ["", "a", "ﬁ", "😀"]);
});

Deno.test("a copy of more values than JavaScript can hold is refused at once", () => {
  using box = Box.newZeroedSlice(t.array(t.unit, 1e5), 1e5).assumeInit();
  for (const copy of [() => box.value.read(), () => box.toJSON(), () => box.intoInner()]) {
    assert.throws(copy, /over 100000000 values/);
  }
  assert.ok(box.alive);
});

Deno.test("the steps of iter() are plain objects", () => {
  using points = Box.new(t.slice(t.struct({ x: t.u8 })), [{ x: 1 }]).intoVec();
  const steps = points.iter();
  assert.equal({ ...steps.next() }.value.x, 1);
  assert.deepEqual(steps.next(), { value: undefined, done: true });
});

Deno.test("a loop that has ended stays ended, and no longer touches its elements", () => {
  const points = Box.new(t.slice(t.struct({ x: t.u8 })), []).intoVec();
  const steps = points[Symbol.iterator]();
  assert.equal(steps.next().done, true);
  points.push({ x: 1 });
  assert.deepEqual(steps.next(), { value: undefined, done: true });
  points.drop();
  assert.deepEqual(steps.next(), { value: undefined, done: true });
});
