import assert from "node:assert/strict";
import fc from "fast-check";
import { layoutOf, offsetOf } from "../../mod.ts";
import { layout } from "../reference/layout.ts";
import { describe, FIELD_NAMES } from "../reference/types.ts";
import { parameters } from "../support/runs.ts";
import { Descriptors } from "./descriptors.ts";
import { typeArbitrary } from "./type_arbitraries.ts";

Deno.test("layoutOf and offsetOf match the interpreter on both targets", () => {
  const property = fc.property(typeArbitrary(), (type) => {
    const descriptor = new Descriptors().of(type);
    for (const target of ["native64", "wasm32"]) {
      const { size, align, offsets } = layout(type, target);
      const label = `${describe(type)} on ${target}`;
      assert.deepEqual({ label, ...layoutOf(descriptor, target) }, { label, size, align });
      if (type.kind !== "struct") continue;
      const found = type.fields.map((_, index) => offsetOf(descriptor, FIELD_NAMES[index], target));
      assert.deepEqual({ label, offsets: found }, { label, offsets: offsets[0] });
    }
  });
  fc.assert(property, { ...parameters(2000), unbiased: true });
});
