import assert from "node:assert/strict";
import { Box, Bump, bytesOf, EvolveSlice, Heap, Ref, stages, t } from "../../mod.ts";
import { checksum } from "../../src/records/format/checksum.ts";
import { decode, encode } from "../../src/records/mod.ts";
import { opened, resealed, xxh32 } from "../reference/stored.ts";

const heap = () => new Heap();
const bytesFor = (type, value, allocator = heap()) => encode(Box.new(type, value, allocator));
const named = (fields, options = {}) => t.struct(fields, { name: "Row", ...options });

function patched(bytes, changes) {
  const copy = bytes.slice();
  for (const [at, byte] of Object.entries(changes)) copy[opened(bytes).start + Number(at)] = byte;
  return resealed(copy);
}

Deno.test("the checksum is XXH32", () => {
  const text = (words) => new TextEncoder().encode(words);
  // As libxxhash 0.8.1 gives them.
  assert.equal(checksum(text("")), 0x02cc5d05);
  assert.equal(checksum(text("abc")), 0x32d153ff);
  assert.equal(checksum(text("Nobody inspects the spammish repetition")), 0xe2293b2f);
  const long = Uint8Array.from({ length: 40_003 }, (_, at) => at * at >> 3).subarray(1);
  assert.equal(checksum(long), xxh32(long));
});

Deno.test("every handle and view of a value gives the same bytes", () => {
  const Row = named({ id: t.u16, at: t.f64 });
  const rows = [{ id: 1, at: 0.5 }, { id: 2, at: 1.5 }];
  using box = Box.new(t.slice(Row), rows);
  using slice = EvolveSlice.new(stages(Row, t.array(t.u8, 99)), rows, new Bump());
  const others = [box.value, slice, Ref.over(t.slice(Row), box.toBytes())];
  for (const other of others) assert.deepEqual(encode(other), encode(box));
  assert.deepEqual(opened(encode(box)).data, box.toBytes());
  assert.deepEqual(decode(Row, encode(box.value.at(1)), heap()).read(), rows[1]);
  assert.throws(() => encode(rows), /expected a box, a Vec or a view, got an array/);
  box.drop();
  assert.throws(() => encode(box), /consumed by drop/);
});

Deno.test("a value that has been moved out of its box is encoded with what it owns", () => {
  const Pet = t.struct({ name: t.string, toys: t.box(t.slice(t.cstring)) });
  const pet = { name: "Rex", toys: ["ball", "bone"] };
  let bytes;
  Box.new(t.resource(Pet, { drop: (view) => void (bytes = encode(view)) }), pet).intoInner().drop();
  assert.deepEqual(decode(Pet, bytes, heap()).read(), pet);
});

Deno.test("what means nothing in another process is refused, by its field", () => {
  const refused = {
    "t.ptr": t.ptr,
    "t.ref": t.ref(t.u8),
    "t.host": t.box(t.host()),
    "t.resource": t.resource(t.u8, { drop() {} }),
    "t.any": t.box(t.any),
    "union that holds a usize": t.union({ word: t.array(t.usize, 1), byte: t.u8 }),
  };
  for (const [name, type] of Object.entries(refused)) {
    const Row = named({
      id: t.u8,
      parts: t.box(t.slice(t.enum({ Some: { it: type } }))),
    });
    const reason = `Row.parts[].Some.it is a ${name}`;
    const says = (error) => error instanceof TypeError && error.message.includes(reason);
    assert.throws(() => bytesFor(Row, { id: 1, parts: [] }), says, name);
    assert.throws(() => decode(Row, bytesFor(t.u8, 1)), says, name);
  }
  assert.throws(() => bytesFor(named({ it: t.host() }), { it: 1 }), /Row.it is a t.host/);
  assert.throws(() => encode(Box.new(t.u8, 1, heap()).intoAny()), /is a t.any/);
  const endless = () => t.struct({ next: t.option(t.box(t.lazy(endless))) });
  assert.throws(() => bytesFor(endless(), { next: null }), /more than 10000 types/);
});

Deno.test("records that are decoded as one record get the remedy", () => {
  const Row = named({ id: t.u8 });
  const bytes = bytesFor(t.slice(Row), [{ id: 1 }]);
  assert.throws(() => decode(Row, bytes), /in this one. Many records decode as t.slice\(type\)$/);
  assert.throws(() => decode(t.u8, bytes), /in this one$/);
});

Deno.test("another type is refused with the first difference", () => {
  const pair = { id: t.u32, cents: t.u32 };
  const inside = (type) => named({ it: type });
  const Color = (...names) => inside(t.enum(names));
  const cases = [
    [named(pair), named({ cents: t.u32, id: t.u32 }), 'Field 1 of Row is "id"', '"cents"'],
    [named(pair), named({ id: t.u32 }), 'Field 2 of Row is "cents"', "absent"],
    [named({ id: t.u32 }), named(pair), "Field 2 of Row is absent", '"cents"'],
    [named(pair), named({ id: t.u64, euros: t.u32 }), "The type of Row.id is u32", "u64"],
    [Color("Red", "Green"), Color("Green", "Red"), 'Variant 1 of Row.it is "Red"', '"Green"'],
    [Color("Red"), Color("Red", "Blue"), "Variant 2 of Row.it is absent", '"Blue"'],
    [Color("Red"), inside(t.enum({ Red: 3 })), "The value of Row.it.Red is 0", "3"],
    [
      Color("A"),
      inside(t.enum({ A: {} })),
      "The variant Row.it.A is a bare name",
      "an object with a tag",
    ],
    [Color("A"), inside(t.enum(["A"], { repr: "u8" })), "The tag of Row.it is i32", "u8"],
    [inside(t.u16), inside(t.bigEndian(t.u16)), "The type of Row.it is u16", "bigEndian(u16)"],
    [
      inside(t.string),
      inside(t.option(t.string)),
      "The type of Row.it is string",
      "option(string)",
    ],
    [inside(t.chars(4)), inside(t.chars(5)), "The type of Row.it is chars(4)", "chars(5)"],
    [
      inside(t.bits(t.u8, 2)),
      inside(t.bits(t.u8, 3)),
      "The type of Row.it is bits(u8, 2)",
      "bits(u8, 3)",
    ],
    [
      inside(t.array(t.u8, 2)),
      inside(t.array(t.u8, 3)),
      "The type of Row.it is array(u8, 2)",
      "array(u8, 3)",
    ],
    [inside(t.array(t.u8, 2)), inside(t.array(t.i8, 2)), "The type of Row.it[] is u8", "i8"],
    [
      named({ a: t.u8, b: t.u32 }),
      named({ a: t.u8, b: t.u32 }, { packed: 1 }),
      "The offset of Row.b is 4",
      "1",
    ],
    [named(pair), named(pair, { align: 16 }), "The size of Row is 8", "16"],
    [t.slice(t.u8), named(pair), "The type of Row is slice(u8)", "struct Row"],
  ];
  for (const [stored, wanted, what, instead] of cases) {
    assert.throws(() => decode(wanted, encode(Box.default(stored, heap()))), {
      name: "TypeError",
      message:
        `Cannot decode ${wanted.name}: another type is stored. ${what} in the stored type, ` +
        `and ${instead} in this one`,
    });
  }
});

Deno.test("names of types, and spellings that move no byte, are no difference", () => {
  const Once = t.struct({ n: t.u32, next: t.option(t.box(t.lazy(() => Once))) }, { name: "A" });
  const link = (next) => t.struct({ n: t.u32, next: t.option(t.box(next)) }, { align: 8 });
  const Twice = link(link(t.lazy(() => Twice)));
  const list = { n: 1, next: { n: 2, next: { n: 3, next: null } } };
  assert.deepEqual(decode(Twice, bytesFor(Once, list), heap()).read(), list);
  assert.equal(decode(t.box(t.str), bytesFor(t.string, "é"), heap()).read(), "é");
  const evolving = decode(t.evolveBox(stages(t.u8, t.u64), 0), bytesFor(t.box(t.u8), 7), heap());
  assert.equal(evolving.intoInner().evolve(BigInt).value, 7n);
});

Deno.test("words change width between targets, and one that does not fit is named", () => {
  const Kind = t.enum({ Low: { s: t.string }, High: {} }, {
    repr: "isize",
    values: { Low: -5, High: 9 },
  });
  const Row = named({ a: t.bits(t.isize, 30), b: t.bits(t.u32, 7), kind: Kind, n: t.usize });
  const row = { a: -3, b: 100, kind: { tag: "Low", s: "x" }, n: 2 ** 32 - 1 };
  const small = new Heap({ target: "wasm32" });
  assert.deepEqual(bytesFor(Row, row, small), bytesFor(Row, row));
  assert.deepEqual(decode(Row, bytesFor(Row, row), small).read(), row);
  assert.throws(
    () => decode(t.slice(Row), bytesFor(t.slice(Row), [row, { ...row, n: 2 ** 32 }]), small),
    {
      name: "RangeError",
      message: "Cannot decode [Row]: at Row[1].n, 4294967296 is outside usize (0 to 4294967295)",
    },
  );
});

Deno.test("each kind of bad input says what is wrong with it", () => {
  const Row = named({ on: t.bool, name: t.string, tags: t.box(t.slice(t.cstring)) });
  const Rows = t.slice(Row);
  const row = { on: true, name: "ab", tags: ["c"] };
  const bytes = bytesFor(Rows, [row, row]);
  const cases = [
    [new Uint8Array(0), /cut short: 0 bytes cannot hold a header/],
    [new TextEncoder().encode('{"on":true}'), /do not start with "EVBX".*Box.fromBytes/],
    [bytes.subarray(0, 99), new RegExp(`cut short: there are 99 bytes.*says ${bytes.length}`)],
    [Uint8Array.of(...bytes, 10), /something follows its end/],
    [bytes.with(4, 2), /format version 2 is newer than this release reads \(1\). Upgrade/],
    [bytes.with(-9, 7), /checksum does not match/],
    [resealed(bytes.with(28, 0x5b)), /the description of its type is not valid/],
    [resealed(bytes.with(16, 200)), /takes 8000 bytes, and only 104 are left/],
    [patched(bytes, { 40: 2 }), /damaged: at Row\[1\].on, 2 is neither 0 nor 1$/],
    [patched(bytes, { 48: 0 }), /at Row\[1\].name, 0 stands where a pointer has 1$/],
    [patched(bytes, { 90: 0xff }), /at Row\[1\].name, its bytes are not UTF-8$/],
    [patched(bytes, { 102: 0 }), /at Row\[1\]…\[0\], its last byte, and no other, must be a NUL$/],
    [resealed(Uint8Array.of(...bytes, 0)), /1 bytes at the end belong to nothing/],
  ];
  for (const [bad, message] of cases) {
    assert.throws(() => decode(Rows, bad, heap()), { name: "RangeError", message });
  }
  assert.throws(() => decode(Rows, [...bytes]), /expected a Uint8Array, got an array/);
});

Deno.test("memory that holds no valid value is not encoded, since it could not be decoded", () => {
  using flags = Box.new(t.slice(named({ on: t.bool })), [{ on: true }, { on: true }]);
  bytesOf(flags)[1] = 9;
  assert.throws(() => encode(flags), /Cannot encode \[Row\]: at Row\[1\].on, 9 is neither/);
});

Deno.test("elements with no size cost no time, however many the bytes claim", () => {
  const claiming = (type) => resealed(bytesFor(t.slice(type), []).with(21, 1));
  assert.equal(decode(t.slice(t.unit), claiming(t.unit), heap()).value.length, 2 ** 40);
  const Empty = t.array(t.string, 0);
  assert.throws(() => decode(t.slice(Empty), claiming(Empty), heap()), /is past the most/);
});

Deno.test("bytes are taken from any buffer, at any offset, even the allocator's own", () => {
  const Texts = t.slice(t.string);
  const texts = Array.from({ length: 2000 }, (_, index) => `text ${index}`.repeat(index % 30));
  const bytes = bytesFor(Texts, texts);
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length + 3), 3);
  shared.set(bytes);
  const growing = heap();
  const own = bytesOf(Box.fromBytes(t.slice(t.u8), bytes, growing));
  for (
    const given of [own, bytes.buffer, shared, new Uint8Array(shared.buffer).slice().subarray(3)]
  ) {
    assert.deepEqual(decode(Texts, given, growing).read(), texts);
  }
});

Deno.test("depth costs no stack", () => {
  const List = t.struct({ next: t.option(t.box(t.lazy(() => List))) });
  let list = null;
  for (let count = 0; count < 50_000; count++) list = { next: list };
  using box = Box.new(List, list, heap());
  assert.ok(decode(List, encode(box), heap()).equals(box));
});
