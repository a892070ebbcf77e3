import type { Header } from "../layout/against/header.ts";
import type { CType, LeftOut, Signature, Tagged, Typedef } from "./c_types.ts";
import { childrenOf, isTag, type Node, tagsIn, type Unit } from "./clang.ts";
import { expansionOf, mayBeValue, NO_VALUE } from "./constants.ts";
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

function linkedOf(name: string, node: Node, unit: Unit, types: Types): Linked {
  const parameters = childrenOf(node, "ParmVarDecl");
  const list = parameters.map(({ name, type }) => `${name ? `${name}: ` : ""}${type.qualType}`);
  const text = node.kind === "VarDecl"
    ? `The address of ${name}: ${node.type.qualType}`
    : `(${list.join(", ")}) -> ${node.type.qualType.split("(")[0].trim()}`;
  // A header may give a function another name in the library, as glibc does for `sscanf`.
  const prefix = unit.macros.get("__USER_LABEL_PREFIX__")?.body ?? "";
  const symbol = node.mangledName?.replace(new RegExp(`^\x01?${prefix}`), "") ?? node.name!;
  return { name, symbol, type: types.ofDeclaration(node, { path: name, parameters }), text };
}

/** Why a function or a variable cannot be found in the library. */
function linkTrouble(node: Node, unit: Unit): string | undefined {
  if (node.tls !== undefined) return "each thread has its own";
  // An `extern inline` function is in the library too.
  const isInline = node.inline && node.storageClass !== "extern";
  if (node.storageClass === "static" || isInline) return "it is an inline or static function";
  if (unit.typeOf(node) === undefined) return "Clang does not let it be used";
}

export async function readDeclarations(
  unit: Unit,
  header: Header,
  isWanted: Filter,
  leftOut: LeftOut,
): Promise<Declarations> {
  const tags = tagsIn(unit.root.inner);
  const enumerators = tags.flatMap((node) => childrenOf(node, "EnumConstantDecl"));
  const wanted = [...tags, ...enumerators, ...unit.root.inner!.filter((node) => !isTag(node))]
    .filter((node) => node.name && !node.isImplicit && isWanted(node.name, unit.fileOf(node)));

  const types = new Types(unit);
  const constants: string[] = [];
  // A later declaration adds to an earlier one, so the last is kept.
  const linked = new Map<string, Linked>();
  const link = (name: string, node: Node) => {
    const trouble = linkTrouble(node, unit);
    if (trouble === undefined) linked.set(name, linkedOf(name, node, unit, types));
    else leftOut.set(name, trouble);
  };
  for (const node of wanted) {
    const { kind, name = "", storageClass } = node;
    if (isTag(node)) types.tagged(node);
    else if (kind === "TypedefDecl") types.typedef(name);
    else if (kind === "EnumConstantDecl") constants.push(name);
    else if (kind === "VarDecl" && storageClass === "static") constants.push(name);
    else link(name, node);
  }

  const globals = childrenOf(unit.root, "VarDecl").filter((it) => it.storageClass !== "static");
  const linkable = [...childrenOf(unit.root, "FunctionDecl"), ...globals];
  const byName = new Map(linkable.map((it) => [it.name, it]));
  await Promise.all(Array.from(unit.macros, async ([name, { file, body, hasParameters }]) => {
    if (body === "" || file.startsWith("<") || !isWanted(name, file)) return;
    if (hasParameters) return leftOut.set(name, "it is a macro with parameters");
    if (!mayBeValue(name, unit.macros)) return leftOut.set(name, NO_VALUE);
    const renamed = byName.get(await expansionOf(name, header));
    if (renamed === undefined) return constants.push(name);
    // C uses that one, even if another was declared under this name.
    linked.delete(name);
    link(name, renamed);
  }));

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
