import type { Layout } from "../../../layout/layout.ts";
import { pointerSize, type Target } from "../../../layout/target.ts";
import { isReservedInC } from "../c_names.ts";
import { Scope } from "../identifiers.ts";
import { Compiler } from "./compiler.ts";
import { Probes } from "./probes.ts";

/** A type of the header, as C spells it. */
export interface HeaderType extends Layout {
  readonly spelling: string;
}

/** Where a field lies in its outermost type, in bits, so that a bitfield is no special case. */
export interface Extent {
  readonly start: number;
  readonly width: number;
}

export type Holds = "float" | "signed" | "unsigned" | "char" | "pointer" | "array" | "other";

export interface HeaderField extends Extent {
  /** As `offsetof` takes it: `st_mtim.tv_sec`, or `rows[0]`. */
  readonly path: string;
  readonly holds: Holds;
}

export interface Constant {
  readonly name: string;
  readonly value: bigint;
}

// What `__builtin_classify_type` gives. It takes an array for a pointer.
export const [INTEGER_CLASS, POINTER_CLASS, FLOAT_CLASS] = [1, 5, 8];

const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;
const KEYWORD = /^(?:struct|union|enum) /;

const snakeCase = (name: string) =>
  name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_");

/**
 * The identifiers that a name may stand for: itself, what `--emit c` makes of it, and its form in
 * C's usual case. Nothing else of the user's text reaches the compiler.
 */
function spellingsOf(name: string, inCase = (text: string) => text.toLowerCase()): string[] {
  const all = [name, new Scope(isReservedInC).claim(name), inCase(snakeCase(name))];
  return [...new Set(all)].filter((each) => IDENTIFIER.test(each));
}

async function first<T>(attempts: readonly Promise<T | undefined>[]): Promise<T | undefined> {
  return (await Promise.all(attempts)).find((found) => found !== undefined);
}

/** The run of bits that are set. */
function extentOf(mask: Uint8Array): Extent {
  const low = mask.findIndex((byte) => byte !== 0);
  const high = mask.findLastIndex((byte) => byte !== 0);
  const start = 8 * low + 31 - Math.clz32(mask[low] & -mask[low]);
  return { start, width: 8 * high + 32 - Math.clz32(mask[high]) - start };
}

/** An expression of a type, or of the field at `path` in it. */
export function valueOf(spelling: string, path = ""): string {
  return path ? `((${spelling} *)0)->${path}` : `(*(${spelling} *)0)`;
}

/** What a header declares, found by name. */
export class Header {
  readonly probes: Probes;
  readonly compiler: Compiler;
  readonly target: Target;
  /** For a field that a macro hides, as glibc's `sa_handler` is hidden by one of its own name. */
  readonly #withoutMacros: Probes;

  private constructor(compiler: Compiler, target: Target) {
    this.compiler = compiler;
    this.target = target;
    this.probes = new Probes(compiler);
    this.#withoutMacros = new Probes(compiler, { hidesMacros: true });
  }

  /** Throws if the headers do not compile, or if the compiler is for another target. */
  static async open(headers: string, command: readonly string[], target: Target): Promise<Header> {
    const header = new Header(new Compiler(headers, command), target);
    const word = Number((await header.probes.numbers("sizeof(void *)"))?.[0]);
    if (word === pointerSize(target)) return header;
    throw new Error(
      `Cannot check layouts for ${target} with ${header.compiler.name}: its pointers have ${word} ` +
        "bytes. Choose another --target or --cc",
    );
  }

  /** The first of `names` that is a typedef or a tag. A name may bring its keyword. */
  async type(names: readonly string[]): Promise<HeaderType | undefined> {
    const spellings = names.flatMap((text) => {
      const [keyword, name] = [text.match(KEYWORD)?.[0], text.replace(KEYWORD, "")];
      const keywords = keyword ? [keyword] : ["", "struct ", "union ", "enum "];
      const plain = spellingsOf(name);
      const stems = keyword ? plain : [...plain, ...plain.map((each) => `${each}_t`)];
      return stems.flatMap((each) => keywords.map((keyword) => keyword + each));
    });
    // A compiler is slow to refuse a name, since it looks for a similar one. So the likely go first.
    for (const likely of [spellings.slice(0, 1), spellings.slice(1, 2), spellings.slice(2)]) {
      const found = await first(likely.map((spelling) => this.measure(spelling)));
      if (found !== undefined) return found;
    }
  }

  /** The type of exactly this spelling, unless it is unknown, opaque, `void` or a function. */
  async measure(spelling: string): Promise<HeaderType | undefined> {
    // Through a pointer, since `sizeof` alone would also take a variable. GCC gives `void` and a
    // function a size, but they cannot be a field.
    const size = `sizeof${valueOf(spelling)}`;
    const isObject = `sizeof(struct { ${spelling} e_field; })`;
    const found = await this.probes.numbers(size, `_Alignof(${spelling})`, isObject);
    return found && { spelling, size: Number(found[0]), align: Number(found[1]) };
  }

  async isAmong(spelling: string, others: readonly string[]): Promise<boolean> {
    const isSame = async (other: string) =>
      (await this.probes.numbers(`__builtin_types_compatible_p(${spelling}, ${other})`))?.[0] ===
        1n;
    // It is mostly the first, which spares a question for each of the rest.
    if (others.length > 0 && await isSame(others[0])) return true;
    return (await Promise.all(others.map(isSame))).includes(true);
  }

  /** The field `name` of what lies at `parent` in `type`. */
  async field(type: HeaderType, parent: string, name: string): Promise<HeaderField | undefined> {
    const [exact, ...others] = spellingsOf(name).map((each) => parent ? `${parent}.${each}` : each);
    if (exact === undefined) return undefined;
    return await this.at(type, exact) ?? first([
      this.at(type, exact, this.#withoutMacros),
      ...others.map((path) => this.at(type, path)),
    ]);
  }

  /** The field at exactly this path. */
  async at(type: HeaderType, path: string, probes = this.probes): Promise<HeaderField | undefined> {
    const { spelling } = type;
    const [offset, { size, holds }] = await Promise.all([
      probes.numbers(`__builtin_offsetof(${spelling}, ${path})`),
      this.contents(valueOf(spelling, path), probes),
    ]);
    if (offset !== undefined) return { path, start: 8 * Number(offset[0]), width: 8 * size, holds };
    // A bitfield has no offset, but shows itself when all its bits are set.
    const mask = await probes.bytes(spelling, `{ .${path} = -1 }`);
    return mask && { path, ...extentOf(mask), holds: "other" };
  }

  /** What an expression holds. It is one question, to save compiling. */
  async contents(value: string, probes = this.probes): Promise<{ size: number; holds: Holds }> {
    const classOf = `__builtin_classify_type(${value})`;
    const integer =
      `__typeof__(__builtin_choose_expr(${classOf} == ${INTEGER_CLASS}, ${value}, 0))`;
    const found = await probes.numbers(
      `sizeof(${value})`,
      classOf,
      // After a comma, an array is a pointer.
      `__builtin_types_compatible_p(__typeof__(${value}), __typeof__((0, ${value})))`,
      `__builtin_types_compatible_p(${integer}, char)`,
      `(${integer})-1 < 0`,
    );
    // A flexible array member has no size.
    if (found === undefined) return { size: 0, holds: "other" };
    const [size, kind, isNoArray, isChar, isSigned] = found.map(Number);
    const kinds: Partial<Record<number, Holds>> = {
      [INTEGER_CLASS]: isChar ? "char" : isSigned ? "signed" : "unsigned",
      [POINTER_CLASS]: isNoArray ? "pointer" : "array",
      [FLOAT_CLASS]: "float",
    };
    return { size, holds: kinds[kind] ?? "other" };
  }

  /**
   * The constants or macros for an enum's variants, with the type's name before each or before none.
   * A bare name may be a stranger's, as `EOF` is stdio's, so those count only if most are there.
   */
  async constants(type: string, names: readonly string[]): Promise<(Constant | undefined)[]> {
    const find = (prefix: string) =>
      Promise.all(names.map((name) => this.#constant(prefix + name)));
    const [prefixed, bare] = await Promise.all([find(`${type.replace(KEYWORD, "")}_`), find("")]);
    const [withPrefix, without] = [prefixed, bare].map((found) => found.filter(Boolean).length);
    return without > withPrefix && 2 * without > names.length ? bare : prefixed;
  }

  #constant(text: string): Promise<Constant | undefined> {
    const names = spellingsOf(text, (each) => each.toUpperCase());
    return first(names.map((name) => this.integer(name)));
  }

  async integer(name: string): Promise<Constant | undefined> {
    // The operator refuses a pointer, a function and a float.
    const found = await this.probes.numbers(`(${name}) | 0`, `(${name}) < 0`);
    return found && { name, value: found[1] ? found[0] : BigInt.asUintN(64, found[0]) };
  }

  /**
   * The constants of an expression's enum whose values are not listed. Nothing in C lists an enum's
   * constants, but a compiler names those that a `switch` misses. Clang names only three.
   */
  unlisted(value: string, listed: readonly number[]): string[] {
    const cases = listed.map((each) => `case ${each}:`).join(" ");
    const source = '#pragma GCC diagnostic warning "-Wswitch"\n#line 1 "switch"\n' +
      `void evolvebox_switch(void) { switch (${value}) { ${cases}; } }\n`;
    const { errors } = this.compiler.compile(source, "-fsyntax-only", "-Wno-fatal-errors");
    const warnings = errors.match(/^switch:1:.*not handled in switch.*/gm) ?? [];
    return warnings.flatMap((text) => text.match(/(?<=['‘])\w+(?=['’])/g) ?? []);
  }
}
