import { define } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import type { Forms, Input, Output, Plain, ScalarType, SizedType, View } from "../codec/type.ts";
import { quote } from "../fast/code.ts";
import { namesKind, variantsKind } from "./shared/enum_kinds.ts";
import { FieldList, type Fields, orderedKeys } from "./shared/fields.ts";
import { checkOptions } from "./shared/options.ts";
import { isNumeric } from "./shared/primitives.ts";
import { type EnumRepr, parseRepr, Tag } from "./shared/tag.ts";
import type { StructType } from "./struct.ts";

/** The type of `t.enum` with fields. */
export interface EnumType<V> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    { [K in keyof V]: { readonly tag: K } & Input<StructType<V[K]>> }[keyof V],
    { [K in keyof V]: { tag: K } & Output<StructType<V[K]>> }[keyof V],
    { [K in keyof V]: { readonly tag: K } & View<StructType<V[K]>> }[keyof V],
    { [K in keyof V]: { tag: K } & Plain<StructType<V[K]>> }[keyof V]
  >;
}

/** Options for `t.enum`. */
export interface EnumOptions {
  /** Its name in messages and generated declarations. */
  readonly name?: string;
  /** What goes inside Rust's `#[repr(...)]`. The default is `"C"`. */
  readonly repr?: EnumRepr;
  /** The tag of each variant. The default counts from 0. */
  readonly values?: Readonly<Record<string, number | bigint>>;
}

function variantNames(list: readonly unknown[]): string[] {
  const names = new Set<string>();
  for (const name of list) {
    if (typeof name !== "string" || names.has(name)) {
      throw new TypeError(`Cannot use ${describe(name)} in t.enum: variants are distinct strings`);
    }
    names.add(name);
  }
  return [...names];
}

function valuesOf(names: readonly string[], given: unknown): number[] {
  for (const key of orderedKeys(given, "the values of t.enum")) {
    if (names.includes(key)) continue;
    throw new TypeError(`Cannot give ${quote(key)} a value in t.enum: there is no such variant`);
  }
  const owners = new Map<number, string>();
  for (const name of names) {
    const value: unknown = Reflect.get(given as object, name);
    const refuse = (Failure: ErrorConstructor, reason: string) =>
      new Failure(
        `Cannot use ${describe(value)} as the value of ${quote(name)} in t.enum: ${reason}`,
      );
    if (!isNumeric(value)) {
      throw refuse(TypeError, "every variant needs a number. With fields, use the option values");
    }
    const number = Number(value);
    if (!Number.isSafeInteger(number)) {
      throw refuse(RangeError, "it must be a whole number within ±(2^53 - 1)");
    }
    const owner = owners.get(number);
    if (owner !== undefined) {
      throw refuse(RangeError, `${owner} has it, and reading could give only one. Keep that one`);
    }
    owners.set(number, quote(name));
  }
  return [...owners.keys()];
}

function variantFields(name: string, fields: unknown): FieldList {
  const variant = `the variant ${quote(name)}`;
  const list = new FieldList(fields, `${variant} of t.enum`);
  if (!list.names.includes("tag")) return list;
  throw new TypeError(
    `Cannot use the field "tag" in ${variant}: it holds the name of the variant. Rename the field`,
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
 * An enum with values, as C declares one. Its value is a variant's name.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const Status = t.enum({ Ok: 0, Again: 11, Failed: -1 }, { repr: "i8" });
 * using status = Box.fromBytes(Status, Uint8Array.of(0xff));
 * assert.equal(status.value, "Failed");
 * ```
 */
function enumeration<V extends Readonly<Record<string, number | bigint>>>(
  variants: V,
  options?: Omit<EnumOptions, "values">,
): ScalarType<keyof V & string>;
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
  checkOptions(options, "t.enum", ["name", "repr", "values"]);
  const isList = Array.isArray(variants);
  const names = isList ? variantNames(variants) : orderedKeys(variants, "t.enum");
  if (names.length === 0) throw new TypeError("Cannot make a t.enum with no variant");
  const isValues = !isList && Object.values(variants).some(isNumeric);
  if (isValues && options.values !== undefined) {
    throw new TypeError(
      "Cannot use the option values in t.enum: these variants are values already",
    );
  }
  const isBare = isList || isValues;
  const given = isValues ? variants : options.values;
  const values = given === undefined ? undefined : valuesOf(names, given);
  const lists = names.map((name) => variantFields(name, isBare ? {} : Reflect.get(variants, name)));
  const name = options.name ?? `enum { ${names.join(", ")} }`;
  const repr = { name: options.name, ...parseRepr(options.repr ?? "C", values) };
  return define({
    form: "enum",
    children: lists.flatMap((list) => list.types),
    name: () => name,
    kind(target) {
      const tag = new Tag(name, repr.tag, names, target, values);
      const kind = variantsKind(tag, repr, lists, target);
      return isBare ? namesKind(tag, repr, kind) : kind;
    },
  });
}

export { enumeration as enum };
