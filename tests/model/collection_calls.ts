// The calls for the operations on a Vec, on every slice, and for `evolveFields`.
import assert from "node:assert/strict";
import { AllocError, EvolveSlice, Vec } from "../../mod.ts";
import { keyOf } from "../reference/operations/slicing.ts";
import { FIELD_NAMES, fieldTypes } from "../reference/types.ts";
import { show } from "../reference/values.ts";
import { bind, construct, elementOf, inputOf, itemsOf, method, Panic } from "./calling.ts";
import { gather, viewAt } from "./places.ts";

const KEY_FORMS = {
  number: (key) => key - 1.5,
  bigint: (key) => 2n ** 70n + BigInt(key),
  text: String,
  list: (key) => [key > 1, key % 2],
};

/** Calls a method that gives nothing, or its try twin. */
function orTry(step, plainly, fallibly) {
  if (!step.try) return void plainly();
  const result = fallibly();
  if (result.ok) return;
  assert.ok(result.error instanceof AllocError);
  return "out of memory";
}

function rangeOf(step, it) {
  const { view, type } = viewAt(it, step.type, step.path);
  return { view: step.range ? view.subarray(...step.range) : view, type };
}

/** `call` gets the slice, and a function from the view of an element to its plain data. */
const onSlice = (call) => (lib, step, it) => {
  const { view, type } = rangeOf(step, it);
  return call(lib, step, view, (element) => gather(element, type.inner));
};

/** A comparator whose first call is an event. */
function noisily(lib, compare) {
  let calls = 0;
  return (...views) => {
    if (calls++ === 0) lib.hook("call", undefined);
    return compare(...views);
  };
}

const foundText = ({ ok, value, error }) => `${ok} ${ok ? value : error}`;

const takingAt = (lib, step, it) => lib.receive(it[step.op](step.index), step.into);

function evolveFields(lib, step, it) {
  const [from, to] = step.type.stages;
  let calls = 0;
  const functionFor = (field) => (old, index) => {
    const callback = step.callbacks[calls++];
    assert.equal(`${index}.${field}`, callback.name);
    lib.lentViews.push(old);
    lib.hook("call", gather(old, from));
    if (callback.ending === "throw") throw new Panic("callback");
    return inputOf(lib, callback);
  };
  const changes = step.changes.map(({ field, constant }) => [
    FIELD_NAMES[field],
    constant === undefined ? functionFor(field) : lib.input(fieldTypes(to)[field], constant),
  ]);
  // The order of the new type's fields counts, and not that of the keys.
  bind(lib, step, it.evolveFields(Object.fromEntries(changes.reverse())));
}

/** `call` gets the subject, or the borrowed Vec at the step's path, and its type. */
const onList = (call) => (lib, step, it) => {
  const { view, type } = viewAt(it, step.type, step.path ?? []);
  return call(lib, step, view, type);
};

const CHANGES = {
  push: (lib, step, it) =>
    orTry(step, () => it.push(inputOf(lib, step)), () => it.tryPush(inputOf(lib, step))),
  insert: (lib, step, it) => it.insert(step.index, inputOf(lib, step)),
  extend: (lib, step, it) => it.extend(inputOf(lib, step)),
  extendEach: (lib, step, it) => it.extend(itemsOf(lib, step)),
  pop(lib, step, it) {
    const { length } = it.alive ? it : {};
    const value = it.pop();
    return length === 0 && value === undefined ? "done" : lib.receive(value, step.into);
  },
  remove: takingAt,
  swapRemove: takingAt,
  truncate: (_lib, step, it) => it.truncate(step.length),
  clear: (_lib, _step, it) => it.clear(),
  retain(lib, step, it, { inner }) {
    let calls = 0;
    it.retain((element) => {
      if (inner.inner.kind === "struct") lib.lentViews.push(element);
      lib.hook("call", gather(element, inner.inner));
      return step.keeps[calls++];
    });
  },
  reserve: (_lib, step, it) =>
    orTry(step, () => it.reserve(step.length), () => it.tryReserve(step.length)),
  shrinkToFit: (_lib, _step, it) => it.shrinkToFit(),
};

export const COLLECTION_CALLS = {
  newVec: (lib, step) => bind(lib, step, Vec.new(elementOf(lib, step), lib.allocator)),
  withCapacity: (lib, step) =>
    construct(lib, step, Vec, "withCapacity", elementOf(lib, step), step.length, lib.allocator),
  ...Object.fromEntries(Object.entries(CHANGES).map(([name, call]) => [name, onList(call)])),
  cloneField: onList((lib, step, it) => bind(lib, step, it.clone())),
  rawPartsRoundTrip: (lib, step, it) =>
    bind(lib, step, Vec.fromRawParts(elementOf(lib, step), it.intoRawParts(), lib.allocator)),
  freeze: (lib, step, it) => bind(lib, step, it.intoBoxedSlice()),
  intoVec: method,
  evolveFrom: (lib, step, it) => bind(lib, step, EvolveSlice.from(lib.types.stagesOf(step.as), it)),

  subarray: (lib, step, it) => void lib.views.set(step.into, rangeOf(step, it)),
  swap: onSlice((_lib, step, slice) => slice.swap(step.index, step.second)),
  reverse: onSlice((_lib, _step, slice) => slice.reverse()),
  sort: onSlice((_lib, _step, slice) => slice.sort()),
  sortBy: onSlice((lib, _step, slice, read) =>
    slice.sort(noisily(lib, (a, b) => keyOf(show(read(a))) - keyOf(show(read(b)))))
  ),
  sortByKey: onSlice((lib, step, slice, read) =>
    slice.sortByKey((element) => {
      lib.hook("call", read(element));
      return KEY_FORMS[step.keyAs](keyOf(show(read(element))));
    })
  ),
  binarySearchBy: onSlice((lib, step, slice, read) =>
    foundText(slice.binarySearchBy(noisily(lib, (each) => keyOf(show(read(each))) - step.key)))
  ),
  binarySearchByKey: onSlice((lib, step, slice, read) => {
    const formOf = KEY_FORMS[step.keyAs];
    const keyOfView = noisily(lib, (each) => formOf(keyOf(show(read(each)))));
    return foundText(slice.binarySearchByKey(formOf(step.key), keyOfView));
  }),
  fill: onSlice((lib, step, slice) => slice.fill(inputOf(lib, step))),

  evolveFields,
};
