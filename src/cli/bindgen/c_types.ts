import type { Extent, HeaderType } from "../layout/against/header.ts";

/** The name of a number, in `t` and in Deno alike. */
export type NumberName = `${"i" | "u"}${8 | 16 | 32 | 64 | 128}` | "f32" | "f64" | "bool";

/** A C type, seen through its typedefs and without its qualifiers. */
export type CType =
  | { readonly kind: "number"; readonly name: NumberName; readonly isChar?: boolean }
  | { readonly kind: "pointer"; readonly to: CType }
  /** A flexible array member has the length 0. */
  | { readonly kind: "array"; readonly of: CType; readonly length: number }
  /** Something that has no descriptor, such as `void` or a vector. */
  | { readonly kind: "other"; readonly name: string }
  | Signature
  | Tagged;

export interface Signature {
  readonly kind: "function";
  readonly result: CType;
  readonly parameters: readonly CType[];
  /** Why Deno cannot call it, whatever its types are. */
  readonly trouble?: string;
}

/** A type that the module exports. */
export interface Named {
  /** Its name in C, or else one made from where it is used. */
  readonly name: string;
  /** How C writes it. */
  readonly spelling: string;
  /** Set by `measure`, unless the type is opaque. */
  layout?: HeaderType;
}

export interface Typedef extends Named {
  readonly kind: "typedef";
  readonly type: CType;
}

export interface Tagged extends Named, Group {
  readonly hasTag: boolean;
  /** An enum's integer type, set by `measure`. */
  number?: NumberName;
}

/** A struct, a union or an enum. Inside another, it is a member with no name. */
export interface Group {
  readonly kind: "struct" | "union" | "enum";
  readonly members: (Field | Group)[];
}

export interface Field {
  /** Empty for a bitfield that is only padding. */
  readonly name: string;
  readonly type: CType;
  readonly isBitfield: boolean;
  /** Set by `measure`. */
  extent?: Extent;
}

/** The reason for each name that the module lacks. */
export type LeftOut = Map<string, string>;

/** The fields that C lets one name, with those inside unnamed members. */
export function namedFields({ members }: Group): Field[] {
  return members.flatMap((it) => "members" in it ? namedFields(it) : it.name ? [it] : []);
}

/** A type that cannot be used, for a message. */
export function textOf(type: CType): string {
  if (type.kind === "array") return textOf(type.of);
  return "members" in type ? `${type.kind} ${type.name}` : "name" in type ? type.name : type.kind;
}
