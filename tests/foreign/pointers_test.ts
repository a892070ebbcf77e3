// Each form in which a pointer, an address or a length crosses to native code and back.
import assert from "node:assert/strict";
import { Box, Heap, OwnershipError, Ref, t } from "../../mod.ts";
import * as ffi from "@evolvebox/core/ffi";
import { assertRefused } from "../support/wording.ts";

const { fromPointer, intoPointer, NativeAllocator, pointerOf, refAt, structDescriptor } = ffi;

const numberOf = (pointer) => Number(Deno.UnsafePointer.value(pointer));
const numbers = [7, 0xffff, 300];

Deno.test("pointerOf takes a value, a part of one, or what a pointer field holds", () => {
  const key = "flags";
  using native = new NativeAllocator();
  using rows = Box.new(
    t.slice(t.struct({ id: t.u16, [key]: t.u16 })),
    numbers.map((id) => ({ id, [key]: 0 })),
    native,
  );
  const [{ address }, last] = [rows, numbers.length - 1];
  const parts = [pointerOf(rows, last), pointerOf(rows.value.at(last), key)];
  assert.deepEqual(parts.map(numberOf), [address + 4 * last, address + 4 * last + 2]);
  const wholes = [rows, rows.value, address, BigInt(address), rows];
  assert.deepEqual(wholes.map(pointerOf).map(numberOf), Array(5).fill(address));
  for (const nothing of [null, 0, 0n]) assert.equal(pointerOf(nothing), null);
  for (const args of [[null, key], [address, last], [key], [undefined]]) {
    assertRefused(() => pointerOf(...args), TypeError, "pointerOf(): expected a box or a view");
  }
});

Deno.test("refAt takes a pointer or an address, and fromPointer only a pointer", () => {
  const text = "hello";
  using native = new NativeAllocator();
  const { pointer, length } = intoPointer(Box.new(t.cstr, text, native));
  const address = numberOf(pointer);
  for (const at of [pointer, address, BigInt(address)]) {
    const wides = [length, BigInt(length)].map((length) => ({ pointer: at, length }));
    for (const raw of [at, ...wides]) assert.equal(refAt(t.cstr, raw).value, text);
    assert.equal(refAt(t.str, { pointer: at, length: length - 1 }).value, text);
    assertRefused(() => refAt(t.str, at), TypeError, "refAt(): str needs { pointer, length }");
    assertRefused(() => refAt(t.u8, wides[0]), TypeError, "refAt(): u8 needs a pointer alone");
    if (at === pointer) continue;
    const why = ["this in fromPointer()", "expected a Deno.PointerValue", `type ${typeof at}`];
    assertRefused(() => fromPointer(t.cstr, at, native), TypeError, ...why);
  }
  assertRefused(() => refAt(t.cstr, text), TypeError, "this in refAt()", "type string");
  for (const raw of [{ address, length }, Ref.at(t.cstr, address, native)]) {
    const remedies = ["Ref.at() takes { address, length }", "pointerOf() takes a box"];
    assertRefused(() => refAt(t.cstr, raw), TypeError, "refAt(): expected a pointer", ...remedies);
  }

  using copy = refAt(t.cstr, pointer, native).clone();
  assert.equal(copy.allocator, native);
  assert.equal(fromPointer(t.cstr, pointer, native).intoInner(), text);
});

Deno.test("memory that is not yet written goes out, and comes back filled", () => {
  using native = new NativeAllocator();
  const fill = (pointer, values) =>
    new Uint16Array(Deno.UnsafePointerView.getArrayBuffer(pointer, 2 * values.length)).set(
      values,
    );
  const one = intoPointer(Box.newUninit(t.u16, native));
  fill(one, numbers.slice(0, 1));
  assert.equal(fromPointer(t.u16, one, native).intoInner(), numbers[0]);
  const all = intoPointer(Box.newUninitSlice(t.u16, numbers.length, native));
  fill(all.pointer, numbers);
  assert.deepEqual(fromPointer(t.slice(t.u16), all, native).intoInner(), numbers);
});

Deno.test("what native code could not own or reach is refused, and kept", () => {
  const n = 7;
  using native = new NativeAllocator();
  using outer = Box.new(t.box(t.u8), n, native);
  using erased = Box.new(t.u8, n, native).intoAny();
  using pinned = Box.pin(t.u8, n, native);
  const pointer = pointerOf(pinned);
  for (const wrong of [pinned, n]) {
    assertRefused(() => intoPointer(wrong), TypeError, "intoPointer(): expected a Box, got ");
  }
  assertRefused(() => intoPointer(outer.value), OwnershipError, "intoPointer()", "borrowed");
  const calls = {
    intoPointer: () => intoPointer(erased),
    fromPointer: () => fromPointer(t.any, pointer, native),
    refAt: () => refAt(t.any, pointer),
  };
  for (const [name, call] of Object.entries(calls)) {
    assertRefused(call, TypeError, `${name}() for a dyn Any`, "only JavaScript knows");
  }
  assert.deepEqual([outer.read(), erased.alive, pinned.value], [n, true, n]);

  const heap = new Heap();
  const notNative = (call, name) =>
    assertRefused(call, TypeError, `${name}(): this is not native memory`, "not pointers").message;
  assert.match(notNative(() => refAt(t.u8, pointer, heap), "refAt"), /Allocator, or call Ref\.at/);
  assert.match(
    notNative(() => fromPointer(t.u8, pointer, heap), "fromPointer"),
    /NativeAllocator in Deno, .* in Node, .* in Bun$/,
  );
});

const User = t.struct({ name: t.ref(t.cstr), data: t.ptr });

Deno.test("a pointer field takes a Deno pointer, with no NativeAllocator made", () => {
  const Span = t.struct({ start: t.ptr, text: t.ref(t.cstr) });
  structDescriptor(Span);
  const pointer = Deno.UnsafePointer.create(0x7000_0000_1000n);
  using span = Box.new(Span, { start: pointer, text: pointer });
  assert.deepEqual(span.read(), { start: 0x7000_0000_1000, text: 0x7000_0000_1000 });
  const wasm = new Heap({ target: "wasm32" });
  assert.throws(() => Box.new(t.ptr, pointer, wasm), TypeError);
});

Deno.test("a t.ref is cloned between native allocators, and not between them and a heap", () => {
  using first = new NativeAllocator(), second = new NativeAllocator();
  for (const [from, to] of [[new Heap(), first], [first, new Heap()], [first, second]]) {
    using name = Box.new(t.cstr, "abc", from);
    using user = Box.new(User, { name, data: null }, from);
    if (to !== second) assert.throws(() => user.clone(to), /value.name: .* another memory/);
    else {
      using copy = user.clone(to);
      assert.equal(copy.value.name.value, "abc");
    }
  }
});

Deno.test("what a pointer field holds goes back to C, and can be looked at", () => {
  using allocator = new NativeAllocator();
  using name = Box.new(t.cstr, "abc", allocator);
  using user = Box.new(User, { name, data: name.address }, allocator);
  for (const held of [user.value.name, user.value.data, BigInt(user.value.data)]) {
    assert.equal(Deno.UnsafePointerView.getCString(pointerOf(held)), "abc");
  }
  assert.equal(refAt(t.cstr, user.value.data).value, "abc");
  assert.equal(refAt(t.str, { pointer: user.value.data, length: 2n }).value, "ab");
  user.value = { name: null, data: null };
  assert.deepEqual([pointerOf(user.value.name), pointerOf(user.value.data)], [null, null]);
  assert.throws(() => refAt(t.cstr, user.value.data), /the address is null/);
  for (const wrong of [-1, 1.5, 2n ** 64n - 1n]) {
    assert.throws(() => pointerOf(wrong), /is no address/);
    assert.throws(() => refAt(t.u8, wrong), /is no address/);
  }
  assert.throws(() => pointerOf(null, "name"), /a box or a view/);
  assert.throws(() => pointerOf(undefined), /a box or a view/);
  assert.throws(() => fromPointer(t.u8, name.address, allocator), /expected a Deno.PointerValue/);
});

Deno.test("(void *)-1 is refused with the types that hold it", () => {
  using allocator = new NativeAllocator();
  const failed = Deno.UnsafePointer.create(2n ** 64n - 1n);
  for (const type of [t.ptr, t.ref(t.u8)]) {
    assert.throws(() => Box.new(type, failed, allocator), /0xffffffffffffffff is too large.*isize/);
    const wasm = new Heap({ target: "wasm32" });
    assert.throws(() => Box.new(type, failed, wasm), /belongs in the memory of a NativeAllocator/);
  }
  using word = Box.new(t.isize, -1, allocator);
  assert.equal(Ref.at(t.u64, word.address, allocator).value, 2n ** 64n - 1n);
});
