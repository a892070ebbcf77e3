/** A C type, without its qualifiers. */
export type CType =
  /** `void` and the numbers. */
  | { readonly kind: "builtin"; readonly name: string }
  | { readonly kind: "pointer"; readonly to: CType }
  /** A flexible array member has the length 0. */
  | { readonly kind: "array"; readonly of: CType; readonly length: number }
  /** Something that has no descriptor, such as a vector. */
  | { readonly kind: "other"; readonly name: string }
  | Signature
  | Typedef
  | Tagged;

export interface Signature {
  readonly kind: "function";
  readonly result: CType;
  readonly parameters: readonly CType[];
  /** Why Deno cannot call it, whatever its types are. */
  readonly trouble?: string;
}

export interface Typedef {
  readonly kind: "typedef";
  readonly name: string;
  readonly type: CType;
}

/** A struct, a union or an enum. Its name is its tag, and may be empty. */
export interface Tagged {
  readonly kind: "struct" | "union" | "enum";
  readonly name: string;
  readonly fields: Field[];
  readonly constants: string[];
}

/** A struct or a union that is a member with no name has an empty one here. */
export interface Field {
  readonly name: string;
  readonly type: CType;
  readonly isBitfield: boolean;
}

/** A function or a variable. */
export interface Linked {
  readonly name: string;
  /** Its name in the library. */
  readonly symbol: string;
  readonly type: CType;
  /** The declaration, for a comment. */
  readonly text: string;
  readonly parameterNames: readonly (string | undefined)[];
}

/** What was chosen from the headers, in their order. */
export interface Declarations {
  readonly types: (Typedef | Tagged)[];
  readonly linked: Linked[];
  /** The names that may stand for a number or a string. */
  readonly constants: string[];
}

/** The reason for each name that the module lacks. */
export type LeftOut = Map<string, string>;

export function isTagged(type: CType): type is Tagged {
  return "fields" in type;
}

/** The type behind any typedefs. */
export function resolved(type: CType): Exclude<CType, Typedef> {
  return type.kind === "typedef" ? resolved(type.type) : type;
}

export function isVoid(type: CType): boolean {
  const found = resolved(type);
  return found.kind === "builtin" && found.name === "void";
}

/** The signature of a function, or of a pointer to one. */
export function signatureOf(type: CType): Signature | undefined {
  const outer = resolved(type);
  const found = outer.kind === "pointer" ? resolved(outer.to) : outer;
  return found.kind === "function" ? found : undefined;
}
