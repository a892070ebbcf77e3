import { box } from "../box/pointer_descriptors.ts";
import type { Layout } from "../layout/layout.ts";
import type { Target } from "../layout/target.ts";
import type { Codec } from "../types/codec.ts";
import { type Descriptor, descriptorOf } from "../types/descriptor.ts";
import type { Parts } from "../types/kind.ts";
import { ElementsKind } from "../types/kinds/array.ts";
import { EnumKind } from "../types/kinds/enum.ts";
import { OptionKind } from "../types/kinds/option.ts";
import { PointerKind } from "../types/kinds/pointer.ts";
import { ResourceKind } from "../types/kinds/resource.ts";
import { StructKind, type StructRepr } from "../types/kinds/struct.ts";
import { UnionKind } from "../types/kinds/union.ts";

export interface Member {
  readonly name: string;
  readonly offset: number;
  readonly shape: Shape;
}

export interface Variant {
  readonly name: string;
  readonly members: readonly Member[];
}

/** What a pointer points to. Types are found on demand, since a type may point to itself. */
export type Pointee =
  | { readonly form: "value" | "stage" | "slice"; shape(): Shape }
  | { readonly form: "str" | "cstr" | "erased" };

type Details =
  /** `scalar` is Rust's name for it, or `"ptr"`. */
  | { readonly form: "scalar"; readonly scalar: string }
  | { readonly form: "array"; readonly element: Shape; readonly length: number }
  | { readonly form: "pointer"; readonly pointee: Pointee }
  /** An option of a pointer. */
  | { readonly form: "nullable"; readonly inner: Shape }
  | { readonly form: "option"; readonly inner: Shape; readonly offset: number }
  | {
    readonly form: "struct" | "union";
    readonly repr: StructRepr;
    readonly members: readonly Member[];
  }
  | {
    readonly form: "enum";
    readonly repr: { readonly name?: string; readonly isC: boolean; readonly text: string };
    readonly tag: ShapeOf<"scalar">;
    readonly variants: readonly Variant[];
  };

/** A sized type as other languages see it: its bytes, with no destructor and no `t.lazy`. */
export type Shape = Layout & Details & {
  /** Its name in messages. */
  readonly name: string;
  /** Whether it owns nothing. */
  readonly plain: boolean;
};

export type ShapeOf<Form extends Shape["form"]> = Shape & { readonly form: Form };

const shapes = new WeakMap<Codec, Shape>();

/** One type on one target always gives the same object. An unsized type gives its box. */
export function shapeOf(type: Descriptor, target: Target): Shape {
  const codec = (type.sized ? type : descriptorOf(box(type), "t.box")).codec(target);
  if (codec.kind instanceof ResourceKind) return shapeOf(codec.kind.inner.type, target);
  let shape = shapes.get(codec);
  if (shape === undefined) {
    const { name, size, align, plain } = codec;
    shapes.set(codec, shape = { name, size, align, plain, ...detailsOf(codec, target) });
  }
  return shape;
}

function detailsOf({ kind, type, name }: Codec, target: Target): Details {
  const membersOf = ({ names, offsets, codecs }: Parts): Member[] =>
    names.map((name, at) => ({
      name,
      offset: offsets[at],
      shape: shapeOf(codecs[at].type, target),
    }));
  if (kind instanceof StructKind) {
    return { form: "struct", repr: kind.repr, members: membersOf(kind.fields) };
  }
  if (kind instanceof UnionKind) {
    return { form: "union", repr: { name: kind.members.label }, members: membersOf(kind.members) };
  }
  if (kind instanceof EnumKind) {
    const variants = kind.variants.map((parts) => ({
      name: parts.label!,
      members: membersOf(parts),
    }));
    const isUnnamed = name === `enum { ${variants.map(({ name }) => name).join(", ")} }`;
    const { tag: scalar, isC, text } = kind.repr;
    const size = kind.variants[0].tagSize;
    const tag = { form: "scalar", scalar, name: scalar, size, align: size, plain: true } as const;
    return { form: "enum", repr: { name: isUnnamed ? undefined : name, isC, text }, tag, variants };
  }
  if (kind instanceof ElementsKind) {
    return { form: "array", element: shapeOf(kind.element.type, target), length: kind.meta };
  }
  if (kind instanceof OptionKind) {
    const inner = shapeOf(kind.inner.type, target);
    return kind.tag ? { form: "option", inner, offset: kind.offset } : { form: "nullable", inner };
  }
  if (kind instanceof PointerKind) return { form: "pointer", pointee: pointeeOf(kind, target) };
  if (type.recipe.form === "host") return { form: "scalar", scalar: "usize" };
  if (type.recipe.form !== "scalar") throw new TypeError(`Cannot describe ${name} to other code`);
  return { form: "scalar", scalar: name.startsWith("*") ? "ptr" : name };
}

function pointeeOf({ form: { pointee, layout }, size, align }: PointerKind, on: Target): Pointee {
  const { form } = pointee.recipe;
  if (form === "str" || form === "cstr") return { form };
  if (form === "slice") return { form, shape: () => shapeOf(pointee.children[0], on) };
  if (size > align) return { form: "erased" };
  return { form: layout === undefined ? "value" : "stage", shape: () => shapeOf(pointee, on) };
}

/** The values that may lie inside one of this shape, each at its offset. Of an array, the first. */
export function membersOf(shape: Shape): readonly Member[] {
  switch (shape.form) {
    case "struct":
    case "union":
      return shape.members;
    case "enum":
      return shape.variants.flatMap(({ members }) => members);
    case "array":
      return [{ name: "", offset: 0, shape: shape.element }];
    case "nullable":
      return [{ name: "", offset: 0, shape: shape.inner }];
    case "option":
      return [{ name: "", offset: shape.offset, shape: shape.inner }];
    default:
      return [];
  }
}
