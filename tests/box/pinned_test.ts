import assert from "node:assert/strict";
import { Box, Bump, Heap, replace, t } from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

Deno.test("a pinned value is dropped where it lies, before the new one is written", () => {
  const heap = new Heap();
  const seen = [];
  const Lock = t.resource(t.u32, {
    drop: (id) => seen.push([id, heap.memory.view.getUint32(address, true)]),
  });
  const pinned = Box.pin(t.struct({ lock: Lock }), { lock: 1 }, heap);
  const { address } = pinned;
  pinned.value = { lock: 2 };
  pinned.value.lock = 3;
  pinned.drop();
  assert.deepEqual(seen, [[1, 1], [2, 2], [3, 3]]);
});

Deno.test("that destructor cannot reach the half-dropped value through its box", () => {
  const { allocator, expectNoLeak } = trace();
  let inDestructor = () => {};
  const Hook = t.resource(t.u8, { drop: () => inDestructor() });
  const Pair = t.struct({ name: t.box(t.str), hook: Hook });
  const pinned = Box.pin(Pair, { name: "old", hook: 0 }, allocator);
  const view = pinned.value;
  const { name } = view;
  inDestructor = () => {
    for (const use of [() => pinned.read(), () => view.name, () => name.value]) {
      assertDead(use, "an assignment");
    }
    pinned[Symbol.dispose]();
    pinned.drop();
  };
  assertDead(
    () => pinned.value = { name: "new", hook: 1 },
    "an assignment, which is still running",
  );
  assert.equal(view.name.value, "new");
  inDestructor = () => {};
  pinned.drop();
  expectNoLeak();
});

Deno.test("that destructor may reset the arena", () => {
  const arena = new Bump();
  const pinned = Box.pin(t.resource(t.u8, { drop: () => arena.reset() }), 1, arena);
  pinned.value = 2;
  assertDead(() => pinned.value, "Bump.reset()");
});

Deno.test("nothing moves a value out of a pinned box", () => {
  const { allocator, Tracer, expect } = trace();
  const Holder = t.struct({ file: Tracer });
  const pinned = Box.new(Holder, { file: 1 }, allocator).intoPin().move();
  for (const way of ["intoInner", "take", "map", "replace", "intoRaw", "leak"]) {
    assert.ok(!(way in pinned));
  }
  assert.throws(() => replace(pinned.value, "file", 2), /pinned/);
  assert.throws(() => Box.new(t.box(Holder), pinned, allocator), /PinnedBox/);
  pinned.value.file = 2;
  pinned.drop();
  expect("A d1 d2 F");
});

Deno.test("in a box that is not pinned, that destructor finds the new value", () => {
  const seen = [];
  const Held = t.resource(t.u8, { drop: (old) => seen.push([old, box.value.held]) });
  const box = Box.new(t.struct({ held: Held }), { held: 1 });
  box.value.held = 2;
  box.value = { held: 3 };
  assert.deepEqual(seen, [[1, 2], [2, 3]]);
});
