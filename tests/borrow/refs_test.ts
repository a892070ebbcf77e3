// A Ref as a handle, and the addresses and bytes of whatever is in memory.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { property } from "../support/property.ts";
import { distinct, fieldName, oneOf, refuses, SLICES, typeName } from "../views/support.ts";

const { addressOf, Box, Bump, bytesOf, Heap, OwnershipError, read, Ref, t } = lib;

const REFS = {
  "Ref.at": (T, box) => Ref.at(T, box.address, box.allocator),
  "Ref.over": (T, box) => Ref.over(T, bytesOf(box)),
  "a t.ref": (T, box) => Box.new(t.ref(T), box, box.allocator).value,
};

for (const [way, borrow] of Object.entries(REFS)) {
  property(`a Ref owns nothing, and its end is its own: ${way}`, 6, [
    typeName,
    fieldName,
    fc.bigInt(0n, 2n ** 64n - 1n),
  ], (name, key, n) => {
    const [T, heap, other] = [t.struct({ [key]: t.u64 }, { name }), new Heap(), new Heap()];
    const box = Box.new(T, { [key]: n }, heap);
    const ref = borrow(T, box);
    for (const lost of [key, "address", "read"]) {
      refuses(() => ref[lost] = n, TypeError, `"${lost}" on the Ref itself`, ".value");
    }
    refuses(() => ref.drop(), OwnershipError, `drop this ${name}`, "Dispose of it");
    assert.deepEqual([ref.constructor, read(ref)], [Ref, { [key]: n }]);
    assert.deepEqual(ref.toJSON(), { [key]: `${n}` });
    const home = way === "Ref.over" ? Box.new(t.u8, 0).allocator : heap;
    assert.ok(ref.clone().allocator === home && ref.clone(other).allocator === other);
    refuses(() => ref.clone(new Heap({ target: "wasm32" })), TypeError, "clone()");

    const [view, slice] = [ref.value, ref.asSlice(1)];
    const dispose = () => slice[Symbol.dispose]();
    refuses(() => slice.value.binarySearchBy(dispose), OwnershipError, "still using it");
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
    for (const use of uses) refuses(use, OwnershipError, name, "the disposal of its Ref");
    assert.deepEqual([slice.read(), box.read()], [[{ [key]: n }], { [key]: n }]);
  });
}

property("a Ref ends with its arena, and keeps that reason", 5, [fc.nat()], (n) => {
  const arena = new Bump();
  const ref = Ref.at(t.u32, Box.new(t.u32, n, arena).address, arena);
  assert.equal(ref.value, n);
  arena.reset();
  ref[Symbol.dispose]();
  refuses(() => ref.value, OwnershipError, "Bump.reset()");
});

property("no elements lie anywhere, even where there is no memory", 8, [fc.nat(), fc.nat(9)], (
  far,
  length,
) => {
  const wild = (T) => Box.new(t.ref(T), 2 ** 40 + far, new Heap()).value;
  assert.deepEqual(wild(t.u8).asSlice(0).read(), []);
  assert.equal(wild(t.struct({})).asSlice(length).value.length, length);
  refuses(() => wild(t.u8).asSlice(length + 1), RangeError, "outside the memory");
});

property("Ref.at tells a Deno pointer from an address, and asks for the allocator", 8, [
  fc.array(fc.nat(255), { minLength: 1 }),
], (bytes) => {
  const box = Box.new(t.slice(t.u8), bytes);
  const { address, allocator, value: { length } } = box;
  const at = (raw) => Ref.at(t.slice(t.u8), raw, allocator).read();
  const pointer = Deno.UnsafePointer.create(BigInt(address));
  for (const raw of [pointer, { pointer, length }]) {
    refuses(() => at(raw), TypeError, "Ref.at(): it takes an address", "refAt()");
  }
  for (const raw of [null, { length }]) refuses(() => at(raw), TypeError, "what intoRaw() gives");
  for (const raw of [{ address, length, pointer }, { __proto__: null, address, length }]) {
    assert.deepEqual(at(raw), bytes);
  }
  const remedies = ["Pass the allocator", "box.allocator", "refAt()"];
  refuses(() => Ref.at(t.u8, address), TypeError, "Ref.at()", ...remedies);
});

const resource = (T) => t.resource(T, { drop() {} });

property("a field has an address through any wrapper but an option", 20, [
  distinct(fieldName, 3),
  fc.nat(2),
  fc.boolean(),
], ([first, second, flag], wrappers, isErased) => {
  const Inner = t.struct({ [first]: t.u32, [second]: t.u16, [flag]: t.bits(t.u8, 1) });
  const value = { [first]: 1, [second]: 2, [flag]: 1 };
  const wrap = (T) => Array(wrappers).fill(resource).reduce((T, wrap) => wrap(T), T);
  const typed = Box.new(wrap(Inner), value);
  const box = isErased ? typed.intoAny() : typed;
  assert.equal(addressOf(box, second), box.address + 4);
  refuses(() => addressOf(box, flag), TypeError, `addressOf(): "${flag}" is a bitfield`);
  for (const [T, held] of [[t.option(Inner), value], [t.u32, 1], [t.string, ""]]) {
    const noField = ["addressOf()", T.name, `has no field "${second}"`];
    refuses(() => addressOf(Box.new(wrap(T), held), second), TypeError, ...noField);
  }
  const union = Box.new(t.union({ [first]: t.u8, [second]: t.u32 }), { [second]: 1 });
  assert.equal(addressOf(union.value, second), union.address);

  const moved = Box.new(resource(Inner), value).intoInner();
  const why = ["addressOf()", "moved out of its box", "Box.pin()", "until its destructor"];
  refuses(() => addressOf(moved.value, second), TypeError, ...why);
});

property("read() gives back whatever is not in memory", 10, [fc.anything()], (value) => {
  assert.equal(read(value), value);
});

property("only plain data lends its bytes, and only numbers a typed array", 14, [
  oneOf(...Object.keys(SLICES)),
  oneOf("u8", "i16", "u32", "f64"),
  fc.array(fc.nat(99), { maxLength: 3 }),
], (holder, name, numbers) => {
  const slice = (T, values) => SLICES[holder](T, values)[0];
  const elements = slice(t[name], numbers);
  const typed = elements.typedArray();
  assert.deepEqual([[...typed], bytesOf(elements).length], [numbers, typed.byteLength]);

  const Impostor = t.struct({ n: t[name] }, { name });
  const impostors = slice(Impostor, numbers.map((n) => ({ n })));
  refuses(() => impostors.typedArray(), TypeError, "typedArray()", `holds ${name}`, "bytesOf()");
  refuses(() => bytesOf(slice(t.box(t[name]), numbers)), TypeError, "bytesOf()", "not plain data");
  refuses(() => bytesOf(typed), TypeError, "bytesOf()", "expected a value in memory");

  // An empty window is its caller's own, so that giving it away harms no other.
  const empty = () => bytesOf(elements.subarray(0, 0));
  empty().buffer.transfer();
  assert.equal(empty().buffer.detached, false);
});
