// A Ref as a handle, and the addresses and bytes of whatever is in memory.
import assert from "node:assert/strict";
import * as lib from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";
import { SLICES } from "../views/support.ts";

const { addressOf, Box, Bump, bytesOf, Heap, OwnershipError, read, Ref, t } = lib;

const Point = t.struct({ x: t.i32, y: t.i32 }, { name: "Point" });
const REFS = {
  "Ref.at": (T, box) => Ref.at(T, box.address, box.allocator),
  "Ref.over": (T, box) => Ref.over(T, bytesOf(box)),
  "a t.ref": (T, box) => Box.new(t.ref(T), box, box.allocator).value,
};

for (const [way, borrow] of Object.entries(REFS)) {
  Deno.test(`a Ref owns nothing, and its end is its own: ${way}`, () => {
    const [name, key, n] = ["Name", "key", 2n ** 64n - 1n];
    const [T, heap, other] = [t.struct({ [key]: t.u64 }, { name }), new Heap(), new Heap()];
    const box = Box.new(T, { [key]: n }, heap);
    const ref = borrow(T, box);
    for (const lost of [key, "address", "read", "label", "0"]) {
      assertRefused(() => ref[lost] = n, TypeError, `"${lost}" on the Ref itself`, ".value");
    }
    assertRefused(() => ref.drop(), OwnershipError, `drop this ${name}`, "Dispose of it");
    assert.deepEqual([ref.constructor, read(ref)], [Ref, { [key]: n }]);
    assert.deepEqual(ref.toJSON(), { [key]: `${n}` });
    const home = way === "Ref.over" ? Box.new(t.u8, 0).allocator : heap;
    assert.ok(ref.clone().allocator === home && ref.clone(other).allocator === other);
    assertRefused(() => ref.clone(new Heap({ target: "wasm32" })), TypeError, "clone()");

    const [view, slice] = [ref.value, ref.asSlice(1)];
    const dispose = () => slice[Symbol.dispose]();
    assertRefused(() => slice.value.binarySearchBy(dispose), OwnershipError, "still using it");
    assert.equal(ref.alive, true);
    ref[Symbol.dispose]();
    ref[Symbol.dispose]();
    const uses = [
      () => view[key],
      () => ref.address,
      () => ref.drop(),
      () => addressOf(ref),
      () => ref.toJSON(),
    ];
    for (const use of uses) assertRefused(use, OwnershipError, name, "the disposal of its Ref");
    assert.deepEqual([slice.read(), box.read()], [[{ [key]: n }], { [key]: n }]);
  });
}

Deno.test("a Ref ends with its arena, and keeps that reason", () => {
  const n = 7;
  const arena = new Bump();
  const ref = Ref.at(t.u32, Box.new(t.u32, n, arena).address, arena);
  assert.equal(ref.value, n);
  arena.reset();
  ref[Symbol.dispose]();
  assertRefused(() => ref.value, OwnershipError, "Bump.reset()");
});

Deno.test("no elements lie anywhere, even where there is no memory", () => {
  const [far, length] = [8, 3];
  const wild = (T) => Box.new(t.ref(T), 2 ** 40 + far, new Heap()).value;
  assert.deepEqual(wild(t.u8).asSlice(0).read(), []);
  assert.equal(wild(t.struct({})).asSlice(length).value.length, length);
  assertRefused(() => wild(t.u8).asSlice(length + 1), RangeError, "outside the memory");
});

Deno.test("Ref.at tells a Deno pointer from an address, and asks for the allocator", () => {
  const bytes = [1, 2];
  const box = Box.new(t.slice(t.u8), bytes);
  const { address, allocator, value: { length } } = box;
  const at = (raw) => Ref.at(t.slice(t.u8), raw, allocator).read();
  const pointer = Deno.UnsafePointer.create(BigInt(address));
  for (const raw of [pointer, { pointer, length }]) {
    assertRefused(() => at(raw), TypeError, "Ref.at(): it takes an address", "refAt()");
  }
  for (const raw of [null, { length }]) {
    assertRefused(() => at(raw), TypeError, "what intoRaw() gives");
  }
  for (const raw of [{ address, length, pointer }, { __proto__: null, address, length }]) {
    assert.deepEqual(at(raw), bytes);
  }
  const remedies = ["Pass the allocator", "box.allocator", "refAt()"];
  assertRefused(() => Ref.at(t.u8, address), TypeError, "Ref.at()", ...remedies);
});

const resource = (T) => t.resource(T, { drop() {} });

Deno.test("a field has an address through any wrapper but an option", () => {
  const [first, second, flag] = ["first", "second", "flag"];
  for (const [wrappers, isErased] of [[0, false], [2, false], [1, true]]) {
    const Inner = t.struct({ [first]: t.u32, [second]: t.u16, [flag]: t.bits(t.u8, 1) });
    const value = { [first]: 1, [second]: 2, [flag]: 1 };
    const wrap = (T) => Array(wrappers).fill(resource).reduce((T, wrap) => wrap(T), T);
    const typed = Box.new(wrap(Inner), value);
    const box = isErased ? typed.intoAny() : typed;
    assert.equal(addressOf(box, second), box.address + 4);
    assertRefused(() => addressOf(box, flag), TypeError, `addressOf(): "${flag}" is a bitfield`);
    for (const [T, held] of [[t.option(Inner), value], [t.u32, 1], [t.string, ""]]) {
      const noField = ["addressOf()", T.name, `has no field "${second}"`];
      assertRefused(() => addressOf(Box.new(wrap(T), held), second), TypeError, ...noField);
    }
    const union = Box.new(t.union({ [first]: t.u8, [second]: t.u32 }), { [second]: 1 });
    assert.equal(addressOf(union.value, second), union.address);

    const moved = Box.new(resource(Inner), value).intoInner();
    const why = ["addressOf()", "moved out of its box", "Box.pin()", "until its destructor"];
    assertRefused(() => addressOf(moved.value, second), TypeError, ...why);
  }
});

Deno.test("read() gives back whatever is not in memory", () => {
  for (const value of [1, "text", null, undefined, { n: 1 }, [1]]) {
    assert.equal(read(value), value);
  }
});

Deno.test("only plain data lends its bytes, and only numbers a typed array", () => {
  const [name, numbers] = ["i16", [1, 2]];
  for (const holder of Object.keys(SLICES)) {
    const slice = (T, values) => SLICES[holder](T, values)[0];
    const elements = slice(t[name], numbers);
    const typed = elements.typedArray();
    assert.deepEqual([[...typed], bytesOf(elements).length], [numbers, typed.byteLength]);

    const Impostor = t.struct({ n: t[name] }, { name });
    const impostors = slice(Impostor, numbers.map((n) => ({ n })));
    assertRefused(
      () => impostors.typedArray(),
      TypeError,
      "typedArray()",
      `holds ${name}`,
      "bytesOf()",
    );
    assertRefused(
      () => bytesOf(slice(t.box(t[name]), numbers)),
      TypeError,
      "bytesOf()",
      "not plain data",
    );
    assertRefused(() => bytesOf(typed), TypeError, "bytesOf()", "expected a box or a view");

    // An empty window is its caller's own, so that giving it away harms no other.
    const empty = () => bytesOf(elements.subarray(0, 0));
    empty().buffer.transfer();
    assert.equal(empty().buffer.detached, false);
  }
});

Deno.test("Ref.at refuses an address that can hold no such value", () => {
  const heap = new Heap();
  assert.throws(() => Ref.at(Point, 16), /Pass the allocator, such as box.allocator/);
  assert.throws(() => Ref.at(Point, 0, heap), /Ref.at\(\): the address is null/);
  assert.throws(() => Ref.at(Point, 18, heap), /misaligned/);
  assert.throws(() => Ref.at(Point, 2 ** 30, heap), /outside the memory/);
  assert.throws(() => Ref.at(t.u8, 16, heap).asSlice(2 ** 30), /outside the memory/);
  assert.throws(() => Ref.at(t.u8, 16, heap).asSlice(-1), /not a whole number/);
});

Deno.test("addressOf refuses what has no address", () => {
  using point = Box.new(Point, { x: 1, y: 2 });
  assert.throws(() => addressOf(point.value, "z"), /Point has no field "z"/);
  assert.throws(() => addressOf({ x: 1 }), /expected a box or a view/);
  using owned = Box.new(t.resource(Point, { drop() {} }), point.value).intoInner();
  assert.throws(() => addressOf(owned.value), /moved out of its box/);
});
