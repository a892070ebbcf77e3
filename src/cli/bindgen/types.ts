import { valueOf } from "../layout/against/header.ts";
import type { CType, Group, NumberName, Signature, Tagged, Typedef } from "./c_types.ts";
import { childrenOf, isTag, type Node, STAND_IN, tagsIn, type Unit } from "./clang.ts";

/** Where a type is used. One that has no name of its own is known by this. */
interface Place {
  /** Such as `event.notify`. */
  readonly path: string;
  /** An expression of the type, if C can write one. */
  readonly value?: string;
  /** The type with no tag that was declared here. */
  readonly untagged?: Node;
  readonly parameters?: readonly Node[];
}

/** Nodes that only say how the type that is their last child was written. */
const SUGAR = /(?:Qual|Paren|Elaborated|Attributed|Qualified|Decayed|Sugar|TypeOf(?:Expr)?)Type$/;
const NON_INTEGERS = { float: "f32", double: "f64", _Bool: "bool", bool: "bool" };

const constantsOf = (node?: Node) => childrenOf(node, "EnumConstantDecl").map(({ name }) => name!);

function signatureTrouble({ kind, variadic, cc }: Node): string | undefined {
  if (kind === "FunctionNoProtoType") return "its parameters are not declared";
  if (variadic) return "it is variadic";
  if (cc !== "cdecl") return `its calling convention is ${cc}`;
}

/** C cannot write a bitfield's type. An enum is an `int`, unsigned unless a constant is negative. */
function valueLike(enumeration?: Node): string {
  const isSigned = constantsOf(enumeration).map((name) => `${name} < 0`).join(" || ");
  return `__builtin_choose_expr(${isSigned}, 0, 0u)`;
}

/** Turns Clang's trees into types, and gathers all that those need. */
export class Types {
  /** By their tag, or by their node's id if they have none. */
  readonly tags = new Map<string, Tagged>();
  readonly typedefs = new Map<string, Typedef>();
  readonly callbacks = new Map<string, Signature>();
  /** Those of the enums among the tags. */
  readonly constants: string[] = [];
  readonly #unit: Unit;
  readonly #tagNodes = new Map<string, Node>();
  readonly #typedefNodes: ReadonlyMap<string, Node>;

  constructor(unit: Unit) {
    this.#unit = unit;
    this.#typedefNodes = new Map(childrenOf(unit.root, "TypedefDecl").map((it) => [it.name!, it]));
    for (const node of tagsIn(unit.root.inner)) {
      const key = node.name || node.id;
      const isDefinition = node.completeDefinition || constantsOf(node).length > 0;
      if (isDefinition || !this.#tagNodes.has(key)) this.#tagNodes.set(key, node);
    }
  }

  /** The type of a field, a function or a variable. */
  ofDeclaration(node: Node, place: Place): CType {
    const tree = this.#unit.typeOf(node);
    return tree ? this.#of(tree, place) : { kind: "other", name: node.type.qualType };
  }

  /** The type behind a typedef. */
  typedef(name: string): CType {
    if (!this.typedefs.has(name)) {
      const tree = this.#typedefNodes.get(name)!.inner![0];
      const type = this.#of(tree, { path: name, value: valueOf(name) });
      this.typedefs.set(name, { kind: "typedef", name, spelling: name, type });
      const inner = type.kind === "pointer" ? type.to : type;
      if (inner.kind === "function") this.callbacks.set(name, inner);
    }
    return this.typedefs.get(name)!.type;
  }

  tagged({ id, name: tag }: Node, { path, value }: Place = { path: "" }): CType {
    const key = tag || id;
    if (this.tags.has(key)) return this.tags.get(key)!;
    const node = this.#tagNodes.get(key);
    if (node === undefined || !(tag || value)) return { kind: "other", name: tag || path };
    const kind = node.tagUsed ?? "enum";
    const name = tag || path.replaceAll(".", "_");
    const spelling = tag ? `${kind} ${tag}` : `__typeof__(${value})`;
    const type: Tagged = { kind, name, spelling, hasTag: !!tag, members: [] };
    // Its fields may point back to it.
    this.tags.set(key, type);
    type.members.push(...this.#members(node, type));
    this.constants.push(...constantsOf(node));
    return type;
  }

  #members(node: Node, owner: Tagged): Group["members"] {
    let untagged: Node | undefined;
    return (node.inner ?? []).flatMap((child): Group["members"] => {
      const { kind, name = "", isBitfield = false } = child;
      if (isTag(child) && !name) untagged = child;
      if (kind !== "FieldDecl") return [];
      if (!name && !isBitfield && untagged?.tagUsed) {
        return [{ kind: untagged.tagUsed, members: this.#members(untagged, owner) }];
      }
      const value = isBitfield ? valueLike(untagged) : valueOf(owner.spelling, name);
      const type = this.ofDeclaration(child, { path: `${owner.name}.${name}`, value, untagged });
      return [{ name, type, isBitfield }];
    });
  }

  #of(node: Node, place: Place): CType {
    if (SUGAR.test(node.kind)) return this.#of(node.inner!.at(-1)!, place);
    const item = () =>
      this.#of(node.inner![0], { ...place, value: place.value && `(*${place.value})` });
    switch (node.kind) {
      case "BuiltinType":
        return this.#builtin(node.type.qualType);
      case "PointerType": {
        const to = item();
        if (to.kind === "function") this.callbacks.set(place.path, to);
        return { kind: "pointer", to };
      }
      case "ConstantArrayType":
      case "IncompleteArrayType":
        return { kind: "array", of: item(), length: node.size ?? 0 };
      case "TypedefType":
        return this.typedef(node.decl.name!);
      case "RecordType":
      case "EnumType":
        return this.tagged(node.decl.name === STAND_IN && place.untagged || node.decl, place);
      case "FunctionProtoType":
      case "FunctionNoProtoType": {
        const [result, ...parameters] = node.inner!.map((child, at) => {
          const name = at === 0 ? "result" : place.parameters?.[at - 1]?.name ?? at - 1;
          return this.#of(child, { path: `${place.path}.${name}` });
        });
        return { kind: "function", result, parameters, trouble: signatureTrouble(node) };
      }
      default:
        return { kind: "other", name: node.type.qualType };
    }
  }

  #builtin(text: string): CType {
    const { macros } = this.#unit;
    const long = 8 * Number(macros.get("__SIZEOF_LONG__")?.body);
    const widths = { char: 8, short: 16, int: 32, long, "long long": 64, __int128: 128 };
    const width = widths[text.replace(/^(?:un)?signed /, "") as keyof typeof widths];
    const isChar = text === "char";
    const isUnsigned = isChar ? macros.has("__CHAR_UNSIGNED__") : text.startsWith("unsigned");
    const name = width ? `${isUnsigned ? "u" : "i"}${width}` : NON_INTEGERS[text as "float"];
    if (!name) return { kind: "other", name: text };
    return { kind: "number", name: name as NumberName, isChar };
  }
}
