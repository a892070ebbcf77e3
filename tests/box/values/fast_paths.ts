// A short cut that declines falls back on the general path, and every result stays right. So this
// watches the general path itself, which an ordinary value must never reach.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Bump, EvolveBox, EvolveSlice, Heap, ok, stages, t } from "../../../mod.ts";
import { NewCache } from "../../../src/box/new_cache.ts";
import { PointerKind } from "../../../src/types/shared/pointer.ts";
import { Draft } from "../../../src/engine/draft.ts";
import { ValueReader } from "../../../src/engine/read.ts";
import { layout } from "../../reference/layout.ts";
import {
  children,
  isPlain,
  leaf,
  reaches,
  reachesKind,
  SCALARS,
  struct,
} from "../../reference/types.ts";
import { nodesOf, show } from "../../reference/values.ts";
import { property } from "../../support/property.ts";
import { storableType } from "../../records/stored_values.ts";
import { subjects, target } from "./subjects.ts";

const GENERAL = {
  "a draft": [Draft.prototype, "stage"],
  "a reader": [ValueReader.prototype, "put"],
  "a cell": [NewCache.prototype, "cast"],
  "a walk to each block": [PointerKind.prototype, "pointee"],
};

/** Gives what `action` does, having checked that it needed none of `paths`. */
function without(paths, action) {
  const taken = new Set();
  const undo = paths.map((path) => {
    const [owner, name] = GENERAL[path];
    const original = owner[name];
    owner[name] = function (...args) {
      taken.add(path);
      return original.apply(this, args);
    };
    return () => owner[name] = original;
  });
  try {
    return action();
  } finally {
    undo.forEach((restore) => restore());
    assert.deepEqual([...taken], [], `${action} left its fast path`);
  }
}

function generatesCode() {
  try {
    return new Function("return true")();
  } catch {
    return false;
  }
}

/** No less than the library's own measure, by which it stops generating code at 200. */
function weightOf(type) {
  const inner = children(type).reduce((sum, child) => sum + weightOf(child), 0);
  const own = { box: 16, string: 8 }[type.kind] ?? 1 + (type.variants?.length ?? 0);
  return own + inner * Math.max(type.length ?? 1, 1);
}

/** Where a unit lies, only the general path tells it from a missing field. */
function hasShortCuts(type) {
  const isHardBox = ({ kind, inner }) => kind === "box" && !isPlain(inner);
  const holdsText = ({ kind, inner }) => kind === "box" && /str$/.test(inner.kind);
  return weightOf(type) <= 190 && layout(type, "wasm32").size > 0 &&
    !reachesKind(type, "union", "slice", "evolveBox", "self", "unit") &&
    !reaches(type, (part) => isHardBox(part) || holdsText(part));
}

/** A long text is left to the general path, and without generated code so is a NaN or a vast number. */
const isOrdinary = ({ value }) =>
  nodesOf(value).every(({ data }) =>
    typeof data === "number" ? Math.abs(data) < 1e38 || generatesCode() : !(data?.length > 4000)
  );
const scalar = fc.constantFrom(...Object.keys(SCALARS).filter((kind) => kind !== "unit")).map(leaf);
const scalarRecord = fc.array(scalar, { minLength: 1, maxLength: 6 }).map((it) => struct(it));
const allocator = fc.tuple(target, fc.boolean()).map(([target, isArena]) => () =>
  isArena ? new Bump({ parent: new Heap({ target }) }) : new Heap({ target })
);

property("ordinary values go in and come out by the short cuts", 400, [
  subjects(generatesCode() ? storableType.filter(hasShortCuts) : scalarRecord),
  allocator,
], (subject, makeAllocator) => {
  const { type, descriptor: T, next } = subject();
  const [first, second, heap] = [next(), next(), makeAllocator()];
  fc.pre(isOrdinary(first) && isOrdinary(second));
  const holdsBox = reachesKind(type, "box");
  const reading = holdsBox ? [] : ["a reader"];
  const making = generatesCode() ? ["a draft"] : [];

  const box = without(making, () => Box.new(T, first.input, heap));
  assert.equal(show(without(reading, () => box.read())), first.shown);
  without(["a draft"], () => box.value = second.input);
  assert.equal(show(box.read()), second.shown);

  const holder = without(making, () => Box.new(t.struct({ x: T }), { x: first.input }, heap));
  without(["a draft"], () => holder.value.x = second.input);
  const rows = Box.new(t.slice(T), [first.input, first.input], heap);
  without(["a draft"], () => rows.value.set(1, second.input));
  assert.equal(show([holder.read().x, rows.read()[1]]), `[${second.shown},${second.shown}]`);
  without(making, () => EvolveBox.new(stages(T, t.u8), first.input, heap));
  if (holdsBox) return;

  const slice = EvolveSlice.new(stages(T, T, T), [first.input, first.input], heap);
  const evolved = without(
    ["a draft", "a reader"],
    () => slice.evolve(() => second.input).tryEvolve((value) => ok(value)).value,
  );
  assert.equal(show(evolved.read()), `[${second.shown},${second.shown}]`);
  if (!generatesCode()) return;

  const light = without(["a cell"], () => Box.new(t.struct({ x: T }), { x: first.input }, heap));
  assert.ok(light["~owner"] instanceof NewCache, "A new box has a cell");
  if (isPlain(type)) without(["a cell"], () => light.value = { x: second.input });
  without(["a cell"], () => light.drop());
  if (!isPlain(type)) return;
  const named = Box.new(t.struct({ x: T, name: t.string }), { x: first.input, name: "a" }, heap);
  without(["a cell", "a walk to each block"], () => named.drop());
});
