import assert from "node:assert/strict";
import { Box, Heap, t, TracingAllocator } from "../../mod.ts";

Deno.test("the default of an array is not built element by element", () => {
  // A loop over these would never end.
  using units = Box.default(t.struct({ name: t.string, units: t.array(t.unit, 2 ** 50) }));
  assert.equal(units.value.units.length, 2 ** 50);
});

Deno.test("the default of plain structs is not built field by field", () => {
  let Pairs = t.struct({});
  for (let depth = 0; depth < 40; depth++) Pairs = t.struct({ a: Pairs, b: Pairs });
  using pairs = Box.default(Pairs);
  assert.throws(() => pairs.read(), /over 100000000 values/);
});

Deno.test("a default clears a block that was in use", () => {
  const [heap, Bytes] = [new Heap(), t.array(t.u8, 300)];
  Box.new(Bytes, new Uint8Array(300).fill(7), heap).drop();
  assert.deepEqual(Box.default(Bytes, heap).toBytes(), new Uint8Array(300));
});

Deno.test("each element gets a default that is not zeros, or a block of its own", () => {
  const Level = t.enum({ Low: {}, High: {} }, { repr: "u8", values: { Low: 3, High: 9 } });
  assert.deepEqual([...Box.default(t.array(Level, 5)).toBytes()], [3, 3, 3, 3, 3]);
  const allocator = new TracingAllocator(new Heap());
  using boxes = Box.default(t.array(t.box(t.u32), 3), allocator);
  assert.deepEqual([boxes.read(), allocator.live.length], [[0, 0, 0], 4]);
});
