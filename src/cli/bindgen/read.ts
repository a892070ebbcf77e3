import type { CType, LeftOut, Signature, Tagged, Typedef } from "./c_types.ts";
import { childrenOf, isTag, type Node, tagsIn, type Unit } from "./clang.ts";
import { mayBeValue, NO_VALUE } from "./constants.ts";
import { Types } from "./types.ts";

/** Whether the user wants the declaration of this name, from this file. */
export type Filter = (name: string, file: string | undefined) => boolean;

/** A function or a variable. */
export interface Linked {
  readonly name: string;
  /** Its name in the library. */
  readonly symbol: string;
  readonly type: CType;
  /** The declaration, for a comment. */
  readonly text: string;
}

/** What was chosen from the headers, and all that it needs. */
export interface Declarations {
  readonly tags: readonly Tagged[];
  readonly typedefs: readonly Typedef[];
  readonly callbacks: ReadonlyMap<string, Signature>;
  readonly linked: readonly Linked[];
  /** The names that may stand for a number or a string. */
  readonly constants: readonly string[];
}

function linkedOf(node: Node, unit: Unit, types: Types): Linked {
  const name = node.name!;
  const parameters = childrenOf(node, "ParmVarDecl");
  const list = parameters.map(({ name, type }) => `${name ? `${name}: ` : ""}${type.qualType}`);
  const text = node.kind === "VarDecl"
    ? `The address of ${name}: ${node.type.qualType}`
    : `(${list.join(", ")}) -> ${node.type.qualType.split("(")[0].trim()}`;
  // A header may give a function another name in the library, as glibc does for `sscanf`.
  const prefix = unit.macros.get("__USER_LABEL_PREFIX__")?.body ?? "";
  const symbol = node.mangledName?.replace(new RegExp(`^\x01?${prefix}`), "") ?? name;
  return { name, symbol, type: types.ofDeclaration(node, { path: name, parameters }), text };
}

export function readDeclarations(unit: Unit, isWanted: Filter, leftOut: LeftOut): Declarations {
  const wants = (node: Node) =>
    !!node.name && !node.isImplicit && isWanted(node.name, unit.fileOf(node));
  const tags = tagsIn(unit.root.inner);
  const wanted = [...tags, ...tags.flatMap((it) => childrenOf(it, "EnumConstantDecl"))]
    .concat(unit.root.inner!.filter((node) => !isTag(node))).filter(wants);

  const types = new Types(unit);
  const constants: string[] = [];
  // A later declaration adds to an earlier one, so the last is kept.
  const linked = new Map<string, Linked>();
  for (const node of wanted) {
    const { kind, name = "" } = node;
    const isStatic = node.storageClass === "static";
    if (isTag(node)) types.tagged(node);
    else if (kind === "TypedefDecl") types.typedef(name);
    else if (kind === "EnumConstantDecl" || (kind === "VarDecl" && isStatic)) constants.push(name);
    else if (node.tls !== undefined) leftOut.set(name, "each thread has its own");
    else if (unit.typeOf(node) === undefined) leftOut.set(name, "Clang does not let it be used");
    else if (!isStatic && !node.inline) linked.set(name, linkedOf(node, unit, types));
    else leftOut.set(name, "it is an inline or static function");
  }
  for (const [name, { file, body, hasParameters }] of unit.macros) {
    if (body === "" || file.startsWith("<") || !isWanted(name, file)) continue;
    if (hasParameters) leftOut.set(name, "it is a macro with parameters");
    else if (mayBeValue(name, unit.macros)) constants.push(name);
    else leftOut.set(name, NO_VALUE);
  }

  const named = new Set(wanted.map(({ name }) => name));
  return {
    tags: [...types.tags.values()],
    // One that was not asked for, such as `uint32_t`, says no more than `t.u32`.
    typedefs: [...types.typedefs.values()]
      .filter(({ name, type }) => named.has(name) || !["number", "other"].includes(type.kind)),
    callbacks: types.callbacks,
    linked: [...linked.values()],
    constants: [...new Set([...types.constants, ...constants])],
  };
}
