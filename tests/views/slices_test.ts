// Every holder of elements against a plain array: what each call does, and what it refuses.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, err, ok, OwnershipError, read, replace, t } from "../../mod.ts";
import { property } from "../support/property.ts";
import { fieldName, heapAt, heapBase, oneOf, refuses, SLICES, times, typeName } from "./support.ts";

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
  property(`elements match an array, at any address: ${holder}`, 24, [
    element,
    someNumbers,
    fc.array(call, { minLength: 3, maxLength: 6 }),
    heapBase,
  ], (element, numbers, calls, base) => {
    const [T, valueOf, numberOf] = ELEMENTS[element];
    const model = [...numbers];
    const [elements] = make(T, model.map(valueOf), heapAt(base));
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

  property(`a refused call says why, and moves nothing: ${holder}`, 5, [
    typeName,
    fieldName,
    someNumbers,
    oneOf(true, false, "1", null, undefined),
    small,
  ], (name, key, numbers, junk, seed) => {
    const rows = numbers.map((n) => ({ [key]: n }));
    const [elements] = make(t.struct({ [key]: t.f32 }, { name }), rows);
    const [{ length }, at] = [rows, seed % rows.length];
    const got = `got ${JSON.stringify(junk)}`;
    for (const call of ["sort", "binarySearchBy"]) {
      refuses(
        () => elements[call](() => junk),
        TypeError,
        `${call}()`,
        "below, at or above 0",
        got,
      );
    }
    refuses(() => elements.sortByKey(() => null), TypeError, "sortByKey()", "key of element 0");
    const asked = `element ${Math.floor(length / 2)} gave NaN`;
    refuses(() => elements.binarySearchBy(() => NaN), RangeError, "binarySearchBy()", asked);
    refuses(() => elements.fill(rows[0], at), TypeError, "fill()", "more", "subarray(start, end)");
    refuses(() => elements.set(at, { [key]: "" }), TypeError, name, `[${at}].${key}: expected`);
    refuses(() => replace(elements, at, { [key]: "" }), TypeError, name, `[${at}].${key}: exp`);
    refuses(() => replace(elements.at(at), key, ""), TypeError, `${name}.${key}: expected`);
    refuses(() => elements.at(at)[key] = "", TypeError, `${name}.${key}: expected`);
    refuses(() => replace(elements, length, rows[0]), RangeError, `index ${length}`);
    for (const [end, Class] of [[length + 1, RangeError], [`${at}`, TypeError]]) {
      const range = `from ${at} to ${JSON.stringify(end)}`;
      refuses(() => elements.subarray(at, end), Class, range, `length is ${length}`);
      refuses(() => elements.subarray(end, at), Class, `to ${at}`);
    }
    elements.at(at)[key] = rows[at][key] = NaN;
    const { message } = refuses(() => elements.sort(), RangeError, "no order", "Use sortByKey()");
    assert.ok(message.match(/sort\(\): elements (\d) and (\d)/).includes(`${at}`), message);
    assert.deepEqual(elements.read(), rows);
  });

  property(`nothing moves under a callback, nor after the owner's end: ${holder}`, 6, [
    element,
    someNumbers,
  ], (element, numbers) => {
    const [T, valueOf] = ELEMENTS[element];
    const [elements, owner] = make(T, numbers.map(valueOf));
    for (const call of ["sort", "sortByKey", "binarySearchBy"]) {
      for (const meddle of [() => elements.swap(0, 0), () => elements.reverse()]) {
        refuses(() => elements[call](meddle), OwnershipError, `${call}() is still using it`);
      }
    }
    assert.deepEqual(elements.read(), numbers.map(valueOf));
    const none = elements.subarray(0, 0);
    owner[Symbol.dispose]();
    // Even a call that has nothing to do, or whose arguments are wrong.
    for (const dead of [elements, none]) {
      const names = ["at", "set", "swap", "reverse", "fill", "sort", "binarySearchBy", "subarray"];
      for (const name of [...names, "read"]) {
        refuses(() => dead[name](), OwnershipError, "consumed");
      }
      refuses(() => dead.subarray(1, 0), OwnershipError, "consumed");
      refuses(() => dead.at(0), OwnershipError, "consumed");
    }
  });
}

property("floats and text sort by themselves, with NaN last", 20, [
  fc.array(fc.oneof(fc.constant(NaN), fc.integer()), { minLength: 2 }),
  fc.array(fc.string({ unit: "grapheme", maxLength: 2 })),
], (numbers, texts) => {
  const sorted = (T, values) => {
    using box = Box.new(t.slice(T), values);
    box.value.sort();
    return box.read();
  };
  assert.deepEqual(sorted(t.f64, numbers), [...Float64Array.from(numbers).sort()]);
  const hexOf = (text) => new TextEncoder().encode(text).toHex();
  assert.deepEqual(sorted(t.string, texts).map(hexOf), texts.map(hexOf).sort());
});

property("a pinned box keeps in place what owns something, and only that", 12, [
  element,
  someNumbers,
], (element, numbers) => {
  const [T, valueOf] = ELEMENTS[element];
  using pinned = Box.pin(t.slice(T), numbers.map(valueOf));
  const owns = !(element in PLAIN);
  const calls = { swap: [0, 1], reverse: [], sort: [], sortByKey: [() => 0] };
  for (const [call, args] of Object.entries(calls)) {
    const move = () => pinned.value[call](...args);
    if (owns) refuses(move, OwnershipError, `move a ${T.name} with ${call}()`, "pinned");
    else move();
  }
  assert.deepEqual(pinned.read(), (owns ? numbers : numbers.toSorted(ascending)).map(valueOf));
});

const SURPLUS = {
  push: ["extend()"],
  tryPush: ["tryReserve() and extend()"],
  insert: ["call it for each", 0],
  remove: ["retain() or truncate()"],
};

property("a Vec refuses the further arguments that an array would use", 5, [someNumbers], (
  numbers,
) => {
  using vec = Box.new(t.slice(t.u8), numbers).intoVec();
  for (const [call, [remedy, ...first]] of Object.entries(SURPLUS)) {
    refuses(() => vec[call](...first, ...numbers), TypeError, `${call}() with more`, "one", remedy);
  }
  assert.deepEqual(vec.read(), numbers);
});

property("an iterator sees a Vec grow, until it has once been done", 8, [someNumbers, small], (
  numbers,
  n,
) => {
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
