// Bytes and JSON that users stored with version 0.1. Every later version must read them.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Box, Heap, t } from "../../mod.ts";

const Variants = { None: {}, Some: { small: t.u8, large: t.u32 } };
const Stored = t.struct({
  flag: t.bool,
  letter: t.char,
  word: t.isize,
  big: t.i128,
  float: t.f32,
  name: t.enum(["A", "B"]),
  c: t.enum(Variants),
  tight: t.enum(Variants, { repr: "u8" }),
  maybe: t.array(t.option(t.u16), 2),
  packed: t.struct({ a: t.u8, b: t.u16 }, { packed: 1 }),
  either: t.union({ byte: t.u8, short: t.u16 }),
});

const some = { tag: "Some", small: 1, large: 2 };
const VALUE = {
  flag: true,
  letter: "😀",
  word: -2,
  big: -3n,
  float: -Infinity,
  name: "B",
  c: some,
  tight: some,
  maybe: [null, 5],
  packed: { a: 6, b: 7 },
  either: { byte: 8, short: 264 },
};

const FROM_BIG = "fdffffffffffffffffffffffffffffff 000080ff 01000000 010000000100000002000000 " +
  "0101000002000000 0000000001000500 060700 00 0801 000000000000";
const BYTES = {
  native64: `01000000 00f60100 feffffffffffffff ${FROM_BIG}`,
  wasm32: `01000000 00f60100 feffffff00000000 ${FROM_BIG}`,
};

const JSON_TEXT =
  '{"flag":true,"letter":"😀","word":-2,"big":"-3","float":"-Infinity","name":"B",' +
  '"c":{"tag":"Some","small":1,"large":2},"tight":{"tag":"Some","small":1,"large":2},' +
  '"maybe":[null,5],"packed":{"a":6,"b":7},"either":{"byte":8,"short":264}}';

Deno.test("bytes and JSON stored by 0.1 open whole, and are written the same", () => {
  for (const [target, spaced] of Object.entries(BYTES)) {
    const heap = new Heap({ target });
    const hex = spaced.replaceAll(" ", "");
    const fromBytes = Box.fromBytes(Stored, Buffer.from(hex, "hex"), heap);
    const fromJson = Box.fromJSON(Stored, JSON.parse(JSON_TEXT), heap);
    assert.deepEqual([fromBytes.read(), fromJson.read()], [VALUE, VALUE]);
    assert.equal(Buffer.from(fromJson.toBytes()).toString("hex"), hex);
    assert.equal(JSON.stringify(fromBytes), JSON_TEXT);
  }
});
