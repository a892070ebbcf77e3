import assert from "node:assert/strict";
import fc from "fast-check";
import { layoutOf, offsetOf } from "../../mod.ts";
import { layout } from "../reference/layout.ts";
import { describe, FIELD_NAMES } from "../reference/types.ts";
import { parameters } from "../support/runs.ts";
import { Descriptors } from "../model/descriptors.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";

Deno.test("layoutOf and offsetOf match the interpreter on both targets", () => {
  const property = fc.property(typeArbitrary(), (type) => {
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
