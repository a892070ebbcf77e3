import assert from "node:assert/strict";
import { Box, Heap, layoutOf, offsetOf, stages, t } from "../../mod.ts";

const show = (type, target) => Object.values(layoutOf(type, target)).join("/");

Deno.test("layouts are rustc's on both targets", () => {
  const table = [
    [t.bool, "1/1"],
    [t.char, "4/4"],
    [t.unit, "0/1"],
    [t.u128, "16/16"],
    [t.usize, "8/8", "4/4"],
    [t.ptr, "8/8", "4/4"],
    [t.box(t.u8), "8/8", "4/4"],
    [t.option(t.box(t.u8)), "8/8", "4/4"],
    [t.evolveBox(stages(t.u8, t.u128), 0), "8/8", "4/4"],
    [t.box(t.slice(t.u8)), "16/8", "8/4"],
    [t.option(t.string), "16/8", "8/4"],
    [t.box(t.any), "16/8", "8/4"],
    [t.box(t.host()), "16/8", "8/4"],
    [t.union({ a: t.array(t.u8, 9), b: t.u64 }), "16/8"],
    [t.array(t.u64, 0), "0/8"],
    [t.struct({ a: t.u8 }, { align: 64 }), "64/64"],
    [t.enum(["A", "B"]), "4/4"],
    [t.enum(["A", "B"], { repr: "usize" }), "8/8", "4/4"],
    [stages(t.array(t.u8, 9), t.u64), "9/8"],
  ];
  for (const [type, native, wasm = native] of table) {
    assert.deepEqual([show(type), show(type, "wasm32")], [native, wasm], type.name);
  }
});

Deno.test("packed caps each field's alignment", () => {
  const place = (packed) => {
    const type = t.struct({ a: t.u8, b: t.u64, c: t.u8 }, { packed });
    return `${show(type)} at ${["a", "b", "c"].map((field) => offsetOf(type, field))}`;
  };
  assert.deepEqual([false, true, 2].map(place), [
    "24/8 at 0,8,16",
    "10/1 at 0,1,9",
    "12/2 at 0,2,10",
  ]);
});

Deno.test("an enum's fields lie where its repr puts them", () => {
  const nonZero = (repr, value) => {
    const type = t.enum({ C: {}, A: { x: t.u8 }, B: { x: t.u16, y: t.u64 } }, { repr });
    using box = Box.new(type, value);
    return [box.layout.size, ...[...box.toBytes().keys()].filter((at) => box.toBytes()[at] === 9)];
  };
  const [a, b] = [{ tag: "A", x: 9 }, { tag: "B", x: 9, y: 9n }];
  assert.deepEqual([nonZero("u8", a), nonZero("u8", b)], [[16, 1], [16, 2, 8]]);
  for (const repr of ["C", "C, u8"]) {
    assert.deepEqual([nonZero(repr, a), nonZero(repr, b)], [[24, 8], [24, 8, 16]]);
  }
});

Deno.test("a value lives in the allocator's bytes, and a wide pointer has its address first", () => {
  const heap = new Heap({ target: "wasm32" });
  using box = Box.new(t.struct({ id: t.u16, name: t.string }), { id: 1, name: "héllo" }, heap);
  const { view } = heap.memory;
  const [address, length] = [4, 8].map((at) => view.getUint32(box.address + at, true));
  assert.equal(new TextDecoder().decode(heap.memory.bytes(address, length)), "héllo");
  view.setUint16(box.address, 513, true);
  assert.equal(box.value.id, 513);
});

Deno.test("an impossible descriptor is refused, with its cause", () => {
  const Endless = t.struct({ again: t.lazy(() => Endless) });
  const Itself = t.lazy(() => Itself);
  const many = Array.from({ length: 129 }, (_, index) => `V${index}`);
  const refused = [
    [() => t.struct({}, { align: 3 }), /align: 3 .* power of two/],
    [() => t.struct({}, { packed: 0 }), /packed: 0/],
    [() => t.struct({}, { packed: 1, align: 2 }), /both packed and align/],
    [() => t.struct({ a: t.struct({}, { align: 8 }) }, { packed: 1 }), /holds one with align/],
    [() => t.struct({}, { alignment: 8 }), /option "alignment"/],
    [() => t.union({ a: t.struct({ b: t.box(t.u8) }) }), /only plain data/],
    [() => t.union({}), /no field/],
    [() => t.struct({ b: t.u8, 0: t.u8 }), /"0" .* move it to the front/],
    [() => t.enum({ B: {}, 1: {} }), /"1" .* move it to the front/],
    [() => t.struct({ __proto__: t.u8 }), /__proto__/],
    [() => t.struct({ ["__proto__"]: t.u8 }), /__proto__/],
    [() => t.struct({ [Symbol()]: t.u8 }), /symbol/],
    [() => t.struct({ a: "u8" }), /"u8" in the field "a" .* not a type/],
    [() => t.struct({ a: t.str }), /no size, so put it in t.box/],
    [() => t.enum([]), /no variant/],
    [() => t.enum({ A: t.u8 }), /expected an object of fields/],
    [() => t.enum(["A", "A"]), /distinct/],
    [() => t.enum({ A: { tag: t.u8 } }), /field "tag"/],
    [() => t.enum(["A"], { repr: "f32" }), /repr "f32"/],
    [() => t.enum(many, { repr: "i8" }), /129 variants/],
    [() => t.option(t.option(t.u8)), /option in an option/],
    [() => t.array(t.u8, -1), /length -1/],
    [() => t.array(t.u8, 1.5), /length 1.5/],
    [() => t.array(t.u64, 2 ** 52), /address space of native64/],
    [() => layoutOf(t.array(t.u8, 2 ** 31), "wasm32"), /address space of wasm32/],
    [() => layoutOf(Endless), /holds itself/],
    [() => layoutOf(Itself), /only itself/],
    [() => layoutOf(t.str), /no size/],
    [() => layoutOf(t.u8, "x86"), /target "x86"/],
    [() => offsetOf(t.struct({ a: t.u8 }), "b"), /no field "b"/],
    [() => t.resource(t.u8, {}), /expected a function/],
    [() => t.evolveBox(stages(t.u8), 1), /stage 1/],
    [() => stages(), /no type/],
  ];
  for (const [make, message] of refused) assert.throws(make, message);
});
