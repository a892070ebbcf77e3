import { type Code, quote } from "../codec/code.ts";
import { type Codec, Parts, traitsOf, type Viewer, weightOf } from "../codec/codec.ts";
import { define } from "../codec/descriptor.ts";
import { CHECKED, type Kind, type Reader, type Writer } from "../codec/kind.ts";
import { describe, isRecord, misfit, type Path, wrongType } from "../codec/misfit.ts";
import { type ShapeDetails, shapesOfParts } from "../codec/shape.ts";
import type { Forms, Input, Output, Plain, ScalarType, SizedType, View } from "../codec/type.ts";
import { cEnumLayout, primitiveEnumLayout } from "../layout/repr.ts";
import type { Target } from "../layout/target.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { recordViewer } from "../views/record_view.ts";
import { type Tagged, VariantLease } from "../views/variant_lease.ts";
import type { Fields } from "./shared/fields.ts";
import * as fields from "./shared/fields.ts";
import { type EnumRepr, parseRepr, type Repr, Tag } from "./shared/tag.ts";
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
}

interface Declaration {
  readonly name: string;
  readonly givenName: string | undefined;
  readonly repr: Repr;
  readonly names: readonly string[];
  readonly variants: readonly fields.FieldList[];
}

/** What enums with and without fields share. */
abstract class EnumKind implements Tagged {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly repr: Repr;
  readonly variants: readonly Parts[];
  protected readonly names: readonly string[];
  protected readonly tag: Tag;
  protected readonly tags: ReadonlyMap<unknown, number>;
  readonly #givenName: string | undefined;

  constructor({ name, givenName, repr, names, variants }: Declaration, target: Target) {
    const tag = this.tag = new Tag(name, repr.tag, names.length, target);
    const codecs = variants.map((list) => fields.codecsOf(list, target));
    const { size, align, offsets } = (repr.isC ? cEnumLayout : primitiveEnumLayout)(tag, codecs);
    this.size = size;
    this.align = align;
    this.repr = repr;
    this.#givenName = givenName;
    this.names = names;
    this.tags = new Map(names.map((name, index) => [name, index]));
    this.variants = variants.map((list, index) => {
      const options = { names: list.names, label: names[index], tagSize: tag.size };
      return new Parts("record", codecs[index], offsets[index], options);
    });
    this.traits = this.variants.reduce(
      (traits, parts) => traits | traitsOf(parts.codecs) | fields.paddingTrait(size, parts),
      CHECKED,
    );
  }

  tagAt(view: MemoryView, address: number): number {
    return this.tag.get(view, address);
  }

  shape(): ShapeDetails {
    const { tag: scalar, isC, text } = this.repr;
    const { size } = this.tag;
    return {
      form: "enum",
      repr: { name: this.#givenName, isC, text },
      tag: { form: "scalar", scalar, name: scalar, size, align: size, plain: true },
      variants: this.variants.map((parts) => ({
        name: parts.label!,
        members: shapesOfParts(parts),
      })),
    };
  }

  variantName(tag: number): string {
    return this.names[tag];
  }

  parts(memory: Region, address: number): Parts {
    return this.variants[this.key(memory, address)];
  }

  key(memory: Region, address: number): number {
    return this.tag.get(memory.view, address);
  }

  protected writeTag(writer: Writer, offset: number, name: unknown, path: Path): Parts {
    const tag = this.tags.get(name);
    if (tag === undefined) {
      const shown = this.names.slice(0, 20).map(quote).join(", ");
      const reason = `${describe(name)} is not one of ${shown}${
        this.names.length > 20 ? ", …" : ""
      }`;
      throw misfit(path, typeof name === "string" ? RangeError : TypeError, reason);
    }
    this.tag.set(writer.memory.view, offset, tag);
    return this.variants[tag];
  }
}

class NamesKind extends EnumKind implements Kind {
  readonly weight = 1;

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    this.writeTag(writer, offset, value, path);
  }

  read(_reader: Reader, memory: Region, address: number): string {
    return this.names[this.key(memory, address)];
  }

  blank(): string {
    return this.names[0];
  }

  emitRead(code: Code, at: number): string {
    return `${code.constant(this.names)}[${this.tag.emitGet(code, at)}]`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    const tag = code.local(`${code.constant(this.tags)}.get(${value})`);
    code.require(`${tag} !== undefined`);
    return this.tag.emitSet(code, at, tag);
  }
}

class VariantsKind extends EnumKind implements Kind {
  readonly weight = this.variants.reduce((sum, { codecs }) => sum + weightOf(codecs), 0);

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    if (!isRecord(value)) throw wrongType(path, "an object with a tag", value);
    const parts = this.writeTag(writer, offset, value.tag, { parent: path, key: "tag" });
    fields.writeFields(writer, parts, offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    const parts = this.parts(memory, address);
    return fields.readFields(reader, parts, memory, address, { tag: parts.label });
  }

  blank(open: Set<Kind>): unknown {
    return { tag: this.names[0], ...fields.blankFields(this.variants[0], open) };
  }

  viewer(codec: Codec): Viewer {
    const viewers: Viewer[] = [];
    return (lease, address) => {
      const tag = this.tag.get(lease.view, address);
      const viewer = viewers[tag] ??= recordViewer(codec, this.variants[tag], this.names[tag]);
      return viewer(new VariantLease(lease, this, address, tag), address);
    };
  }

  emitRead(code: Code, at: number): string {
    const cases = this.variants.map((parts, tag) => {
      const entries = [`tag: ${quote(parts.label!)}`, ...fields.emitReadFields(code, parts, at)];
      return `${this.tag.emitGet(code, at)} === ${tag} ? { ${entries.join(", ")} } : `;
    });
    // Reading the tag throws if it is none of these.
    return `(${cases.join("")}undefined)`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    fields.emitRequireRecord(code, value);
    const tag = code.local("0");
    code.line(`switch (${value}.tag) {`);
    const cases = this.variants.map((parts, index) => {
      code.line(`case ${quote(parts.label!)}: ${tag} = ${index};`);
      const stores = fields.emitWriteFields(code, parts, value, at);
      code.line("break;");
      return `case ${index}: ${stores} break;`;
    });
    code.line("default: break fit; }");
    return `${this.tag.emitSet(code, at, tag)} switch (${tag}) { ${cases.join("\n")} }`;
  }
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
  const repr = parseRepr(options.repr ?? "C");
  const declaration = { name, givenName: options.name, repr, names, variants: lists };
  return define({
    form: "enum",
    children: lists.flatMap((list) => list.types),
    name: () => name,
    kind: (target) => new (isBare ? NamesKind : VariantsKind)(declaration, target),
  });
}

export { enumeration as enum };
