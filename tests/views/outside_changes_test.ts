// Views that are held while other code, such as Rust, rewrites the pointers that lead to them.
import assert from "node:assert/strict";
import { addressOf, Box, Heap, OwnershipError, t } from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";

const Point = t.struct({ x: t.u32 });
const Boat = t.struct({ trail: t.vec(Point), marks: t.box(t.slice(Point)) });
const POINTS = [{ x: 1 }, { x: 2 }];
const BOAT = { trail: POINTS, marks: POINTS };

/** Each gives the view of a boat that lies somewhere else. */
const PLACES = {
  "a box": (heap) => Box.new(Boat, BOAT, heap).value,
  "a Vec": (heap) => Box.new(t.slice(Boat), [BOAT, BOAT], heap).intoVec().at(1),
  "an array field": (heap) =>
    Box.new(t.struct({ all: t.array(Boat, 1) }), { all: [BOAT] }, heap).value.all.at(0),
  "a growable field": (heap) =>
    Box.new(t.struct({ all: t.vec(Boat) }), { all: [BOAT] }, heap).value.all.at(0),
  "an option in a slice": (heap) => Box.new(t.slice(t.option(Boat)), [BOAT], heap).value.at(0),
  "four nested Vecs": (heap) =>
    Box.new(t.vec(t.vec(t.vec(t.vec(Boat)))), [[[[BOAT]]]], heap).value.at(0).at(0).at(0).at(0),
};

const WAYS = [(points) => [points.at(0), points.at(1)], (points) => [...points]];

/** Calls `check` with a new boat, its heap, and a function that sets one word of a field. */
function onEachTarget(make, check) {
  for (const [target, word] of [["wasm32", 4], ["native64", 8]]) {
    for (const viewsOf of WAYS) {
      const heap = new Heap({ target });
      const boat = make(heap);
      const setWord = (field, index, value) =>
        heap.memory.view.setUint32(addressOf(boat, field) + index * word, value, true);
      const newBlock = () => Box.new(t.slice(t.u32), [7, 8], heap).intoRaw().address;
      check({ boat, viewsOf, setWord, newBlock });
    }
  }
}

for (const [where, make] of Object.entries(PLACES)) {
  Deno.test(`a Vec's elements end as soon as its block moves: in ${where}`, () => {
    onEachTarget(make, ({ boat, boat: { trail }, viewsOf, setWord, newBlock }) => {
      const views = viewsOf(trail);
      setWord("trail", 0, newBlock());
      for (const view of views) {
        assertRefused(() => view.x, OwnershipError, "a reallocation");
        assertRefused(() => view.x = 0, OwnershipError, "a reallocation");
      }
      assert.deepEqual([viewsOf(trail)[0].x, boat.trail.read()], [7, [{ x: 7 }, { x: 8 }]]);
    });
  });

  Deno.test(`only the elements past a Vec's new end are ended: in ${where}`, () => {
    onEachTarget(make, ({ boat, viewsOf, setWord }) => {
      const [first, second] = viewsOf(boat.trail);
      setWord("trail", 1, 1);
      assertRefused(() => second.x, OwnershipError, "has moved or gone");
      boat.trail.push({ x: 3 });
      assertRefused(() => second.x, OwnershipError, "has moved or gone");
      assert.deepEqual([first.x, boat.trail.at(1).x], [1, 3]);
    });
  });

  Deno.test(`a replaced slice ends its old elements, and none of its new: in ${where}`, () => {
    onEachTarget(make, ({ boat, viewsOf, setWord, newBlock }) => {
      const old = viewsOf(boat.marks.value);
      assert.deepEqual(boat.marks.read(), POINTS);
      setWord("marks", 0, newBlock());
      const [one, another] = [boat.marks, boat.marks];
      for (const view of old) assertRefused(() => view.x, OwnershipError, "a write from outside");
      assert.deepEqual(one.read(), [{ x: 7 }, { x: 8 }]);
      assert.deepEqual(another.read(), [{ x: 7 }, { x: 8 }]);
    });
  });
}

Deno.test("a Vec's elements end with the variant that holds it, though its words stay", () => {
  const State = t.enum({ Sunk: {}, Afloat: { trail: t.vec(Point) } });
  const heap = new Heap();
  const states = Box.new(t.slice(State), [{ tag: "Afloat", trail: POINTS }], heap);
  const views = WAYS.flatMap((viewsOf) => viewsOf(states.value.at(0).trail));
  heap.memory.view.setUint32(states.address, 0, true);
  for (const view of views) assertRefused(() => view.x, OwnershipError, "is now Sunk");
});

Deno.test("a step of a loop gives no element of a record that has taken its record's place", () => {
  using boats = Box.new(t.slice(Boat), [BOAT, { trail: [{ x: 9 }], marks: [] }]);
  const step = boats.value.at(0).trail.iter().next();
  boats.value.swap(0, 1);
  assertRefused(() => step.value.x, OwnershipError);
});

Deno.test("a change stops with an error if its callback lets other code change the Vec", () => {
  const changes = [
    (trail, meddle) => trail.extend(POINTS.values().map((point) => (meddle(), point))),
    (trail, meddle) => trail.retain(() => (meddle(), true)),
    (trail, meddle) => trail.push(Object.defineProperty({}, "x", { get: () => (meddle(), 3) })),
  ];
  for (const change of changes) {
    onEachTarget(PLACES["a Vec"], ({ boat, setWord, newBlock }) => {
      const meddle = () =>
        [newBlock(), 2, 2].forEach((word, index) => setWord("trail", index, word));
      assertRefused(() => change(boat.trail, meddle), OwnershipError, "other code changed it");
      assert.deepEqual(boat.trail.read(), [{ x: 7 }, { x: 8 }]);
    });
  }
});

Deno.test("a destructor cannot reach the elements of a field that retain() is closing up", () => {
  const seen = [];
  const Guard = t.resource(Point, {
    drop() {
      if (seen.length > 0) return;
      seen.push("ran");
      assertRefused(() => rows.at(0).guards.at(0).x, RangeError, "the length is 0");
    },
  });
  const rows = Box.new(t.slice(t.struct({ guards: t.vec(Guard) })), [{ guards: POINTS }]).intoVec();
  rows.at(0).guards.retain(({ x }) => x !== 1);
  assert.deepEqual([seen, rows.at(0).guards.at(0).x], [["ran"], 2]);
});
