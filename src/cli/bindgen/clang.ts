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
  readonly isBitfield?: boolean;
  readonly isImplicit?: boolean;
  readonly isInvalid?: boolean;
  readonly inline?: boolean;
  readonly variadic?: boolean;
}

export interface Macro {
  readonly file: string;
  readonly body: string;
  readonly hasParameters: boolean;
}

const DUMP = ["-w", "-fsyntax-only", "-Xclang", "-ast-dump=json"];
const LINE_MARKER = /^# \d+ "(.*)"( 1)?/;
const DIRECTIVE = /^#(define|undef) ([^\s(]+)(\(?)(.*)/s;
const ASKED = "evolvebox_asked_";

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

/** The headers as Clang sees them, once they are preprocessed. */
export class Unit {
  readonly macros = new Map<string, Macro>();
  /** The files that the user named. */
  readonly named: ReadonlySet<string | undefined>;
  readonly #clang: Compiler;
  /** With no macro left in it, so that names in the tree mean the same when they are sent back. */
  readonly #source: string;
  /** Where each stretch of one file begins in the source. */
  readonly #stretches: { offset: number; file: string; isOutermost: boolean }[] = [];

  constructor(clang: Compiler) {
    this.#clang = clang;
    let [offset, file] = [0, ""];
    const lines = this.#preprocess("", "-dD").split("\n").map((line) => {
      const [, marked, isEntered] = line.match(LINE_MARKER) ?? [];
      if (marked !== undefined) {
        const isOutermost = isEntered !== undefined && file.startsWith("<");
        file = unescaped(marked);
        this.#stretches.push({ offset, file, isOutermost });
      }
      const [, directive, name, bracket, body] = line.match(DIRECTIVE) ?? [];
      if (directive === "undef") this.macros.delete(name);
      if (directive === "define") {
        this.macros.set(name, { file, body: body.trim(), hasParameters: bracket !== "" });
      }
      const kept = directive === undefined ? `${line}\n` : "\n";
      offset += Buffer.byteLength(kept);
      return kept;
    });
    this.#source = lines.join("");
    this.named = new Set(clang.included.map((header) => this.#find(header)));
  }

  /** The declarations at the top level. */
  declarations(): readonly Node[] {
    const compiled = this.#clang.run("unit.i", this.#source, ...DUMP);
    if (/\berror: /.test(compiled.errors)) throw this.#clang.failure(compiled);
    return JSON.parse(compiled.printed.toString()).inner;
  }

  fileOf({ loc }: Node): string | undefined {
    return this.#stretches.findLast(({ offset }) => offset <= (loc?.offset ?? -1))?.file;
  }

  /**
   * The tree of each type or expression. Clang gives a typedef's type as a tree, but a field's or a
   * function's only as text, so each is sent back to it as a typedef.
   */
  typesOf(prelude: string, texts: readonly string[]): Map<string, Node> {
    const typedefs = texts.map((text, at) => `typedef __typeof__(${text}) ${ASKED}${at};`);
    const source = [this.#source, prelude, '# 1 "asked"', ...typedefs, ""].join("\n");
    const filter = ["-ferror-limit=0", "-Xclang", `-ast-dump-filter=${ASKED}`];
    const { printed, errors } = this.#clang.run("unit.i", source, ...DUMP, ...filter);
    const trees = new Map<string, Node>();
    for (const [json] of printed.toString().matchAll(/^\{$[^]*?^\}/gm)) {
      const { name, inner, isInvalid }: Node = JSON.parse(json);
      const at = Number(name!.slice(ASKED.length));
      // Clang goes on after an error, with `int` for the type.
      if (!isInvalid && !errors.includes(`asked:${at + 1}:`)) trees.set(texts[at], inner![0]);
    }
    return trees;
  }

  /** What each macro finally stands for. */
  expansions(names: readonly string[]): Map<string, string> {
    // These would give the time and the place of this run.
    const unset = [
      "FILE",
      "LINE",
      "DATE",
      "TIME",
      "TIMESTAMP",
      "COUNTER",
      "BASE_FILE",
      "FILE_NAME",
    ];
    const source = [
      ...unset.map((name) => `#undef __${name}__\n#define __${name}__ ;`),
      ...names.map((name, at) => `${ASKED}${at} ${name}`),
    ];
    const text = this.#preprocess(`${source.join("\n")}\n`, "-P");
    const lines = text.matchAll(new RegExp(`^${ASKED}(\\d+)(.*)`, "gm"));
    return new Map(Array.from(lines, ([, at, text]) => [names[Number(at)], text.trim()]));
  }

  #preprocess(source: string, ...flags: string[]): string {
    const compiled = this.#clang.compile(source, "-w", "-E", ...flags);
    if (compiled.output === undefined) throw this.#clang.failure(compiled);
    return compiled.output.toString();
  }

  /** A header that an earlier one included is not entered again, so it is known by its path. */
  #find(header: string): string | undefined {
    const matches = this.#stretches.filter(({ file }) => `/${file}`.endsWith(`/${header}`));
    matches.sort((a, b) => +b.isOutermost - +a.isOutermost || a.file.length - b.file.length);
    return matches[0]?.file;
  }
}
