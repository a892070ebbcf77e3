import { define } from "../descriptor.ts";
import { quote } from "../generate/code.ts";
import { describe } from "../misfit.ts";
import type { EnumType, Fields, ScalarType } from "../type.ts";
import * as fields from "../kinds/fields.ts";
import { parseRepr } from "../kinds/tag.ts";
import { type EnumOptions, NamesKind, VariantsKind } from "../kinds/enum.ts";

function variantNames(list: readonly unknown[]): string[] {
  const names = new Set<string>();
  for (const name of list) {
    if (typeof name === "string" && !names.has(name)) names.add(name);
    else {throw new TypeError(
        `Cannot use ${describe(name)} in t.enum: variants are distinct strings`,
      );}
  }
  return [...names];
}

function variantFields(variants: object, name: string): fields.FieldList {
  const list = fields.fieldList(
    Reflect.get(variants, name),
    `the variant ${quote(name)} of t.enum`,
  );
  if (!list.names.includes("tag")) return list;
  throw new TypeError(
    `Cannot use the field "tag" in the variant ${quote(name)}: it holds the name`,
  );
}

/**
 * An enum without fields. Its value is a variant's name, and its tags count from 0.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using light = Box.new(t.enum(["Red", "Green"], { repr: "u8" }), "Green");
 * assert.deepEqual([...light.toBytes()], [1]);
 * ```
 */
function enumeration<const N extends readonly string[]>(
  variants: N,
  options?: EnumOptions,
): ScalarType<N[number]>;
/**
 * An enum with fields. Its value is the variant's fields, with the variant's name as `tag`.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const Shape = t.enum({ Circle: { radius: t.f32 }, Empty: {} });
 * using shape = Box.new(Shape, { tag: "Circle", radius: 2 });
 * const view = shape.value;
 * assert.equal(view.tag === "Circle" && view.radius, 2);
 * ```
 */
function enumeration<V extends Readonly<Record<string, Fields>>>(
  variants: V,
  options?: EnumOptions,
): EnumType<V>;
function enumeration(variants: object, options: EnumOptions = {}): ScalarType<unknown> {
  fields.checkOptions(options, "t.enum", ["name", "repr"]);
  const isBare = Array.isArray(variants);
  const names = isBare ? variantNames(variants) : fields.orderedKeys(variants, "t.enum");
  if (names.length === 0) throw new TypeError("Cannot make a t.enum with no variant");
  const lists = names.map((name) =>
    isBare ? { names: [], types: [] } : variantFields(variants, name)
  );
  const name = options.name ?? `enum { ${names.join(", ")} }`;
  const declaration = { name, repr: parseRepr(options.repr ?? "C"), names, variants: lists };
  return define({
    form: "enum",
    children: lists.flatMap((list) => list.types),
    name: () => name,
    kind: (target) => new (isBare ? NamesKind : VariantsKind)(declaration, target),
  });
}

export { enumeration as enum };
