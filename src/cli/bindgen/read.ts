import type { CType, Declarations, LeftOut, Linked, Tagged, Typedef } from "./c_types.ts";
import type { Node, Unit } from "./clang.ts";

/** Whether the user wants the declaration of this name, from this file. */
export type Filter = (name: string, file: string | undefined) => boolean;

/** How Clang writes a type with no tag. It is the last one that was declared before the field. */
const UNNAMED = /(?:(?:struct|union|enum) )?(?:\S+::)?\((?:unnamed|anonymous) .*:\d+:\d+\)/;
const STAND_IN = "evolvebox_unnamed";
/** Nodes that only say how the type that is their last child was written. */
const SUGAR = /(?:Qual|Paren|Elaborated|Attributed|Qualified|Decayed|Sugar|TypeOf(?:Expr)?)Type$/;

const isTag = ({ kind }: Node) => kind === "RecordDecl" || kind === "EnumDecl";
const childrenOf = (node: Node, kind: string) => node.inner?.filter((it) => it.kind === kind) ?? [];
const fieldText = ({ type }: Node) => type.qualType.replace(UNNAMED, `struct ${STAND_IN}`);

/** The structs, unions and enums among these nodes, and those declared inside them. */
function tagsIn(nodes: readonly Node[] = []): Node[] {
  return nodes.filter(isTag).flatMap((node) => [...tagsIn(node.inner), node]);
}

function signatureTrouble({ kind, variadic, cc }: Node): string | undefined {
  if (kind === "FunctionNoProtoType") return "its parameters are not declared";
  if (variadic) return "it is variadic";
  if (cc !== "cdecl") return `its calling convention is ${cc}`;
}

/** Turns Clang's trees into types, with one object for each declaration. */
class Types {
  readonly #typedefs = new Map<string, Typedef>();
  readonly #tags = new Map<string, Tagged>();

  tagged({ id, kind, name = "", tagUsed = "struct" }: Node): Tagged {
    const key = name || id;
    if (!this.#tags.has(key)) {
      this.#tags.set(key, {
        kind: kind === "EnumDecl" ? "enum" : tagUsed,
        name,
        fields: [],
        constants: [],
      });
    }
    return this.#tags.get(key)!;
  }

  typedef({ name, inner }: Node): Typedef {
    if (!this.#typedefs.has(name!)) {
      this.#typedefs.set(name!, { kind: "typedef", name: name!, type: this.of(inner![0]) });
    }
    return this.#typedefs.get(name!)!;
  }

  of(node: Node, unnamed?: Tagged): CType {
    const inner = (at: number) => this.of(node.inner!.at(at)!, unnamed);
    if (SUGAR.test(node.kind)) return inner(-1);
    switch (node.kind) {
      case "BuiltinType":
        return { kind: "builtin", name: node.type.qualType };
      case "PointerType":
        return { kind: "pointer", to: inner(0) };
      case "ConstantArrayType":
      case "IncompleteArrayType":
        return { kind: "array", of: inner(0), length: node.size ?? 0 };
      case "TypedefType":
        return this.typedef({ ...node.decl, inner: node.inner });
      case "RecordType":
      case "EnumType":
        return unnamed && node.decl.name === STAND_IN ? unnamed : this.tagged(node.decl);
      case "FunctionProtoType":
      case "FunctionNoProtoType": {
        const [result, ...parameters] = node.inner!.map((_, at) => inner(at));
        return { kind: "function", result, parameters, trouble: signatureTrouble(node) };
      }
      default:
        return { kind: "other", name: node.type.qualType };
    }
  }

  /** Fills in a struct, a union or an enum from its definition. */
  define(node: Node, trees: ReadonlyMap<string, Node>): void {
    const { fields, constants } = this.tagged(node);
    let unnamed: Tagged | undefined;
    for (const child of node.inner ?? []) {
      const { kind, name = "", isBitfield = false } = child;
      if (isTag(child) && !name) unnamed = this.tagged(child);
      if (kind === "EnumConstantDecl") constants.push(name);
      if (kind !== "FieldDecl") continue;
      const tree = trees.get(fieldText(child));
      const type: CType = tree
        ? this.of(tree, unnamed)
        : { kind: "other", name: child.type.qualType };
      fields.push({ name, type, isBitfield });
    }
  }
}

function linkedOf(node: Node, type: CType, labelPrefix: string): Linked {
  const name = node.name!;
  const parameters = childrenOf(node, "ParmVarDecl");
  const list = parameters.map(({ name, type }) =>
    name ? `${name}: ${type.qualType}` : type.qualType
  );
  const result = node.type.qualType.match(/^[^(]*/)![0].trim();
  const text = node.kind === "VarDecl"
    ? `The address of ${name}: ${node.type.qualType}`
    : `(${list.join(", ")}) -> ${result}`;
  // A header may give a function another name in the library, as glibc does for `sscanf`.
  const symbol = node.mangledName?.replace(new RegExp(`^\x01?${labelPrefix}`), "") ?? name;
  return { name, symbol, type, text, parameterNames: parameters.map((it) => it.name) };
}

/** The macros that may be values. Others are not sent to the compiler, which they could derail. */
function macrosOf(unit: Unit, isWanted: Filter, leftOut: LeftOut): string[] {
  const wanted = [...unit.macros].filter(([name, { file, body }]) =>
    body !== "" && !file.startsWith("<") && isWanted(name, file)
  );
  const isBalanced = (text: string) => text.split("(").length === text.split(")").length;
  // An open bracket would swallow the lines after it.
  const simple = wanted.filter(([, it]) => !it.hasParameters && isBalanced(withoutText(it.body)));
  const expansions = unit.expansions(simple.map(([name]) => name));
  return wanted.flatMap(([name, { hasParameters }]) => {
    const code = withoutText(expansions.get(name) ?? ";");
    if (code === "") return [];
    if (isBalanced(code) && !/[;{}"'#]|__(?:func|FUNCTION|PRETTY_FUNCTION)__/.test(code)) {
      return [name];
    }
    leftOut.set(name, hasParameters ? "it is a macro with parameters" : NO_VALUE);
    return [];
  });
}

export const NO_VALUE = "it is neither a number nor a string";

function withoutText(code: string): string {
  return code.replace(/"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/g, "0");
}

/** The declarations that the filter wants. The types that they refer to are complete. */
export function readDeclarations(unit: Unit, isWanted: Filter, leftOut: LeftOut): Declarations {
  const nodes = unit.declarations().filter((node) => !node.isImplicit);
  const wants = (node: Node) => node.name !== undefined && isWanted(node.name, unit.fileOf(node));
  const tags = tagsIn(nodes);
  const constants = tags.flatMap((node) => childrenOf(node, "EnumConstantDecl")).filter(wants)
    .map(({ name }) => name!);

  // A later declaration adds to an earlier one, so the last is kept.
  const external = new Map<string, Node>();
  for (const node of nodes) {
    if (!["FunctionDecl", "VarDecl"].includes(node.kind) || !wants(node)) continue;
    const name = node.name!;
    if (node.tls !== undefined) leftOut.set(name, "each thread has its own");
    else if (node.kind === "VarDecl" && node.storageClass === "static") constants.push(name);
    else if (node.storageClass !== "static" && !node.inline) external.set(name, node);
    else if (!external.has(name)) leftOut.set(name, "it is an inline or static function");
  }

  const fieldTexts = tags.flatMap((node) => childrenOf(node, "FieldDecl")).map(fieldText);
  const asked = [...new Set(fieldTexts), ...external.keys()];
  const trees = unit.typesOf(`struct ${STAND_IN} { char c; };`, asked);

  const types = new Types();
  for (const node of tags) types.tagged(node);
  const declared = nodes.flatMap((node) => node.kind === "TypedefDecl" ? [node] : tagsIn([node]))
    .map((node) => ({ node, type: isTag(node) ? types.tagged(node) : types.typedef(node) }));
  for (const node of tags) types.define(node, trees);

  const labelPrefix = unit.macros.get("__USER_LABEL_PREFIX__")?.body ?? "";
  const linked = Array.from(external, ([name, node]) => {
    const tree = trees.get(name);
    return tree && linkedOf(node, types.of(tree), labelPrefix) ||
      void leftOut.set(name, "Clang does not let it be used");
  });
  return {
    types: declared.filter(({ node }) => wants(node)).map(({ type }) => type),
    linked: linked.filter((it) => it !== undefined),
    constants: [...constants, ...macrosOf(unit, isWanted, leftOut)],
  };
}
