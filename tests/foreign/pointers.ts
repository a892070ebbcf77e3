// Each form in which a pointer, an address or a length crosses to native code and back.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, OwnershipError, Ref, t } from "../../mod.ts";
import * as ffi from "@evolvebox/core/ffi";
import { property } from "../support/property.ts";
import { countCalls, fieldName, oneOf, refuses } from "../views/support.ts";

const { fromPointer, intoPointer, NativeAllocator, pointerOf, refAt } = ffi;

const numberOf = (pointer) => Number(Deno.UnsafePointer.value(pointer));
const numbers = fc.array(fc.nat(0xffff), { minLength: 2, maxLength: 5 });
const text = fc.stringMatching(/^[a-z]{1,9}$/);

property("pointerOf takes a value, a part of one, or what a pointer field holds", 10, [
  numbers,
  fieldName,
], (numbers, key) => {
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
    refuses(() => pointerOf(...args), TypeError, "pointerOf(): expected a box or a view");
  }
});

property("a number that is no address becomes no pointer", 10, [
  fc.oneof(fc.integer({ max: -1 }), fc.nat().map((n) => n + 0.5), fc.bigInt(2n ** 53n, 2n ** 64n)),
], (wrong) => {
  refuses(() => pointerOf(wrong), RangeError, `pointerOf(): ${wrong}`, "is no address");
  refuses(() => refAt(t.u8, wrong), RangeError, `refAt(): ${wrong}`, "is no address");
});

property(
  "refAt takes a pointer or an address, and fromPointer only a pointer",
  8,
  [text],
  (text) => {
    using native = new NativeAllocator();
    const { pointer, length } = intoPointer(Box.new(t.cstr, text, native));
    const address = numberOf(pointer);
    for (const at of [pointer, address, BigInt(address)]) {
      const wides = [length, BigInt(length)].map((length) => ({ pointer: at, length }));
      for (const raw of [at, ...wides]) assert.equal(refAt(t.cstr, raw).value, text);
      assert.equal(refAt(t.str, { pointer: at, length: length - 1 }).value, text);
      refuses(() => refAt(t.str, at), TypeError, "refAt(): str needs { pointer, length }");
      refuses(() => refAt(t.u8, wides[0]), TypeError, "refAt(): u8 needs a pointer alone");
      if (at === pointer) continue;
      const why = ["this in fromPointer()", "expected a Deno.PointerValue", `type ${typeof at}`];
      refuses(() => fromPointer(t.cstr, at, native), TypeError, ...why);
    }
    refuses(() => refAt(t.cstr, text), TypeError, "this in refAt()", "type string");
    for (const raw of [{ address, length }, Ref.at(t.cstr, address, native)]) {
      const remedies = ["Ref.at() takes { address, length }", "pointerOf() takes a box"];
      refuses(() => refAt(t.cstr, raw), TypeError, "refAt(): expected a pointer", ...remedies);
    }

    using copy = refAt(t.cstr, pointer, native).clone();
    assert.equal(copy.allocator, native);
    assert.equal(countCalls(Deno, "dlopen", () => refAt(t.cstr, pointer).clone().drop()), 0);
    assert.equal(fromPointer(t.cstr, pointer, native).intoInner(), text);
  },
);

property(
  "memory that is not yet written goes out, and comes back filled",
  8,
  [numbers],
  (numbers) => {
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
  },
);

property("what native code could not own or reach is refused, and kept", 6, [
  fc.nat(255),
  oneOf("native64", "wasm32"),
], (n, target) => {
  using native = new NativeAllocator();
  using outer = Box.new(t.box(t.u8), n, native);
  using erased = Box.new(t.u8, n, native).intoAny();
  using pinned = Box.pin(t.u8, n, native);
  const pointer = pointerOf(pinned);
  for (const wrong of [pinned, n]) {
    refuses(() => intoPointer(wrong), TypeError, "intoPointer(): expected a Box, got ");
  }
  refuses(() => intoPointer(outer.value), OwnershipError, "intoPointer()", "borrowed");
  const calls = {
    intoPointer: () => intoPointer(erased),
    fromPointer: () => fromPointer(t.any, pointer, native),
    refAt: () => refAt(t.any, pointer),
  };
  for (const [name, call] of Object.entries(calls)) {
    refuses(call, TypeError, `${name}() for a dyn Any`, "only JavaScript knows");
  }
  assert.deepEqual([outer.read(), erased.alive, pinned.value], [n, true, n]);

  const heap = new Heap({ target });
  const notNative = (call, name) =>
    refuses(call, TypeError, `${name}(): this is not native memory`, "not pointers").message;
  assert.match(notNative(() => refAt(t.u8, pointer, heap), "refAt"), /Allocator, or call Ref\.at/);
  assert.match(
    notNative(() => fromPointer(t.u8, pointer, heap), "fromPointer"),
    /NativeAllocator$/,
  );
});
