import type { Layout } from "../../../layout/layout.ts";
import { isReservedInC } from "../c_names.ts";
import { Scope } from "../identifiers.ts";
import type { Probes } from "./probes.ts";

/** A type of the header, as C spells it. */
export interface HeaderType extends Layout {
  readonly spelling: string;
}

/** Where a field lies in its outermost type, in bits, so that a bitfield is no special case. */
export interface Extent {
  readonly start: number;
  readonly width: number;
}

export interface HeaderField extends Extent {
  /** As `offsetof` takes it: `st_mtim.tv_sec`, or `rows[0]`. */
  readonly path: string;
  readonly holds: "float" | "signed" | "unsigned" | "char" | "pointer" | "array" | "other";
}

export interface Constant {
  readonly name: string;
  readonly value: bigint;
}

// What `__builtin_classify_type` gives. It takes an array for a pointer.
const [INTEGER_CLASS, POINTER_CLASS, FLOAT_CLASS] = [1, 5, 8];

const KEYWORD = /^(?:struct|union|enum) /;

const snakeCase = (name: string) =>
  name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_");

/**
 * The identifiers that a name may stand for: itself, what `--emit c` makes of it, and its form in
 * C's usual case. Nothing else of the user's text reaches the compiler.
 */
function spellingsOf(name: string, inCase = (text: string) => text.toLowerCase()): string[] {
  const all = [name, new Scope(isReservedInC).claim(name), inCase(snakeCase(name))];
  return [...new Set(all)].filter((each) => /^[A-Za-z_]\w*$/.test(each));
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

/** What a header declares, found by name. */
export class Header {
  readonly #probes: Probes;

  constructor(probes: Probes) {
    this.#probes = probes;
  }

  async pointerSize(): Promise<number> {
    return Number((await this.#probes.numbers("sizeof(void *)"))?.[0]);
  }

  /** The first of `names` that is a typedef or a tag. A name may bring its keyword. */
  type(names: readonly string[]): Promise<HeaderType | undefined> {
    const spellings = names.flatMap((text) => {
      const [keyword, name] = [text.match(KEYWORD)?.[0], text.replace(KEYWORD, "")];
      const keywords = keyword ? [keyword] : ["", "struct ", "union ", "enum "];
      const plain = spellingsOf(name);
      const stems = keyword ? plain : [...plain, ...plain.map((each) => `${each}_t`)];
      return stems.flatMap((each) => keywords.map((keyword) => keyword + each));
    });
    return first(spellings.map(async (spelling) => {
      // Through a pointer, since `sizeof` alone would also take a variable or a function.
      const size = `sizeof(*(${spelling} *)0)`;
      const found = await this.#probes.numbers(size, `_Alignof(${spelling})`);
      return found && { spelling, size: Number(found[0]), align: Number(found[1]) };
    }));
  }

  /** The field `name` of what lies at `parent` in `type`. */
  field(type: HeaderType, parent: string, name: string): Promise<HeaderField | undefined> {
    const paths = spellingsOf(name).map((each) => parent ? `${parent}.${each}` : each);
    return first(paths.map((path) => this.at(type, path)));
  }

  async at({ spelling }: HeaderType, path: string): Promise<HeaderField | undefined> {
    const probes = this.#probes;
    const value = `((${spelling} *)0)->${path}`;
    const [offset, measures] = await Promise.all([
      probes.numbers(`__builtin_offsetof(${spelling}, ${path})`),
      probes.numbers(`sizeof(${value})`, `__builtin_classify_type(${value})`),
    ]);
    if (offset === undefined) {
      // A bitfield has no offset, but shows itself when all its bits are set.
      const mask = await probes.bytes(spelling, `{ .${path} = -1 }`);
      return mask && { path, ...extentOf(mask), holds: "other" };
    }
    // A flexible array member has no size.
    const [size, kind] = (measures ?? [0, 0]).map(Number);
    const holds = await this.#holds(value, kind);
    return { path, start: 8 * Number(offset[0]), width: 8 * size, holds };
  }

  async #holds(value: string, kind: number): Promise<HeaderField["holds"]> {
    if (kind === FLOAT_CLASS) return "float";
    if (kind === POINTER_CLASS) {
      const decays = `__builtin_types_compatible_p(__typeof__(${value}), __typeof__(&*${value}))`;
      return (await this.#probes.numbers(decays))?.[0] === 0n ? "array" : "pointer";
    }
    if (kind !== INTEGER_CLASS) return "other";
    const [isSigned, isChar] = await this.#probes.numbers(
      `(__typeof__(${value}))-1 < 0`,
      `__builtin_types_compatible_p(__typeof__(${value}), char)`,
    ) ?? [];
    return isChar ? "char" : isSigned ? "signed" : "unsigned";
  }

  /**
   * The constants or macros for an enum's variants, with the type's name before each or before none.
   * A bare name may be a stranger's, as `EOF` is stdio's, so those count only if most are there.
   */
  async constants(type: string, names: readonly string[]): Promise<(Constant | undefined)[]> {
    const [prefixed, bare] = await Promise.all(
      [`${type.replace(KEYWORD, "")}_`, ""].map((prefix) =>
        Promise.all(names.map((name) => this.#constant(prefix + name)))
      ),
    );
    const [withPrefix, without] = [prefixed, bare].map((found) => found.filter(Boolean).length);
    return without > withPrefix && 2 * without > names.length ? bare : prefixed;
  }

  #constant(text: string): Promise<Constant | undefined> {
    const names = spellingsOf(text, (each) => each.toUpperCase());
    return first(names.map(async (name) => {
      // The operator refuses a pointer, a function and a float.
      const found = await this.#probes.numbers(`(${name}) | 0`, `(${name}) < 0`);
      return found && { name, value: found[1] ? found[0] : BigInt.asUintN(64, found[0]) };
    }));
  }
}
