// Getters, hooks, callbacks and allocators are user code. Each call here is run again and again, and
// at each point in turn where such code runs, that code throws, drops a handle or resets the arena.
import assert from "node:assert/strict";
import { AllocError, Box, err, ok, OwnershipError, t, Vec } from "../../mod.ts";
import { errorsOf } from "../model/errors.ts";
import { testEach } from "../model/tables.ts";
import { assertMentions } from "../support/wording.ts";
import { Scene, SHAPES } from "./scene.ts";

const onBox = (act) => (s) => {
  const [box, row] = [s.box(), s.row()];
  return () => act(box, row, s);
};
const onSlice = (act) => (s) => {
  const [slice, row] = [s.slice(2), s.row()];
  return () => act(slice, row, s);
};
const onVec = (act, room = 0) => (s) => {
  const [vec, row] = [s.keep(s.slice(2).intoVec()), s.row()];
  vec.reserve(room);
  return () => act(vec, row, s);
};
const making = (act) => (s) => {
  const row = s.row();
  return () => act(s.Row, row, s.allocator, s);
};
const cloningOnto = (length) => (s) => {
  const [old, source] = [s.slice(length), s.slice(2)];
  return () => old.cloneFrom(source);
};
const mapping = (name, typeOf, resultOf) =>
  onBox((box, row, s) => box[name](typeOf(s), () => (s.point("callback"), resultOf(row))));

function* slowly(s, ...items) {
  for (const item of items) yield (s.point("iterator"), item);
}

/** Each prepares a scene, and gives the call to make in it. */
const CALLS = [
  making(Box.new),
  making(Box.tryNew),
  making((Row, _row, allocator) => Box.default(t.box(Row), allocator)),
  making((Row, row, allocator) => Box.new(t.slice(Row), [row], allocator)),
  making((Row, row, allocator, s) => Box.fromIter(Row, slowly(s, row), allocator)),
  making((Row, row, allocator, s) => Box.tryNew(t.slice(Row), slowly(s, row), allocator)),
  making((Row, row, allocator, s) => s.keep(Box.newUninit(Row, allocator)).write(row)),
  onBox((box) => box.drop()),
  onBox((box) => box.clone()),
  onBox((box, row) => void (box.value = row)),
  onBox((box, row, s) => void (s.keep(box.intoPin()).value = row)),
  mapping("map", ({ Row }) => Row, (row) => row),
  mapping("map", ({ Row }) => t.struct({ row: Row, more: t.u8 }), (row) => ({ row, more: 1 })),
  mapping("tryMap", () => t.array(t.u8, 99), () => ok(Array(99).fill(1))),
  mapping("tryMap", () => t.u8, () => err(0)),
  onSlice((slice) => slice.drop()),
  onSlice((slice) => slice.intoIter().drop()),
  cloningOnto(1),
  cloningOnto(2),
  ...[0, 1].flatMap((room) => [
    onVec((vec, row) => vec.push(row), room),
    onVec((vec, row) => vec.insert(0, row), room),
    onVec((vec, row, s) => vec.extend(slowly(s, row)), room),
  ]),
  onVec((vec, row) => vec.tryPush(row)),
  onVec((vec) => (vec.clear(), vec.shrinkToFit())),
  onVec((vec, _row, s) => vec.retain(() => (s.point("callback"), s.points.length > 1))),
  making((Row, row, allocator, s) => s.keep(Vec.new(Row, allocator)).extend([row])),
];

/** Makes the call once for each of its points, with `meddle` at that point. */
function atEachPoint(prepare, shape, failAfter, meddle, check) {
  for (let turn = 0;; turn++) {
    const scene = new Scene(shape);
    const call = prepare(scene);
    let left = turn;
    scene.allocator.failAfter(failAfter);
    const errors = scene.watch(
      () => left-- === 0 && meddle(scene),
      () => errorsOf(() => scene.keep(call())),
    );
    if (left >= 0) return;
    try {
      check(scene, errors);
      scene.assertNothingStaleWasTouched();
    } catch (cause) {
      throw new Error(`At ${turn} of ${scene.points}: ${cause.message}`, { cause });
    }
  }
}

const FAILURE = new Error("User code gives up");

function fail() {
  throw FAILURE;
}

testEach("what user code throws is passed on, and nothing leaks", [
  CALLS,
  SHAPES,
], (prepare, shape) => {
  // A lack of memory leads to the code that cleans up, which must go on too.
  for (const failAfter of [Infinity, 0, 2]) {
    atEachPoint(prepare, shape, failAfter, fail, (scene, errors) => {
      assert.deepEqual(errors.filter((error) => !(error instanceof AllocError)), [FAILURE]);
      scene.assertNothingLeaks();
    });
  }
});

testEach("a handle that is dropped meanwhile is not used again", [
  CALLS,
  SHAPES,
], (prepare, shape) => {
  const drop = ({ handles }) => handles.forEach((handle) => errorsOf(() => handle.drop()));
  atEachPoint(prepare, shape, Infinity, drop, (scene, errors) => {
    for (const { message } of errors) assertMentions(message, "consumed by drop()");
    scene.assertNothingLeaks();
  });
});

testEach("an arena that is reset meanwhile is left alone", [CALLS, SHAPES], (prepare, shape) => {
  atEachPoint(prepare, shape, Infinity, (scene) => scene.reset(), (scene, errors) => {
    for (const error of errors) {
      assert.ok(error instanceof OwnershipError, error);
      assertMentions(error.message, "by Bump.reset()");
    }
    scene.dropEverything();
  });
});
