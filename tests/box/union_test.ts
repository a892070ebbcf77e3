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
  const words = [0x3f800000, 0x7fc00000, 0xfff00001];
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

Deno.test("a union keeps every byte through a move, a view and JSON", () => {
  const Bits = t.union({ int: t.u32, float: t.f32, flag: t.bool });
  using bits = Box.new(Bits, { int: 0xffff_ffff }).map(Bits, (value) => value);
  using viewed = Box.new(Bits, bits.value);
  using json = Box.fromJSON(Bits, JSON.parse(JSON.stringify(bits)));
  assert.deepEqual([bits, viewed, json].map((box) => box.value.int), Array(3).fill(0xffff_ffff));
  assert.throws(() => bits.read().flag, /255 is neither 0 nor 1/);
  bits.value.flag = true;
  assert.equal(bits.value.int, 0xffff_ff01);
  bits.value = { flag: true };
  assert.equal(bits.value.int, 1);
});

Deno.test("a union's field leaves its padding alone, and a nested union survives JSON", () => {
  const Inner = t.union({ byte: t.u8, letter: t.char });
  const Outer = t.union({ n: t.u32, maybe: t.option(t.u16), inner: Inner });
  using box = Box.new(Outer, { n: 0x1122_3344 });
  using json = Box.fromJSON(Outer, JSON.parse(JSON.stringify(box)));
  box.value.maybe = null;
  assert.deepEqual([box.value.n, json.value.n], [0x1122_3300, 0x1122_3344]);
});
