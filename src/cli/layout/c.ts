import { type Member, membersOf, type Shape, type ShapeOf } from "../../codec/shape.ts";
import { pointerSize } from "../../layout/target.ts";
import { cScalar, isReservedInC } from "./c_names.ts";
import { type Catalogue, isBareEnum, isDeclared, wordsOf } from "./catalogue.ts";
import { indented, renameNote, Scope } from "./identifiers.ts";
import { nameAll, type NamedAlias, type NamedBlock, type Naming } from "./naming.ts";
import { numberIn, scalarIn, typeText } from "./type_text.ts";

interface Body {
  readonly lines: string[];
  /** The path of each field, and its offset. */
  readonly offsets: [string, number][];
}

function identifiersOf(items: readonly { readonly name: string }[], ...taken: string[]): string[] {
  const scope = new Scope((name) => isReservedInC(name) || taken.includes(name));
  return scope.claimAll(items.map(({ name }) => name));
}

function check(claim: string, subject: string): string {
  return `_Static_assert(${claim}, "${subject} differs from its TypeScript type");`;
}

function layoutCheck(type: string, { size, align }: Shape): string {
  return check(`sizeof(${type}) == ${size} && _Alignof(${type}) == ${align}`, type);
}

/** Whether C needs a named type for it, as it does for an option, a wide pointer and `()`. */
function needsName(shape: Shape): boolean {
  return isDeclared(shape) || shape.form === "option" ||
    ("pointee" in shape && shape.size > shape.align) ||
    (shape.form === "scalar" && shape.size === 0);
}

/** Gathers the text of a header, in which each definition follows those that it needs. */
class HeaderWriter {
  readonly forwards: string[] = [];
  readonly definitions: string[] = [];
  readonly #scope = new Scope(isReservedInC);
  readonly #catalogue: Catalogue;
  readonly #naming: Naming;
  /** By Rust's notation, in which two types that are the same in C read the same. */
  readonly #names = new Map<string, string>();
  readonly #states = new Map<string, "open" | "defined">();
  readonly #waiting: Shape[] = [];

  constructor(catalogue: Catalogue) {
    this.#catalogue = catalogue;
    const { identifiers, aliases, blocks } = this.#naming = nameAll(catalogue, this.#scope);
    for (const shape of identifiers.keys()) this.#define(shape);
    for (const alias of aliases) this.definitions.push(this.#alias(alias));
    for (const shape of this.#waiting) this.#define(shape);
    for (const block of blocks) this.definitions.push(blockConstants(block));
  }

  #nameOf(shape: Shape): string {
    const { identifiers } = this.#naming;
    const key = typeText(shape, (shape) => `#${identifiers.get(shape)}`);
    let name = this.#names.get(key);
    if (name !== undefined) return name;
    name = isDeclared(shape) ? identifiers.get(shape)! : this.#scope.claim(
      key.replace(/\(\)/g, "Unit").replace(/^Box<\[(.*)\]>$/, "Slice $1").match(/\w+/g)!.join("_"),
    );
    this.#names.set(key, name);
    const type = shape.form === "enum" && isBareEnum(shape)
      ? cScalar(shape.tag.scalar)
      : `${keywordOf(shape)} ${name}`;
    this.forwards.push(`typedef ${type} ${name};`);
    this.#waiting.push(shape);
    return name;
  }

  /** Whether defining it now would need a type whose own definition is under way. */
  #isBlocked(shape: Shape): boolean {
    const state = needsName(shape) ? this.#states.get(this.#nameOf(shape)) : undefined;
    if (state !== undefined) return state === "open";
    return membersOf(shape).some((member) => this.#isBlocked(member.shape));
  }

  /** Declares `name`, which may already be a pointer or an array, as a `shape`. */
  #declare(shape: Shape, name: string, isBehindPointer = false): string {
    if (needsName(shape)) {
      if (!isBehindPointer) this.#define(shape);
      return `${this.#nameOf(shape)} ${name}`;
    }
    if (shape.form === "nullable") return this.#declare(shape.inner, name, isBehindPointer);
    const beforeBrackets = name.startsWith("*") ? `(${name})` : name;
    if (shape.form === "chars") return `char ${beforeBrackets}[${shape.length}]`;
    if (shape.form === "array") {
      // C has no pointer to an array of an unfinished type, so that one points to an element.
      return isBehindPointer && this.#isBlocked(shape)
        ? this.#declare(shape.element, name, true)
        : this.#declare(shape.element, `${beforeBrackets}[${shape.length}]`);
    }
    if (shape.form === "bits") return `${cScalar(scalarIn(shape))} ${name} : ${shape.width}`;
    if (shape.form === "bigEndian") {
      // Swapped bytes are no float, and some would change on their way through a float register.
      return `${cScalar(numberIn(shape).scalar.replace("f", "u"))} /* big-endian */ ${name}`;
    }
    if ("pointee" in shape) return this.#address(shape, name);
    const { scalar } = shape as ShapeOf<"scalar">;
    return scalar === "ptr" ? `void *${name}` : `${cScalar(scalar)} ${name}`;
  }

  #address({ pointee }: ShapeOf<"pointer" | "ref" | "vec">, name: string): string {
    if ("shape" in pointee) return this.#declare(pointee.shape(), `*${name}`, true);
    return `${pointee.form === "erased" ? "void" : "char"} *${name}`;
  }

  #fields(members: readonly Member[], path = "", ...taken: string[]): Body {
    const names = identifiersOf(members, ...taken);
    return {
      lines: members.map(({ name, shape, align = 1 }, at) =>
        (align > shape.align ? `_Alignas(${align}) ` : "") +
        `${this.#declare(shape, names[at])};${renameNote(names[at], name)}`
      ),
      offsets: members.flatMap(({ offset, shape }, at) =>
        shape.form === "bits" ? [] : [[path + names[at], offset]]
      ),
    };
  }

  /** `value.tag` and `value.Variant.field`, whichever the `repr`. */
  #variants({ repr, tag: { scalar }, variants }: ShapeOf<"enum">): Body {
    const tag = `${cScalar(scalar)} tag;`;
    const names = identifiersOf(variants, "tag");
    const bodies = variants.map(({ name, members }, at): Body => {
      const { lines, offsets } = this.#fields(members, `${names[at]}.`, "tag");
      if (members.length === 0) return { lines, offsets };
      const fields = indented(repr.isC ? lines : [tag, ...lines]);
      const end = `} ${names[at]};${renameNote(names[at], name)}`;
      return { lines: ["struct {", ...fields, end], offsets };
    });
    const structs = bodies.flatMap(({ lines }) => lines);
    return {
      lines: repr.isC ? [tag, "union {", ...indented(structs), "};"] : [tag, ...structs],
      offsets: bodies.flatMap(({ offsets }) => offsets),
    };
  }

  #body(shape: Shape): Body {
    if (shape.form === "enum") return this.#variants(shape);
    if (shape.form === "option") {
      const lines = ["uint8_t is_some;", `${this.#declare(shape.inner, "value")};`];
      return { lines, offsets: [["value", shape.offset]] };
    }
    if (!("pointee" in shape)) return this.#fields(membersOf(shape));
    const [address, ...counts] = wordsOf(shape);
    return {
      lines: [`${this.#address(shape, address)};`, ...counts.map((name) => `size_t ${name};`)],
      offsets: counts.map((name, at) => [name, (at + 1) * shape.align]),
    };
  }

  #tags({ variants }: ShapeOf<"enum">, type: string, note: string): string[] {
    const names = this.#scope.claimAll(variants.map(({ name }) => `${type}_${name}`));
    const lines = variants.map(({ name, value }, tag) =>
      `${names[tag]} = ${value},${renameNote(names[tag], name, `${type}_`)}`
    );
    return [`enum {${note}`, ...indented(lines), "};"];
  }

  #define(shape: Shape): void {
    const type = this.#nameOf(shape);
    if (this.#states.has(type)) return;
    this.#states.set(type, "open");
    const note = isDeclared(shape) ? renameNote(type, this.#catalogue.declared.get(shape)!) : "";
    const tags = shape.form === "enum" ? this.#tags(shape, type, note) : [];
    const { lines, offsets } = this.#body(shape);
    const { packed, align } = shape.form === "struct" ? shape.repr : { packed: 0, align: 0 };
    const definition = [
      `${keywordOf(shape)} ${type} {${note}`,
      ...indented(lines),
      align ? `} __attribute__((__aligned__(${align})));` : "};",
    ];
    const text = [
      ...tags,
      ...isBareEnum(shape) ? [] : packed ? packing(definition, shape) : definition,
      layoutCheck(type, shape),
      ...offsets.map(([path, at]) =>
        check(`offsetof(${type}, ${path}) == ${at}`, `${type}.${path}`)
      ),
    ];
    this.definitions.push(text.join("\n"));
    this.#states.set(type, "defined");
  }

  #alias({ identifier, name, shape }: NamedAlias): string {
    const line = `typedef ${this.#declare(shape, identifier)};${renameNote(identifier, name)}`;
    return `${line}\n${layoutCheck(identifier, shape)}`;
  }
}

function keywordOf(shape: Shape): string {
  return shape.form === "union" || (shape.form === "enum" && !shape.repr.isC) ? "union" : "struct";
}

/** The pragma stops at 16. The struct's alignment is the same cap, and is never more than that. */
function packing(definition: string[], { align }: Shape): string[] {
  return [`#pragma pack(push, ${align})`, ...definition, "#pragma pack(pop)"];
}

function blockConstants({ sizeName, alignName, size, align, stageNames }: NamedBlock): string {
  return [
    `// The block to allocate, at each of ${stageNames.join(", ")}.`,
    `static const size_t ${sizeName} = ${size};`,
    `static const size_t ${alignName} = ${align};`,
  ].join("\n");
}

/** A C11 header that declares the types, and compiles only if GCC or Clang lays them out the same. */
export function emitC(catalogue: Catalogue): string {
  const { target } = catalogue;
  const { forwards, definitions } = new HeaderWriter(catalogue);
  return [
    `// Generated by evolvebox layout --emit c --target ${target}. Do not edit.\n#pragma once`,
    "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>",
    `_Static_assert(sizeof(void *) == ${pointerSize(target)}, "these layouts are for ${target}");`,
    forwards.join("\n"),
    ...definitions,
  ].filter(Boolean).join("\n\n");
}
