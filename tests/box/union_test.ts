import assert from "node:assert/strict";
import { Box, t } from "../../mod.ts";

Deno.test("an invalid tag in a union's field hides none of the bytes beside it", () => {
  const Either = t.union({ pair: t.struct({ maybe: t.option(t.u8), x: t.u8 }), byte: t.u8 });
  using seven = Box.fromBytes(Either, Uint8Array.of(2, 0, 7));
  using eight = Box.fromBytes(Either, Uint8Array.of(2, 0, 8));
  using copy = Box.new(Either, seven.read());
  assert.deepEqual([...seven.toBytes()], [2, 0, 7]);
  assert.deepEqual([copy.value.pair.x, seven.equals(eight)], [7, false]);
});

Deno.test("a union's JSON keeps every value, whichever fields hold a NaN", () => {
  const words = [0, 0x3f800000, 0x7fc00000, 0x7ff80000, 0xfff00001];
  const fields = Object.entries({ singles: t.array(t.f32, 4), doubles: t.array(t.f64, 2) });
  for (const order of [fields, fields.toReversed()]) {
    const Floats = t.union(Object.fromEntries(order));
    for (let choice = 0; choice < words.length ** 4; choice++) {
      const wordAt = (_, at) => words[Math.floor(choice / words.length ** at) % words.length];
      using box = Box.fromBytes(Floats, Uint32Array.from({ length: 4 }, wordAt));
      using copy = Box.fromJSON(Floats, JSON.parse(JSON.stringify(box)));
      assert.deepEqual(copy.read(), box.read());
    }
  }
});
