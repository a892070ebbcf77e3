import { Buffer } from "node:buffer";
import { Compiler } from "../layout/against/compiler.ts";

/** The parts of a node of Clang's JSON syntax tree that are used here. */
export interface Node {
  readonly id: string;
  readonly kind: string;
  readonly name?: string;
  readonly inner?: readonly Node[];
  readonly loc?: { readonly offset?: number };
  readonly type: { readonly qualType: string };
  readonly decl: Node;
  readonly tagUsed?: "struct" | "union";
  readonly mangledName?: string;
  readonly storageClass?: string;
  readonly tls?: string;
  readonly cc?: string;
  readonly size?: number;
  readonly completeDefinition?: boolean;
  readonly isBitfield?: boolean;
  readonly isImplicit?: boolean;
  readonly isInvalid?: boolean;
  readonly inline?: boolean;
  readonly variadic?: boolean;
}

export interface Macro {
  readonly file: string;
  /** With the parameters first, if it has any. */
  readonly body: string;
  readonly hasParameters: boolean;
}

const DUMP = ["-w", "-fsyntax-only", "-Xclang", "-ast-dump=json"];
const LINE_MARKER = /^# \d+ "(.*)"( 1)?/;
const DIRECTIVE = /^#(define|undef) ([^\s(]+)(.*)/s;
const ASKED = "evolvebox_asked_";
/** How Clang writes a type with no tag. It is the last one that was declared before the field. */
const UNTAGGED = /(?:(?:struct|union|enum) )?(?:\S+::)?\((?:unnamed|anonymous) .*:\d+:\d+\)/;
/** The tag that such a type has in the tree of a field's type. */
export const STAND_IN = "evolvebox_untagged";

export function isTag({ kind }: Node): boolean {
  return kind === "RecordDecl" || kind === "EnumDecl";
}

export function childrenOf(node: Node | undefined, kind: string): Node[] {
  return node?.inner?.filter((it) => it.kind === kind) ?? [];
}

/** The structs, unions and enums among these nodes, and those declared inside them. */
export function tagsIn(nodes: readonly Node[] = []): Node[] {
  return nodes.filter(isTag).flatMap((node) => [...tagsIn(node.inner), node]);
}

/** What `__typeof__` takes for a field, a function or a variable. */
function operandOf({ kind, name, type }: Node): string {
  return kind === "FieldDecl" ? type.qualType.replace(UNTAGGED, `struct ${STAND_IN}`) : name!;
}

/** A line marker has a backslash before `"` and `\`, and other bytes than ASCII in octal. */
function unescaped(path: string): string {
  const byte = (_: string, code: string) => code[1] ? String.fromCharCode(parseInt(code, 8)) : code;
  return Buffer.from(path.replace(/\\(\d{3}|.)/g, byte), "latin1").toString();
}

/** The user's compiler if it is Clang, or else Clang with the same flags and the same target. */
export function clangFor(headers: string, command: readonly string[]): Compiler {
  const given = new Compiler(headers, command);
  const ask = (flag: string) => given.run("empty.c", "", flag).printed.toString().trim();
  if (ask("--version").includes("clang")) return given;
  return new Compiler(headers, ["clang", `--target=${ask("-dumpmachine")}`, ...command.slice(1)]);
}

/**
 * The tree of each type or expression. Clang gives a typedef's type as a tree, but a field's or a
 * function's only as text, so each is sent back to it as a typedef.
 */
function treesOf(texts: readonly string[], source: string, clang: Compiler): Map<string, Node> {
  const typedefs = texts.map((text, at) => `typedef __typeof__(${text}) ${ASKED}${at};`);
  const lines = [source, `struct ${STAND_IN} { char c; };`, '# 1 "asked"', ...typedefs, ""];
  const filter = ["-ferror-limit=0", "-Xclang", `-ast-dump-filter=${ASKED}`];
  const { printed, errors } = clang.run("unit.i", lines.join("\n"), ...DUMP, ...filter);
  const trees = new Map<string, Node>();
  for (const [json] of printed.toString().matchAll(/^\{$[^]*?^\}/gm)) {
    const { name, inner, isInvalid }: Node = JSON.parse(json);
    const at = Number(name!.slice(ASKED.length));
    // Clang goes on after an error, with `int` for the type.
    if (!isInvalid && !errors.includes(`asked:${at + 1}:`)) trees.set(texts[at], inner![0]);
  }
  return trees;
}

/** The headers as Clang sees them, once they are preprocessed. */
export class Unit {
  readonly macros = new Map<string, Macro>();
  /** The files that the user named. */
  readonly named: ReadonlySet<string | undefined>;
  readonly root: Node;
  readonly #trees: ReadonlyMap<string, Node>;
  /** Where each stretch of one file begins in the source. */
  readonly #stretches: { offset: number; file: string; isOutermost: boolean }[] = [];

  constructor(clang: Compiler) {
    const source = this.#preprocess(clang);
    this.named = new Set(clang.included.map((header) => this.#find(header)));
    const compiled = clang.run("unit.i", source, ...DUMP);
    if (/\berror: /.test(compiled.errors)) throw clang.failure(compiled);
    this.root = JSON.parse(compiled.printed.toString());
    const asked = [
      ...tagsIn(this.root.inner).flatMap((node) => childrenOf(node, "FieldDecl")),
      ...["FunctionDecl", "VarDecl"].flatMap((kind) => childrenOf(this.root, kind)),
    ];
    this.#trees = treesOf([...new Set(asked.map(operandOf))], source, clang);
  }

  fileOf({ loc }: Node): string | undefined {
    return this.#stretches.findLast(({ offset }) => offset <= (loc?.offset ?? -1))?.file;
  }

  /** The tree of a field's, a function's or a variable's type. */
  typeOf(node: Node): Node | undefined {
    return this.#trees.get(operandOf(node));
  }

  /** Leaves no macro in the source, so that names in the tree mean the same when they are sent back. */
  #preprocess(clang: Compiler): string {
    const compiled = clang.compile("", "-w", "-E", "-dD");
    if (compiled.output === undefined) throw clang.failure(compiled);
    let [offset, file] = [0, ""];
    const lines = compiled.output.toString().split("\n").map((line) => {
      const [, marked, isEntered] = line.match(LINE_MARKER) ?? [];
      if (marked !== undefined) {
        const isOutermost = isEntered !== undefined && file.startsWith("<");
        file = unescaped(marked);
        this.#stretches.push({ offset, file, isOutermost });
      }
      const [, directive, name, rest] = line.match(DIRECTIVE) ?? [];
      if (directive === "undef") this.macros.delete(name);
      if (directive === "define") {
        this.macros.set(name, { file, body: rest.trim(), hasParameters: rest[0] === "(" });
      }
      const kept = directive === undefined ? `${line}\n` : "\n";
      offset += Buffer.byteLength(kept);
      return kept;
    });
    return lines.join("");
  }

  /** A header that an earlier one included is not entered again, so it is known by its path. */
  #find(header: string): string | undefined {
    const matches = this.#stretches.filter(({ file }) => `/${file}`.endsWith(`/${header}`));
    matches.sort((a, b) => +b.isOutermost - +a.isOutermost || a.file.length - b.file.length);
    return matches[0]?.file;
  }
}
