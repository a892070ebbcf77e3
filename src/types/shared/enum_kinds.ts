import type { Codec, Parts, Viewer } from "../../codec/codec.ts";
import { CHECKED, type Kind, type Reader, type Writer } from "../../codec/kind.ts";
import { describe, type Path, writeError } from "../../codec/messages.ts";
import type { ShapeDetails } from "../../codec/shape.ts";
import type { Chain } from "../../fast/chain.ts";
import { type Code, quote } from "../../fast/code.ts";
import { emitVariantView, type RecordType } from "../../fast/record_view.ts";
import { cEnumLayout, primitiveEnumLayout } from "../../layout/repr.ts";
import type { Target } from "../../layout/target.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";
import { recordViewer } from "../../views/record_view.ts";
import type { Tagged } from "../../views/leases.ts";
import type { FieldList } from "./fields.ts";
import { checkRecord, emitRequireRecord, membersOfFields, recordKind } from "./record.ts";
import { type Scalar, scalarKind } from "./scalar.ts";
import { type Repr, Tag } from "./tag.ts";

export interface Declaration {
  readonly name: string;
  readonly repr: Repr;
  readonly names: readonly string[];
  readonly variants: readonly FieldList[];
  /** What stands for each variant in memory, unless they count from 0. */
  readonly values: readonly number[] | undefined;
}

/** An enum whose value is an object: a variant's fields, and its name as `tag`. */
export class VariantsKind implements Kind, Tagged {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight: number;
  readonly variants: readonly Parts[];
  readonly repr: Repr;
  readonly names: readonly string[];
  readonly tag: Tag;
  readonly tags: ReadonlyMap<unknown, number>;
  /** One for each variant. */
  readonly #kinds: readonly Kind[];

  constructor({ name, repr, names, variants, values }: Declaration, target: Target) {
    const tag = this.tag = new Tag(name, repr.tag, names.length, target, values);
    const layouts = variants.map((list) => list.layouts(target));
    const layout = (repr.isC ? cEnumLayout : primitiveEnumLayout)(tag, layouts);
    this.size = layout.size;
    this.align = layout.align;
    this.repr = repr;
    this.names = names;
    this.tags = new Map(names.map((name, index) => [name, index]));
    this.variants = variants.map((list, index) => {
      const positions = { offsets: layout.offsets[index], shifts: layout.shifts[index] };
      return list.parts(target, positions, names[index], tag.size);
    });
    this.#kinds = this.variants.map((parts) => recordKind(parts, layout));
    this.traits = this.#kinds.reduce((traits, record) => traits | record.traits, CHECKED);
    this.weight = this.#kinds.reduce((sum, { weight }) => sum + weight, 0);
  }

  tagAt(view: MemoryView, address: number): number {
    return this.tag.get(view, address);
  }

  shape(): ShapeDetails {
    const { tag: scalar, ...repr } = this.repr;
    const { size } = this.tag;
    return {
      form: "enum",
      repr,
      tag: { form: "scalar", scalar, name: scalar, size, align: size, plain: true },
      variants: this.variants.map((parts, index) => ({
        name: parts.label!,
        value: this.tag.valueFor(index),
        members: membersOfFields(parts),
      })),
    };
  }

  variantName(tag: number): string {
    return this.names[tag];
  }

  parts(memory: Region, address: number): Parts {
    return this.variants[this.tagAt(memory.view, address)];
  }

  /** As in Rust, variants are ordered by their values. */
  key(memory: Region, address: number): number {
    return this.tag.valueFor(this.tagAt(memory.view, address));
  }

  complain(name: unknown): string {
    const shown = this.names.slice(0, 20).map(quote).join(", ");
    return `${describe(name)} is not one of ${shown}${this.names.length > 20 ? ", …" : ""}`;
  }

  /** Returns the variant that has this name. */
  writeTag(writer: Writer, offset: number, name: unknown, path: Path): number {
    const tag = this.tags.get(name);
    const Failure = typeof name === "string" ? RangeError : TypeError;
    if (tag === undefined) throw writeError(path, Failure, this.complain(name));
    this.tag.set(writer.memory.view, offset, tag);
    return tag;
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    checkRecord(value, "an object with a tag", path);
    const tag = this.writeTag(writer, offset, value.tag, { parent: path, key: "tag" });
    this.#kinds[tag].write(writer, offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    return this.#kinds[this.tagAt(memory.view, address)].read(reader, memory, address);
  }

  blank(open: Set<Kind>): unknown {
    return this.#kinds[0].blank(open);
  }

  viewer(codec: Codec): Viewer {
    const viewers: Viewer[] = [];
    return (lease, address) => {
      const tag = this.tagAt(lease.view, address);
      return (viewers[tag] ??= recordViewer(this.#record(codec, tag)))(lease, address);
    };
  }

  emitView(code: Code, at: number, chain: Chain, codec: Codec): string {
    const records = new Map(
      this.variants.map((_, tag) => [this.tag.valueFor(tag), this.#record(codec, tag)]),
    );
    return emitVariantView(code, records, this.tag.emitLoad(code, at), at, chain);
  }

  #record(codec: Codec, tag: number): RecordType {
    const parts = this.variants[tag];
    const emitIsHere = (code: Code) =>
      `${this.tag.emitLoad(code, 0)} === ${this.tag.valueFor(tag)}`;
    return { codec, parts, variant: { of: this, tag, parts, emitIsHere } };
  }

  emitRead(code: Code, at: number): string {
    const cases = this.#kinds.map((record, tag) =>
      `${this.tag.emitGet(code, at)} === ${tag} ? ${record.emitRead!(code, at)} : `
    );
    // Reading the tag throws if it is none of these.
    return `(${cases.join("")}undefined)`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    emitRequireRecord(code, value);
    const tag = code.local("0");
    code.line(`switch (${value}.tag) {`);
    const cases = this.#kinds.map((record, index) => {
      code.line(`case ${quote(this.names[index])}: ${tag} = ${index};`);
      const stores = record.emitWrite!(code, value, at);
      code.line("break;");
      return `case ${index}: ${stores} break;`;
    });
    code.line("default: break fit; }");
    return `${this.tag.emitSet(code, at, tag)} switch (${tag}) { ${cases.join("\n")} }`;
  }
}

/** An enum without fields. It is a scalar, whose value is a variant's name. */
export function namesKind(enumeration: VariantsKind): Kind {
  const { names, tag, tags, repr } = enumeration;
  const values = names.map((_, variant) => tag.valueFor(variant));
  const toInteger = (name: string) => values[tags.get(name)!];
  const scalar: Scalar<string> = {
    size: tag.size,
    type: "string",
    zero: names[0],
    checked: true,
    fits: (name) => tags.has(name),
    complain: (name) => enumeration.complain(name),
    get: (view, address) => names[tag.get(view, address)],
    set: (view, address, name) => tag.set(view, address, tags.get(name)!),
    key: toInteger,
    integer: {
      // GCC and Clang make an enum unsigned unless one of its values is negative.
      signed: repr.text === "C" ? values.some((value) => value < 0) : repr.tag[0] === "i",
      all: names,
      to: toInteger,
      from: (value) => names[tag.variantOf(Number(value))],
    },
  };
  return {
    ...scalarKind(scalar, enumeration.shape()),
    write: (writer, offset, name, path) => enumeration.writeTag(writer, offset, name, path),
    parts: (memory, address) => enumeration.parts(memory, address),
    key: (memory, address) => enumeration.key(memory, address),
    emitRead: (code, at) => `${code.constant(names)}[${tag.emitGet(code, at)}]`,
    emitWrite(code, name, at) {
      const variant = code.local(`${code.constant(tags)}.get(${name})`);
      code.require(`${variant} !== undefined`);
      return tag.emitSet(code, at, variant);
    },
  };
}
