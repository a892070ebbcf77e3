import assert from "node:assert/strict";
import { Box, Heap, t } from "../../mod.ts";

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

Deno.test("a union's JSON keeps the bytes that lie past a text's NUL", () => {
  const Either = t.union({ int: t.u32, text: t.chars(4) });
  using box = Box.new(Either, { int: 0x0102_0061 });
  using copy = Box.fromJSON(Either, JSON.parse(JSON.stringify(box)));
  assert.deepEqual(copy.read(), { int: 0x0102_0061, text: "a" });
});

Deno.test("a union's bytes do not cross targets because its fields' sizes happen to agree", () => {
  const record = { a: 1, b: 2, c: 3n };
  const Either = t.union({ record: t.struct({ a: t.usize, b: t.u32, c: t.u128 }), byte: t.u8 });
  const wasm = new Heap({ target: "wasm32" });
  using box = Box.new(Either, { record });
  assert.throws(() => Box.new(Either, box.read(), wasm), /one of the fields record, byte, got 2/);
  assert.deepEqual(Box.new(Either, { record: box.read().record }, wasm).read().record, record);
});
