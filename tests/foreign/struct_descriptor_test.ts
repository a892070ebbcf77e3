import assert from "node:assert/strict";
import { Box, Heap, t } from "../../mod.ts";
import { structDescriptor } from "@evolvebox/core/ffi";
import { C_LIBRARY } from "./c_library.ts";

Deno.test("a struct's descriptor follows its fields", () => {
  const Mixed = t.struct({
    flag: t.bool,
    letter: t.char,
    nothing: t.unit,
    inner: t.struct({ pair: t.array(t.i16, 2) }),
    colour: t.enum(["Red"], { repr: "u8" }),
    next: t.ref(t.u8),
    name: t.chars(2),
    port: t.bigEndian(t.i16),
    flags: t.struct({ on: t.bits(t.bool, 1), count: t.bits(t.u32, 20) }),
    maybe: t.option(t.f32),
  });
  assert.deepEqual(structDescriptor(Mixed).struct, [
    "bool",
    "u32",
    { struct: ["i16", "i16"] },
    "u8",
    "pointer",
    "u8",
    "u8",
    "u16",
    { struct: ["u32"] },
    { struct: ["u32", "f32"] },
  ]);
});

Deno.test("the C library returns a struct by value", () => {
  const Division = t.struct({ quotient: t.i64, remainder: t.i64 });
  const library = Deno.dlopen(C_LIBRARY, {
    lldiv: { parameters: ["i64", "i64"], result: structDescriptor(Division) },
  });
  const result = Box.fromBytes(Division, library.symbols.lldiv(-47n, 10n)).intoInner();
  library.close();
  assert.deepEqual(result, { quotient: -4n, remainder: -7n });
});

Deno.test("what Deno would lay out or pass otherwise is refused", () => {
  const Packed = t.struct({ a: t.u8, b: t.u32 }, { packed: true });
  const alignedNothing = t.array(t.u64, 0);
  for (
    const [type, message] of [
      [Packed, /packing or alignment/],
      [t.union({ packed: Packed }), /packing or alignment/],
      [t.struct({ a: t.u8 }, { align: 4 }), /packing or alignment/],
      [t.struct({ a: t.u8, b: alignedNothing }), /packing or alignment/],
      [t.enum({ A: { b: alignedNothing } }), /an empty field/],
      [t.struct({ a: t.u128 }), /aligned to more than 8/],
      [t.union({ single: t.f32, double: t.f64 }), /a union of f32 and f64/],
      [t.struct({}), /no bytes/],
      [t.struct({ a: t.array(t.u8, 2 ** 40) }), /over 65536 bytes/],
      [t.struct({ a: t.u8, b: t.aligned(t.u8, 4) }), /packing or alignment/],
      [t.ref(t.u8), /Declare it as "pointer"/],
      ...[t.string, t.cstring, t.option(t.box(t.u8)), t.resource(t.i32, { drop() {} }), t.host()]
        .map((owner) => [t.struct({ owner }), /cannot own a string or a box.*t.ref or t.ptr/]),
      [t.str, /no size/],
      [{ struct: [] }, /not a type/],
    ]
  ) assert.throws(() => structDescriptor(type), { name: "TypeError", message });
});

Deno.test("a pointer field takes a Deno pointer, with no NativeAllocator made", () => {
  const Span = t.struct({ start: t.ptr, text: t.ref(t.cstr) });
  structDescriptor(Span);
  const pointer = Deno.UnsafePointer.create(0x7000_0000_1000n);
  using span = Box.new(Span, { start: pointer, text: pointer });
  assert.deepEqual(span.read(), { start: 0x7000_0000_1000, text: 0x7000_0000_1000 });
  const wasm = new Heap({ target: "wasm32" });
  assert.throws(() => Box.new(t.ptr, pointer, wasm), TypeError);
});
