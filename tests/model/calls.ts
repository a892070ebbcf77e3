// For each operation, the call that a user would write. `lib` is the Library, and `it` the subject.
import assert from "node:assert/strict";
import { Box, err, EvolveBox, EvolveSlice, ok, replace } from "../../mod.ts";
import { show } from "../reference/values.ts";
import { BORROW_CALLS } from "./borrowing.ts";
import { bind, construct, elementOf, inputOf, itemsOf, method, Panic, tryName } from "./calling.ts";
import { COLLECTION_CALLS } from "./collection_calls.ts";
import { detach, gather, holderOf, viewAt } from "./places.ts";

const pointeeOf = (lib, step) => lib.types.of(step.type.inner);

const boxStatic = (argsOf, name) => (lib, step) =>
  construct(lib, step, Box, name ?? step.op, ...argsOf(lib, step), lib.allocator);
const ofType = boxStatic((lib, step) => [pointeeOf(lib, step)]);
const ofLength = boxStatic((lib, step) => [elementOf(lib, step), step.length]);
const ofValue = boxStatic((lib, step) => [pointeeOf(lib, step), inputOf(lib, step)]);

function conversion(lib, step, it, ...args) {
  const result = it[step.op](...args);
  if (result.ok) bind(lib, step, result.value);
  else assert.equal(result.error, it);
  return result.ok ? "ok" : "err";
}

function advance(lib, step, it) {
  const { done, value } = it[step.op]();
  return done ? "done" : lib.receive(value, step.into);
}

/** Calls `map` or `evolve`, or its fallible twin, with the step's callbacks one after another. */
function transform(lib, step, it, name, ...args) {
  let calls = 0;
  const f = (argument, index) => {
    if (step.op === "evolveEach") assert.equal(index, calls);
    const callback = step.callbacks[calls++];
    lib.receive(argument, callback.name);
    lib.hook("call", detach(argument));
    for (const inner of callback.body) lib.perform(inner);
    if (callback.ending === "throw") throw new Panic("callback");
    if (callback.ending === "err") {
      return err({ kept: callback.value.map((part) => lib.input({}, part)) });
    }
    return step.fallible ? ok(inputOf(lib, callback)) : inputOf(lib, callback);
  };
  if (!step.fallible) return bind(lib, step, it[name](...args, f));
  const result = it[tryName(name)](...args, f);
  if (result.ok) bind(lib, step, result.value);
  else assert.ok(Array.isArray(result.error.kept));
  return result.ok ? "ok" : "err";
}

export const CALLS = {
  ...BORROW_CALLS,
  ...COLLECTION_CALLS,
  new(lib, step) {
    if (step.type.kind === "box") return ofValue(lib, step);
    const owner = step.type.kind === "evolveBox" ? EvolveBox : EvolveSlice;
    const stages = lib.types.stagesOf(step.type);
    return construct(lib, step, owner, "new", stages, inputOf(lib, step), lib.allocator);
  },
  pin: ofValue,
  default: ofType,
  newUninit: ofType,
  newZeroed: ofType,
  newUninitSlice: ofLength,
  newZeroedSlice: ofLength,
  fromArray: boxStatic((lib, step) => [elementOf(lib, step), inputOf(lib, step)], "fromIter"),
  fromIter: boxStatic((lib, step) => [elementOf(lib, step), itemsOf(lib, step)]),
  fromError: boxStatic((lib, step) => [lib.input(step.type.inner, step.value)]),
  fromBytes: (lib, step, it) =>
    bind(lib, step, Box.fromBytes(pointeeOf(lib, step), it.toBytes(), lib.allocator)),
  fromJSON(lib, step, it) {
    it.read();
    const json = JSON.parse(JSON.stringify(it) ?? "null");
    bind(lib, step, Box.fromJSON(pointeeOf(lib, step), json, lib.allocator));
  },

  clone: (lib, step, it) => construct(lib, step, it, "clone"),
  cloneFrom: (lib, step, it) =>
    void viewAt(it, step.type, step.path ?? []).view.cloneFrom(lib.handles.get(step.other)),
  cloneFromRef(lib, step, it) {
    const { view } = viewAt(it, step.type, step.path);
    return construct(lib, step, Box, "cloneFromRef", lib.types.of(step.as), view, lib.allocator);
  },
  cloneElsewhere(lib, _step, it) {
    using copy = it.clone(lib.elsewhere);
    assert.equal(copy.allocator, lib.elsewhere);
    return show(copy.read());
  },
  compare(lib, step, it) {
    const other = lib.handles.get(step.other);
    if (it.equals(other)) assert.equal(it.hash(), other.hash());
    return `${it.equals(other)} ${it.compare(other)}`;
  },
  read: (_lib, _step, it) => show(it.read()),
  view: (lib, step, it) =>
    void lib.views.set(step.into, viewAt(it, step.type, step.path, lib.views.size % 2 === 1)),
  assign(lib, step, it) {
    const { view, key = "value" } = holderOf(it, step.type, step.path);
    if (typeof key === "number") view.set(key, inputOf(lib, step));
    else view[key] = inputOf(lib, step);
  },
  replace(lib, step, it) {
    const { view, key } = holderOf(it, step.type, step.path);
    const value = inputOf(lib, step);
    return lib.receive(
      key === undefined ? view.replace(value) : replace(view, key, value),
      step.into,
    );
  },
  outOfRange: (_lib, step, it) => void viewAt(it, step.type, step.path).view.at(step.index),
  consumeBorrowed(lib, step, it) {
    const { view, type } = viewAt(it, step.type, step.path);
    if (step.call === "write") Box.new(lib.types.of(type), view, lib.allocator);
    else view[step.call]();
  },

  drop: (_lib, _step, it) => void it.drop(),
  dispose: (_lib, _step, it) => void it[Symbol.dispose](),
  return: (_lib, _step, it) => void it.return(),
  move: method,
  leak: (_lib, _step, it) => show(it.leak().read()),
  rawRoundTrip: (lib, step, it) =>
    bind(lib, step, Box.fromRaw(pointeeOf(lib, step), it.intoRaw(), lib.allocator)),
  intoPin: method,
  intoInner: (lib, step, it) => lib.receive(it.intoInner(), step.into),
  take(lib, step, it) {
    const [value, rest] = it.take();
    bind(lib, step, rest);
    return lib.receive(value, step.into);
  },
  write: (lib, step, it) => bind(lib, step, it.write(inputOf(lib, step))),
  assumeInit: method,
  setSlot: (lib, step, it) => void it.set(step.index, inputOf(lib, step)),
  readSlot: (_lib, step, it) => show(gather(it.at(step.index), step.type.inner.inner)),

  intoBoxedSlice: method,
  intoSlice: method,
  intoArray: (lib, step, it) => conversion(lib, step, it, step.length),
  intoIter: method,
  next: advance,
  nextBack: advance,
  intoBoxedBytes: method,
  intoBoxedStr: conversion,
  intoAny: method,
  is: (lib, step, it) => String(it.is(lib.types.of(step.as))),
  downcast: (lib, step, it) => conversion(lib, step, it, lib.types.of(step.as)),

  map: (lib, step, it) => transform(lib, step, it, "map", lib.types.of(step.as)),
  evolve: (lib, step, it) => transform(lib, step, it, "evolve"),
  evolveEach: (lib, step, it) => transform(lib, step, it, "evolve"),
  reset: (lib) => void lib.inner.reset(),
};
