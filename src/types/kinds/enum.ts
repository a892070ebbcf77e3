import { cEnumLayout, primitiveEnumLayout } from "../../layout/repr.ts";
import type { Target } from "../../layout/target.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";
import type { Codec } from "../codec.ts";
import type { Draft } from "../draft.ts";
import { type Code, quote } from "../generate/code.ts";
import { CHECKED, type Kind, Parts, traitsOf, type Viewer, weightOf } from "../kind.ts";
import { describe, isRecord, misfit, type Path, wrongType } from "../misfit.ts";
import type { Reader } from "../reader.ts";
import { recordViewer } from "../record_view.ts";
import { type Tagged, VariantGuard } from "../views.ts";
import * as fields from "./fields.ts";
import { type EnumRepr, type Repr, Tag } from "./tag.ts";

/** Options for `t.enum`. */
export interface EnumOptions {
  /** Its name in messages and generated declarations. */
  readonly name?: string;
  /** What goes inside Rust's `#[repr(...)]`. The default is `"C"`. */
  readonly repr?: EnumRepr;
}

interface Declaration {
  readonly name: string;
  readonly repr: Repr;
  readonly names: readonly string[];
  readonly variants: readonly fields.FieldList[];
}

/** What enums with and without fields share. */
export abstract class EnumKind implements Tagged {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly repr: Repr;
  readonly variants: readonly Parts[];
  protected readonly names: readonly string[];
  protected readonly tag: Tag;
  protected readonly tags: ReadonlyMap<unknown, number>;

  constructor({ name, repr, names, variants }: Declaration, target: Target) {
    const tag = this.tag = new Tag(name, repr.tag, names.length, target);
    const codecs = variants.map((list) => fields.codecsOf(list, target));
    const { size, align, offsets } = (repr.isC ? cEnumLayout : primitiveEnumLayout)(tag, codecs);
    this.size = size;
    this.align = align;
    this.repr = repr;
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

  variantName(tag: number): string {
    return this.names[tag];
  }

  parts(memory: Region, address: number): Parts {
    return this.variants[this.key(memory, address)];
  }

  key(memory: Region, address: number): number {
    return this.tag.get(memory.view, address);
  }

  protected writeTag(draft: Draft, offset: number, name: unknown, path: Path): Parts {
    const tag = this.tags.get(name);
    if (tag === undefined) {
      const shown = this.names.slice(0, 20).map(quote).join(", ");
      const reason = `${describe(name)} is not one of ${shown}${
        this.names.length > 20 ? ", …" : ""
      }`;
      throw misfit(path, typeof name === "string" ? RangeError : TypeError, reason);
    }
    this.tag.set(draft.memory.view, offset, tag);
    return this.variants[tag];
  }
}

export class NamesKind extends EnumKind implements Kind {
  readonly weight = 1;

  write(draft: Draft, offset: number, value: unknown, path: Path): void {
    this.writeTag(draft, offset, value, path);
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

export class VariantsKind extends EnumKind implements Kind {
  readonly weight = this.variants.reduce((sum, { codecs }) => sum + weightOf(codecs), 0);

  write(draft: Draft, offset: number, value: unknown, path: Path): void {
    if (!isRecord(value)) throw wrongType(path, "an object with a tag", value);
    const parts = this.writeTag(draft, offset, value.tag, { parent: path, key: "tag" });
    fields.writeFields(draft, parts, offset, value, path);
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
    return (guard, address) => {
      const tag = this.tag.get(guard.view, address);
      const viewer = viewers[tag] ??= recordViewer(codec, this.variants[tag], this.names[tag]);
      return viewer(new VariantGuard(guard, this, address, tag), address);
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
