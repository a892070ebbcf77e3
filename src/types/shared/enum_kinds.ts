import type { Codec, Parts, Viewer } from "../../codec/codec.ts";
import { CHECKED, type Kind } from "../../codec/kind.ts";
import type { ShapeDetails } from "../../codec/shape.ts";
import { type Code, quote } from "../../fast/code.ts";
import { emitVariantView, type RecordType } from "../../fast/record_view.ts";
import { enumLayout } from "../../layout/repr.ts";
import type { Target } from "../../layout/target.ts";
import { recordViewer } from "../../views/record_view.ts";
import type { FieldList } from "./fields.ts";
import { checkRecord, emitRequireRecord, membersOfFields, recordKind } from "./record.ts";
import { type Scalar, scalarKind } from "./scalar.ts";
import type { Repr, Tag } from "./tag.ts";

/** An enum whose value is an object: a variant's fields, and its name as `tag`. */
export function variantsKind(tag: Tag, repr: Repr, lists: FieldList[], target: Target): Kind {
  const { names } = tag;
  const layouts = lists.map((list) => list.layouts(target));
  const layout = enumLayout(tag, layouts, repr.isC);
  const variants = lists.map((list, at) =>
    list.parts(target, layout.variants[at], names[at], tag.size)
  );
  const records = variants.map((parts) => recordKind(parts, layout));
  const recordType = (codec: Codec, index: number): RecordType => {
    const parts = variants[index];
    const emitIsHere = (code: Code) => `${tag.emitLoad(code, 0)} === ${tag.valueFor(index)}`;
    return { codec, parts, variant: { of: tag, tag: index, parts, emitIsHere } };
  };
  return {
    size: layout.size,
    align: layout.align,
    traits: records.reduce((traits, record) => traits | record.traits, CHECKED),
    weight: records.reduce((sum, { weight }) => sum + weight, 0),
    variants,
    write(writer, offset, value, path) {
      checkRecord(value, "an object with a tag", path);
      const index = tag.write(writer, offset, value.tag, { parent: path, key: "tag" });
      records[index].write(writer, offset, value, path);
    },
    read: (reader, memory, at) => records[tag.tagAt(memory.view, at)].read(reader, memory, at),
    blank: (open) => records[0].blank(open),
    shape: () => enumShape(tag, repr, variants),
    parts: (memory, address) => variants[tag.tagAt(memory.view, address)],
    // As in Rust, variants are ordered by their values.
    key: (memory, address) => tag.valueFor(tag.tagAt(memory.view, address)),
    viewer(codec) {
      const viewers: Viewer[] = [];
      return (lease, address) => {
        const index = tag.tagAt(lease.view, address);
        return (viewers[index] ??= recordViewer(recordType(codec, index)))(lease, address);
      };
    },
    emitView(code, at, chain, codec) {
      const byValue = new Map(names.map((_, it) => [tag.valueFor(it), recordType(codec, it)]));
      return emitVariantView(code, byValue, tag.emitLoad(code, at), at, chain);
    },
    emitRead(code, at) {
      const cases = records.map((record, index) =>
        `${tag.emitGet(code, at)} === ${index} ? ${record.emitRead!(code, at)} : `
      );
      // Reading the tag throws if it is none of these.
      return `(${cases.join("")}undefined)`;
    },
    emitWrite(code, value, at) {
      emitRequireRecord(code, value);
      const chosen = code.local("0");
      code.line(`switch (${value}.tag) {`);
      const cases = records.map((record, index) => {
        code.line(`case ${quote(names[index])}: ${chosen} = ${index};`);
        const stores = record.emitWrite!(code, value, at);
        code.line("break;");
        return `case ${index}: ${stores} break;`;
      });
      code.line("default: break fit; }");
      return `${tag.emitSet(code, at, chosen)} switch (${chosen}) { ${cases.join("\n")} }`;
    },
  };
}

function enumShape(tag: Tag, { tag: scalar, ...repr }: Repr, all: readonly Parts[]): ShapeDetails {
  const { size, align } = tag;
  return {
    form: "enum",
    repr,
    tag: { form: "scalar", scalar, name: scalar, size, align, plain: true },
    variants: all.map((parts, index) => ({
      name: parts.label!,
      value: tag.valueFor(index),
      members: membersOfFields(parts),
    })),
  };
}

/** An enum without fields. It is a scalar, whose value is a variant's name. */
export function namesKind(tag: Tag, repr: Repr, { shape, variants, parts, key }: Kind): Kind {
  const { names, byName } = tag;
  const values = names.map((_, variant) => tag.valueFor(variant));
  const toInteger = (name: string) => values[byName.get(name)!];
  const scalar: Scalar<string> = {
    size: tag.size,
    type: "string",
    zero: names[0],
    checked: true,
    fits: (name) => byName.has(name),
    complain: (name) => tag.complain(name),
    get: (view, address) => names[tag.tagAt(view, address)],
    set: (view, address, name) => tag.set(view, address, byName.get(name)!),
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
    ...scalarKind(scalar, shape!()),
    write: (writer, offset, name, path) => tag.write(writer, offset, name, path),
    variants,
    parts,
    key,
    emitRead: (code, at) => `${code.constant(names)}[${tag.emitGet(code, at)}]`,
    emitWrite(code, name, at) {
      const variant = code.local(`${code.constant(byName)}.get(${name})`);
      code.require(`${variant} !== undefined`);
      return tag.emitSet(code, at, variant);
    },
  };
}
