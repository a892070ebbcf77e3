import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Box, Bump, Heap, t } from "../../mod.ts";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

async function survivors(refs) {
  await new Promise((resolve) => setTimeout(resolve));
  collect();
  return refs.map((ref) => ref.deref() !== undefined);
}

Deno.test("an allocator lets go of a host value after a drop, a move out or a reset", async () => {
  const [arena, boxes] = [new Bump(), []];
  const ends = [(box) => box.drop(), (box) => void box.intoInner(), () => arena.reset(), () => {}];
  const refs = ends.map((end) => {
    const value = {};
    boxes.push(Box.new(t.host(), value, arena));
    end(boxes.at(-1));
    return new WeakRef(value);
  });
  assert.deepEqual([await survivors(refs), boxes.length], [[false, false, false, true], 4]);
});

Deno.test("a type does not keep the heap that it was last boxed in", async () => {
  const use = (heap) => (Box.new(t.u8, 1, heap).drop(), new WeakRef(heap));
  assert.deepEqual(await survivors([use(new Heap())]), [false]);
});
