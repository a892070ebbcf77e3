// What a `t.ref` takes: which types, from which memory, and which numbers.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { around, property } from "../support/property.ts";
import { target } from "../model/samples.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";

const { addressOf, Box, Bump, bytesOf, Heap, layoutOf, OwnershipError, read, Ref, replace, t } =
  lib;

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
  ], (wrappers) => {
    const key = "to";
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
      else {
        const trouble = `.${key}: it points to ${Referent.name}, and this is`;
        assertRefused(lend, TypeError, trouble, "To cast it");
      }
    }
  });
}

Deno.test("an address goes only where it means the same", () => {
  const [n, key] = [7, "to"];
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
      else assertRefused(lend, OwnershipError, `.${key}: `, "another memory");
      assert.equal(holder.read()[key], from === to ? source.address : before);
    }
  }
  const [[, dead], [, holder]] = [sources[0], holders[0]];
  dead.drop();
  assertRefused(() => holder.value[key] = dead, OwnershipError, "consumed by drop()");
  assertRefused(() => Box.new(t.ref(t.u8), dead, heap), OwnershipError, "consumed by drop()");
});

Deno.test("a value that could not be boxed is dropped with its pointer as it was", () => {
  const n = 7;
  const [allocator, seen] = [new lib.TracingAllocator(new Heap()), []];
  const number = Box.new(t.u32, n, allocator);
  const Link = t.resource(t.struct({ to: t.ref(t.u32) }), {
    drop: (it) => seen.push(read(it)),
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
], (n, other, target) => {
  const key = "to";
  const [Holder, heap] = [t.struct({ id: t.u8, [key]: t.ref(t.u8) }), new Heap({ target })];
  const holding = (to) => Box.new(Holder, { id: 0, [key]: to }, heap);
  const address = addressOn(target, n);
  for (const given of [n, BigInt(n)]) {
    const holder = holding(other);
    if (address === undefined) {
      const why = [`.${key}: ${n}`, `is no address on ${target}`];
      assertRefused(() => holder.value[key] = given, RangeError, ...why);
      continue;
    }
    assert.equal(holding(given).compare(holder), Math.sign(address - other));
    replace(holder, key, given);
    const found = [holder.read()[key], holder.toJSON()[key], holder.value[key]?.address ?? null];
    assert.deepEqual(found, Array(3).fill(address || null));
  }
  assert.deepEqual(Box.default(Holder, heap).read(), { id: 0, [key]: null });
});

Deno.test("a word too large for a number is refused as it is read or copied in", () => {
  const word = 2n ** 53n;
  const [T, bytes] = [t.ref(t.u8), BigUint64Array.of(word)];
  const ref = Ref.over(T, bytes);
  for (const use of [() => ref.value, () => ref.read(), () => Box.fromBytes(T, bytes)]) {
    assertRefused(use, RangeError, "read a t.ref", `0x${word.toString(16)} is too large`, "u64");
  }
});

Deno.test("data given to a pointer is told to go in a box, and junk is not", () => {
  const [name, junk] = ["Name", true];
  for (const data of ["text", [1], { n: 1 }]) {
    const T = t.ref(t.struct({ n: t.u32 }, { name }));
    const expected = `write *mut ${name}: expected a box, a view, a Ref, an address or null, got `;
    assertRefused(
      () => Box.new(T, data),
      TypeError,
      expected,
      ". A t.ref owns nothing",
      "in a box first",
    );
    assert.doesNotMatch(assertRefused(() => Box.new(T, junk), TypeError, expected).message, /\./);
    const pointer = Deno.UnsafePointer.create(8n);
    const wasm = new Heap({ target: "wasm32" });
    assertRefused(() => Box.new(T, pointer, wasm), TypeError, expected, "NativeAllocator");
    const wide = t.slice(T);
    assertRefused(
      () => t.ref(wide),
      TypeError,
      wide.name,
      "the first element",
      "the count",
      "asSlice()",
    );
  }
});

const User = t.struct({ name: t.ref(t.cstr), groups: t.ref(t.u32), count: t.usize });

Deno.test("a likely mistake with a C type names its remedy", () => {
  using user = Box.new(User, { name: null, groups: null, count: 0 });
  for (const data of ["root", new Uint8Array(2), { x: 1 }]) {
    assert.throws(() => user.value.name = data, /put the value in a box first/);
  }
  for (const lent of [user, user.value]) {
    assert.throws(() => Box.new(t.ptr, lent), /Pass addressOf\(\) of it/);
  }
  assert.throws(() => t.struct({ a: t.cstr }), /t.ref\(t.cstr\).*t.cstring.*t.chars\(n\)/);
  assert.throws(() => Box.new(t.chars(4), "RIFF"), /terminated: false/);
  assert.throws(() => Box.new(t.chars(4), "RIFFS"), /holds 3 and a NUL$/);
});

Deno.test("a wild t.ref is harmless until it is followed", () => {
  using user = Box.new(User, { name: 2 ** 40, groups: 2 ** 40 + 1, count: 0 });
  assert.deepEqual([user.value.name.address, user.value.groups.address], [2 ** 40, 2 ** 40 + 1]);
  Box.new(User, user.value).drop();
  assert.throws(() => user.value.name.value, /no NUL/);
  assert.throws(() => user.value.groups.value, RangeError);
  bytesOf(user).fill(255);
  assert.throws(() => user.read(), /0xffffffffffffffff is too large/);
});

Deno.test("asSlice on a C string names the call that reads text of a given length", () => {
  const heap = new Heap();
  using text = Box.new(t.str, "rootless", heap);
  // No NUL follows these, so measuring the string would fail first.
  const end = heap.memory.view.byteLength;
  heap.memory.bytes(end - 4, 4).set(new TextEncoder().encode("root"));
  for (const name of [text.address, end - 4]) {
    using user = Box.new(User, { name, groups: null, count: 4 }, heap);
    const { name: ref, count: length } = user.value;
    const remedy = "Ref.at(t.str, { address: ref.address, length }, allocator)";
    assertRefused(() => ref.asSlice(length), TypeError, "CStr", "asSlice()", remedy);
    assert.equal(Ref.at(t.str, { address: ref.address, length }, heap).value, "root");
  }
});

Deno.test("an address among borrowed bytes is read, and never followed", () => {
  const { value } = Ref.over(User, new BigUint64Array([8n, 8n, 1n]));
  assert.equal(value.groups.address, 8);
  assert.throws(() => value.groups.value, /points into some other memory/);
  assert.throws(() => value.name.value, /points into some other memory/);
  assert.deepEqual(read(value), { name: 8, groups: 8, count: 1 });
});

for (const target of ["native64", "wasm32"]) {
  Deno.test(`t.ref is one word, lends and follows: ${target}`, () => {
    const heap = new Heap({ target });
    assert.equal(layoutOf(User, target).size, target === "wasm32" ? 12 : 24);
    using name = Box.new(t.cstr, "root", heap);
    using groups = Box.new(t.slice(t.u32), [4, 27, 100], heap);
    using user = Box.new(User, { name, groups, count: 2 }, heap);
    assert.deepEqual([name.alive, user.value.name.value], [true, "root"]);
    assert.deepEqual(user.value.groups.asSlice(user.value.count).read(), [4, 27]);
    assert.deepEqual(user.read(), { name: name.address, groups: groups.address, count: 2 });
    user.value.groups = addressOf(groups, 2);
    assert.equal(user.value.groups.value, 100);
    using copy = Box.new(User, user.value, heap);
    assert.ok(copy.equals(user));
    user.value.name = null;
    assert.deepEqual([user.value.name, read(user.value).name], [null, null]);
    user.drop();
    assert.equal(groups.value.at(0), 4);
  });
}

Deno.test("a type can refer to itself, and to what cannot be cloned", () => {
  const File = t.resource(t.i32, { drop() {} });
  const Node = t.struct({ next: t.ref(t.lazy(() => Node)), file: t.ref(File) });
  using node = Box.new(Node, { next: null, file: null });
  node.value.next = node;
  assert.equal(node.clone().value.next.value.next.address, node.address);
});

Deno.test("advice about pointers also works in Node and Bun", () => {
  const Fields = t.struct({ typed: t.ref(t.u8), bare: t.ptr });
  const { value } = Ref.over(Fields, BigUint64Array.of(4096n, 0n));
  using box = Box.new(t.u8, 1);
  for (const field of ["typed", "bare"]) {
    for (const given of [new Uint8Array(1), box]) {
      assert.throws(
        () => value[field] = given,
        /address\(buffer\) in Node, or ptr\(buffer\) in Bun/,
      );
    }
  }
  for (const read of [() => value.typed.value, () => Ref.at(t.u8, 4096)]) {
    assert.throws(read, /koffi.view\(\).* in Node, or what toArrayBuffer\(\).* in Bun/);
  }
});
