import assert from "node:assert/strict";
import fc from "fast-check";
import { layoutOf, offsetOf, stages, t } from "../../mod.ts";
import { Descriptors } from "../model/descriptors.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";
import { layout } from "../reference/layout.ts";
import { describe, FIELD_NAMES } from "../reference/types.ts";
import { parameters } from "../support/runs.ts";

Deno.test("layoutOf and offsetOf match the interpreter on both targets", () => {
  const property = fc.property(typeArbitrary({ growable: true }), (type) => {
    const descriptor = new Descriptors().of(type);
    for (const target of ["native64", "wasm32"]) {
      const { size, align, offsets } = layout(type, target);
      const label = `${describe(type)} on ${target}`;
      assert.deepEqual({ label, ...layoutOf(descriptor, target) }, { label, size, align });
      if (type.kind !== "struct") continue;
      // A bitfield has no offset in bytes. Where its bits lie is up to the models.
      const whole = type.fields.flatMap(({ width }, index) => width ? [] : [index]);
      const found = whole.map((index) => offsetOf(descriptor, FIELD_NAMES[index], target));
      assert.deepEqual([label, found], [label, whole.map((index) => offsets[0][index])]);
    }
  });
  fc.assert(property, { ...parameters(2000), unbiased: true });
});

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
