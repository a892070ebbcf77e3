import type { Member, Shape } from "../../codec/shape.ts";
import type { Layout } from "../../layout/layout.ts";
import { type Catalogue, type Declared, isDeclared, wordsOf } from "./catalogue.ts";
import { typeText } from "./type_text.ts";

/** A run of bytes. `unused` is the part of a block that only other stages need. */
export interface Span {
  readonly kind: "field" | "padding" | "unused";
  readonly offset: number;
  readonly size: number;
  readonly name?: string;
  readonly type?: string;
  /** For a bitfield: the bit of its first byte at which it starts, from the lowest, and its width. */
  readonly bit?: number;
  readonly bits?: number;
}

/** One way that the bytes are filled. A variant, a union's field and a stage each have a label. */
export interface Filling {
  readonly label?: string;
  readonly spans: readonly Span[];
}

/** All that is shown of one type. */
export interface Section extends Layout {
  readonly name: string;
  readonly kind: "struct" | "union" | "enum" | "alias" | "stages";
  /** For an alias, what it stands for. */
  readonly type?: string;
  readonly fillings: readonly Filling[];
}

type NameOf = (shape: Declared) => string;

function withPadding(fields: readonly Span[], size: number): Span[] {
  const spans: Span[] = [];
  let end = 0;
  const padTo = (offset: number) => {
    if (offset > end) spans.push({ kind: "padding", offset: end, size: offset - end });
  };
  for (const field of fields) {
    padTo(field.offset);
    spans.push(field);
    end = field.offset + field.size;
  }
  padTo(size);
  return spans;
}

function word(name: string, type: string, offset: number, size: number): Span {
  return { kind: "field", offset, size, name, type };
}

function fillingsOf(shape: Shape, nameOf: NameOf): Filling[] {
  const field = ({ name, offset, shape }: Member): Span => ({
    ...word(name, typeText(shape, nameOf), offset, shape.size),
    ...shape.form === "bits" && { bit: shape.shift, bits: shape.width },
  });
  const filled = (fields: Span[], label?: string): Filling => ({
    label,
    spans: withPadding(fields, shape.size),
  });
  switch (shape.form) {
    case "struct":
      return [filled(shape.members.map(field))];
    case "union":
      return shape.members.map((member) => filled([field(member)], member.name));
    case "enum": {
      const tag = field({ name: "tag", offset: 0, shape: shape.tag });
      return shape.variants.map(({ name, value, members }) =>
        filled([tag, ...members.map(field)], `${name} = ${value}`)
      );
    }
    case "option": {
      const tag = word("tag", "u8", 0, 1);
      const value = field({ name: "value", offset: shape.offset, shape: shape.inner });
      return [filled([tag], "None = 0"), filled([tag, value], "Some = 1")];
    }
    case "nullable":
      return fillingsOf(shape.inner, nameOf);
    case "ref":
    case "pointer":
    case "vec": {
      const { align } = shape;
      return [filled(wordsOf(shape).map((name, at) => word(name, "usize", at * align, align)))];
    }
    default:
      return [filled([field({ name: "value", offset: 0, shape })])];
  }
}

function stageFilling(shape: Shape, index: number, block: Layout, nameOf: NameOf): Filling {
  const { size } = shape;
  const type = typeText(shape, nameOf);
  const [first, ...others] = fillingsOf(shape, nameOf);
  const spans = others.length === 0 ? [...first.spans] : [word("value", type, 0, size)];
  if (size < block.size) spans.push({ kind: "unused", offset: size, size: block.size - size });
  return { label: `stage ${index}: ${type}, ${size} of ${block.size} bytes`, spans };
}

export function sectionsOf({ declared, aliases, blocks }: Catalogue): Section[] {
  const nameOf: NameOf = (shape) => declared.get(shape)!;
  const measure = ({ size, align }: Layout) => ({ size, align });
  return [
    ...Array.from(declared, ([shape, name]): Section => (
      { name, kind: shape.form, ...measure(shape), fillings: fillingsOf(shape, nameOf) }
    )),
    ...aliases.map(({ name, shape }): Section => ({
      name,
      kind: "alias",
      type: typeText(shape, nameOf),
      ...measure(shape),
      fillings: isDeclared(shape) ? [] : fillingsOf(shape, nameOf),
    })),
    ...blocks.map((block): Section => ({
      name: block.name,
      kind: "stages",
      ...measure(block),
      fillings: block.stages.map(({ shape }, at) => stageFilling(shape, at, block, nameOf)),
    })),
  ];
}
