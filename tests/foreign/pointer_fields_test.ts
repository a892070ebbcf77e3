import assert from "node:assert/strict";
import { Box, Heap, Ref, t } from "../../mod.ts";
import { fromPointer, NativeAllocator, pointerOf, refAt } from "@evolvebox/core/ffi";

const User = t.struct({ name: t.ref(t.cstr), data: t.ptr });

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

Deno.test("pointerOf as a callback of map does not take its index for an element's", () => {
  using allocator = new NativeAllocator();
  using box = Box.new(t.slice(t.u8), [1, 2], allocator);
  const addresses = [box, box].map(pointerOf).map((it) => Number(Deno.UnsafePointer.value(it)));
  assert.deepEqual(addresses, [box.address, box.address]);
});

Deno.test("refAt and Ref.at name each other", () => {
  using allocator = new NativeAllocator();
  using box = Box.new(t.u8, 1, allocator);
  const pointer = pointerOf(box);
  assert.throws(() => Ref.at(t.u8, pointer, allocator), /refAt\(\)/);
  assert.throws(() => Ref.at(t.str, { pointer, length: 1 }, allocator), /refAt\(\)/);
  assert.throws(() => refAt(t.u8, 16, new Heap()), /Ref.at\(\)/);
  assert.throws(() => refAt(t.str, { address: box.address, length: 1 }), /Ref.at\(\)/);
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
