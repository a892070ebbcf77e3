import type { Layout } from "../layout/layout.ts";
import { memoized } from "../memory/memoized.ts";
import type { Codec } from "./codec.ts";

export interface StructRepr {
  readonly name?: string;
  readonly packed?: number;
  readonly align?: number;
}

export interface Member {
  readonly name: string;
  readonly offset: number;
  readonly shape: Shape;
  /** What `t.aligned` asks for. */
  readonly align?: number;
}

export interface Variant {
  readonly name: string;
  /** What the tag holds for it. */
  readonly value: number;
  readonly members: readonly Member[];
}

/** What a pointer points to. Types are found on demand, since a type may point to itself. */
export type Pointee =
  | { readonly form: "value" | "stage" | "slice"; shape(): Shape }
  /** A `cstr`'s pointer has a length beside it, and a `cstring`'s has none. */
  | { readonly form: "str" | "cstr" | "cstring" | "erased" };

export type ShapeDetails =
  /** `scalar` is Rust's name for it, or `"ptr"`. */
  | { readonly form: "scalar"; readonly scalar: string }
  | { readonly form: "array"; readonly element: Shape; readonly length: number }
  | { readonly form: "chars"; readonly length: number; readonly terminated: boolean }
  /** `inner` is a number, or an enum without fields. */
  | { readonly form: "bigEndian"; readonly inner: Shape }
  /** It starts at bit `shift` of its first byte, and its size counts every byte that it touches. */
  | {
    readonly form: "bits";
    readonly inner: Shape;
    readonly width: number;
    readonly shift: number;
    readonly signed: boolean;
  }
  | { readonly form: "pointer"; readonly pointee: Pointee }
  /** An address, a length and a capacity. Its pointee is a `slice` or a `str`. */
  | { readonly form: "vec"; readonly pointee: Pointee }
  /** A pointer that owns nothing, and may be null. */
  | { readonly form: "ref"; readonly pointee: Pointee }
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
export type Shape = Layout & ShapeDetails & {
  /** Its name in messages. */
  readonly name: string;
  /** Whether it owns nothing. */
  readonly plain: boolean;
};

export type ShapeOf<Form extends Shape["form"]> = Shape & { readonly form: Form };

/** One codec always gives the same object. */
export const shapeOf: (codec: Codec) => Shape = /* @__PURE__ */ memoized((codec) => {
  const { name, size, align, plain, kind } = codec;
  const details = kind.shape?.();
  if (details === undefined) throw new TypeError(`Cannot describe ${name} to other code`);
  return "size" in details ? details : { name, size, align, plain, ...details };
});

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
    case "bigEndian":
      return [{ name: "", offset: 0, shape: shape.inner }];
    case "option":
      return [{ name: "", offset: shape.offset, shape: shape.inner }];
    default:
      return [];
  }
}
