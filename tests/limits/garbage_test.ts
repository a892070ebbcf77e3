import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Box, Bump, Heap, t } from "../../mod.ts";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

Deno.test("an allocator lets go of a host value, and a type of the last heap that it used", async () => {
  const [arena, boxes] = [new Bump(), []];
  const ends = [(box) => box.drop(), (box) => void box.intoInner(), () => arena.reset(), () => {}];
  const values = ends.map((end) => {
    const value = {};
    boxes.push(Box.new(t.host(), value, arena));
    end(boxes.at(-1));
    return new WeakRef(value);
  });
  const use = (heap) => (Box.new(t.u8, 1, heap).drop(), new WeakRef(heap));
  const refs = [...values, use(new Heap())];
  await new Promise((resolve) => setTimeout(resolve));
  collect();
  const survivors = refs.map((ref) => ref.deref() !== undefined);
  assert.deepEqual([survivors, boxes.length], [[false, false, false, true, false], 4]);
});
