// What a `t.ref` takes: which types, from which memory, and which numbers.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { around, property } from "../support/property.ts";
import { target } from "../model/samples.ts";
import { fieldName, oneOf, refuses, typeName } from "../views/support.ts";

const { Box, Bump, Heap, OwnershipError, Ref, replace, t, TracingAllocator } = lib;

/** The innermost types, each with a value. */
const LEAVES = {
  u8: [t.u8, 1],
  i8: [t.i8, 1],
  u16: [t.u16, 1],
  "a struct named u8": [t.struct({ n: t.u8 }, { name: "u8" }), { n: 1 }],
  chars: [t.chars(2), "a"],
  cstr: [t.cstr, "a"],
  str: [t.str, "a"],
};
const ALSO_STARTS_WITH = { chars: ["u8", "i8", "cstr"], cstr: ["u8", "i8"], str: ["u8", "i8"] };
/** Each wraps a type and its value. What is wrapped lies at the start of only some. */
const WRAPPERS = {
  array: ([T, value]) => [t.array(T, 2), [value, value]],
  resource: ([T, value]) => [t.resource(T, { drop() {} }), value],
  lazy: ([T, value]) => [t.lazy(() => T), value],
  slice: ([T, value]) => [t.slice(T), [value]],
  struct: ([T, value]) => [t.struct({ first: T }), { first: value }],
  box: ([T, value]) => [t.box(T), value],
};
const OPAQUE = ["struct", "box"];

for (const leaf of Object.keys(LEAVES)) {
  property(`a pointer takes what starts with its referent, as in C: ${leaf}`, 12, [
    fc.noBias(fc.array(oneOf(...Object.keys(WRAPPERS)), { maxLength: 2 })),
    fieldName,
  ], (wrappers, key) => {
    const applied = [];
    let [T, value] = LEAVES[leaf];
    for (const wrapper of wrappers) {
      if (!T.sized) break;
      [T, value] = WRAPPERS[wrapper]([T, value]);
      applied.push(wrapper);
    }
    using box = Box.new(T, value);
    const starts = applied.some((it) => OPAQUE.includes(it))
      ? []
      : [leaf, ...ALSO_STARTS_WITH[leaf] ?? []];
    for (const [name, [Referent]] of Object.entries(LEAVES).filter(([name]) => name !== "str")) {
      const lend = () => Box.new(t.struct({ [key]: t.ref(Referent) }), { [key]: box }).intoInner();
      if (starts.includes(name)) assert.deepEqual(lend(), { [key]: box.address });
      else refuses(lend, TypeError, `.${key}: it points to ${Referent.name}, and this is`);
    }
  });
}

property("an address goes only where it means the same", 6, [fc.nat(), fieldName], (n, key) => {
  const Holder = t.struct({ [key]: t.ref(t.u32) });
  const heap = new Heap();
  const inBytes = () => Ref.over(Holder, BigUint64Array.of(BigInt(n + 1)));
  /** Each source and each holder, by the memory in which its addresses count. */
  const sources = [
    ["heap", Box.new(t.u32, n, heap)],
    ["heap", Box.new(t.u32, n, new Bump({ parent: heap }))],
    ["another heap", Box.new(t.u32, n, new Heap())],
    ["none", Ref.over(t.u32, Uint32Array.of(n))],
    ["unknown", inBytes().value[key]],
  ];
  const holders = [["heap", Box.new(Holder, { [key]: null }, heap)], ["unknown", inBytes()]];
  for (const [from, source] of sources) {
    for (const [to, holder] of holders) {
      const before = holder.read()[key];
      const lend = () => holder.value[key] = source;
      if (from === to) lend();
      else refuses(lend, OwnershipError, `.${key}: `, "another memory");
      assert.equal(holder.read()[key], from === to ? source.address : before);
    }
  }
  const [[, dead], [, holder]] = [sources[0], holders[0]];
  dead.drop();
  refuses(() => holder.value[key] = dead, OwnershipError, "consumed by drop()");
  refuses(() => Box.new(t.ref(t.u8), dead, heap), OwnershipError, "consumed by drop()");
});

property("a value that could not be boxed is dropped with its pointer as it was", 5, [fc.nat()], (
  n,
) => {
  const [allocator, seen] = [new TracingAllocator(new Heap()), []];
  const number = Box.new(t.u32, n, allocator);
  const Link = t.resource(t.struct({ to: t.ref(t.u32) }), {
    drop: (it) => seen.push(lib.read(it)),
  });
  allocator.failAfter(0);
  assert.equal(Box.tryNew(Link, { to: number }, allocator).ok, false);
  assert.deepEqual(seen, [{ to: number.address }]);
});

const integer = fc.noBias(fc.oneof(
  around(0, -(2 ** 31), 2 ** 31, 2 ** 32, 2 ** 53 - 2),
  fc.maxSafeInteger(),
  fc.integer(),
));

function addressOn(target, n) {
  if (target === "native64") return n >= 0 ? n : undefined;
  return n >= -(2 ** 31) && n < 2 ** 32 ? Number(BigInt.asUintN(32, BigInt(n))) : undefined;
}

property("a pointer holds any address of its target, and compares as that number", 60, [
  integer,
  fc.nat(),
  target,
  fieldName,
], (n, other, target, key) => {
  const [Holder, heap] = [t.struct({ id: t.u8, [key]: t.ref(t.u8) }), new Heap({ target })];
  const holding = (to) => Box.new(Holder, { id: 0, [key]: to }, heap);
  const address = addressOn(target, n);
  for (const given of [n, BigInt(n)]) {
    const holder = holding(other);
    if (address === undefined) {
      const why = [`.${key}: ${n}`, `is no address on ${target}`];
      refuses(() => holder.value[key] = given, RangeError, ...why);
      continue;
    }
    assert.equal(holding(given).compare(holder), Math.sign(address - other));
    replace(holder, key, given);
    const found = [holder.read()[key], holder.toJSON()[key], holder.value[key]?.address ?? null];
    assert.deepEqual(found, Array(3).fill(address || null));
  }
  assert.deepEqual(Box.default(Holder, heap).read(), { id: 0, [key]: null });
});

property("a word too large for a number is refused as it is read or copied in", 10, [
  fc.bigInt(2n ** 53n, 2n ** 64n - 1n),
], (word) => {
  const [T, bytes] = [t.ref(t.u8), BigUint64Array.of(word)];
  const ref = Ref.over(T, bytes);
  for (const use of [() => ref.value, () => ref.read(), () => Box.fromBytes(T, bytes)]) {
    refuses(use, RangeError, "read a t.ref", `0x${word.toString(16)} is too large`, "u64");
  }
});

property("data given to a pointer is told to go in a box, and junk is not", 8, [
  typeName,
  fc.oneof(fc.string(), fc.array(fc.nat()), fc.record({ n: fc.nat() })),
  oneOf(true, undefined, () => 1),
], (name, data, junk) => {
  const T = t.ref(t.struct({ n: t.u32 }, { name }));
  const expected = `write *mut ${name}: expected a box, a view, a Ref, an address or null, got `;
  refuses(() => Box.new(T, data), TypeError, expected, ". A t.ref owns nothing", "in a box first");
  assert.doesNotMatch(refuses(() => Box.new(T, junk), TypeError, expected).message, /\./);
  const pointer = Deno.UnsafePointer.create(8n);
  const wasm = new Heap({ target: "wasm32" });
  refuses(() => Box.new(T, pointer, wasm), TypeError, expected, "NativeAllocator");
  const wide = t.slice(T);
  refuses(() => t.ref(wide), TypeError, wide.name, "the first element", "the count", "asSlice()");
});

property("a list of pointers to its own kind is walked by its views", 8, [
  fc.array(fc.nat()),
  target,
], (ids, target) => {
  const heap = new Heap({ target });
  const Node = t.struct({ id: t.u32, next: t.ref(t.lazy(() => Node)) });
  const head = ids.reduceRight((next, id) => Box.new(Node, { id, next }, heap), null);
  const found = [];
  for (let node = head; node !== null; node = node.value.next) found.push(node.value.id);
  assert.deepEqual(found, ids);
});
