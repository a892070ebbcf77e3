import type { Writer } from "../../codec/kind.ts";
import { describe, invalid, type Path, writeError } from "../../codec/messages.ts";
import { type Code, quote } from "../../fast/code.ts";
import type { Layout } from "../../layout/layout.ts";
import type { Target } from "../../layout/target.ts";
import type { MemoryView } from "../../memory/memory.ts";
import { setWord } from "../../memory/word.ts";
import type { Tagged } from "../../views/leases.ts";
import { integerNamed, rangeOf } from "./primitives.ts";

/** An enum's `repr`: `"C"`, an integer type such as `"u8"`, or both, as in `"C, u8"`. */
export type EnumRepr = "C" | `${"" | "C, "}${"u" | "i"}${8 | 16 | 32 | 64 | "size"}`;

export interface Repr {
  /** The name that the enum was given, if any. */
  readonly name?: string;
  readonly isC: boolean;
  /** The tag's integer type. For a bare `"C"` it is C's `int`, or `unsigned` if a value needs it. */
  readonly tag: string;
  readonly text: EnumRepr;
}

export function parseRepr(text: EnumRepr, values: readonly number[] = []): Repr {
  if (text === "C") {
    return { isC: true, tag: values.some((value) => value >= 2 ** 31) ? "u32" : "i32", text };
  }
  const match = typeof text === "string" && /^(C, )?([ui](?:8|16|32|64|size))$/.exec(text);
  if (match) return { isC: match[1] !== undefined, tag: match[2], text };
  throw new TypeError(
    `Cannot use the repr ${describe(text)}: it is "C", an integer type such as "u8", or "C, u8"`,
  );
}

const MOST_LISTED = 20;

function listed(items: readonly unknown[]): string {
  return items.slice(0, MOST_LISTED).join(", ") + (items.length > MOST_LISTED ? ", …" : "");
}

/**
 * The integer at the start of an enum or an option. Its callers count the variants from 0, and
 * only memory holds their `values`.
 */
export class Tag implements Layout, Tagged {
  readonly size: number;
  readonly align: number;
  readonly names: readonly string[];
  readonly byName: ReadonlyMap<unknown, number>;
  readonly #owner: string;
  readonly #count: number;
  readonly #isSigned: boolean;
  readonly #values: readonly number[] | undefined;
  readonly #byValue: ReadonlyMap<number, number> | undefined;

  constructor(
    owner: string,
    type: string,
    names: readonly string[],
    target: Target,
    values?: readonly number[],
  ) {
    const count = names.length;
    const { bits, signed } = integerNamed(type, target);
    const [min, max] = rangeOf(bits, signed);
    const outside = values?.find((value) => value < min || value > max);
    if (outside !== undefined) {
      throw new RangeError(
        `Cannot give ${owner} the value ${outside}: its tag is ${type}. Choose another repr`,
      );
    }
    if (values === undefined && count - 1 > max) {
      throw new RangeError(`Cannot give ${count} variants a tag of ${type}: it counts ${max + 1n}`);
    }
    this.size = this.align = bits / 8;
    this.names = names;
    this.byName = new Map(names.map((name, variant) => [name, variant]));
    this.#owner = owner;
    this.#count = count;
    this.#isSigned = signed && values !== undefined;
    this.#values = values;
    this.#byValue = values && new Map(values.map((value, variant) => [value, variant]));
  }

  valueFor(variant: number): number {
    return this.#values === undefined ? variant : this.#values[variant];
  }

  /** The variant that has this value. */
  variantOf(value: number): number {
    const variant = this.#byValue === undefined ? value : this.#byValue.get(value) ?? -1;
    if (variant >= 0 && variant < this.#count) return variant;
    throw this.#invalid(value);
  }

  tagAt(view: MemoryView, address: number): number {
    return this.variantOf(this.load(view, address));
  }

  set(view: MemoryView, address: number, variant: number): void {
    const value = this.valueFor(variant);
    if (this.size === 1) view.setUint8(address, value);
    else if (this.size === 2) view.setUint16(address, value, true);
    else setWord(view, address, this.size, value);
  }

  /** Sets the variant that has this name, and returns it. */
  write(writer: Writer, offset: number, name: unknown, path: Path): number {
    const variant = this.byName.get(name);
    const Failure = typeof name === "string" ? RangeError : TypeError;
    if (variant === undefined) throw writeError(path, Failure, this.complain(name));
    this.set(writer.memory.view, offset, variant);
    return variant;
  }

  complain(name: unknown): string {
    return `${describe(name)} is not one of ${listed(this.names.map(quote))}`;
  }

  emitGet(code: Code, at: number): string {
    return `${code.constant(this)}.variantOf(${this.emitLoad(code, at)})`;
  }

  /** An expression for the integer itself, which may be the value of no variant. */
  emitLoad(code: Code, at: number): string {
    if (this.size === 8) return `${code.constant(this)}.load(d, a + ${at})`;
    return `d.get${this.#isSigned ? "Int" : "Uint"}${this.size * 8}(a + ${at}, true)`;
  }

  emitSet(code: Code, at: number, variant: string): string {
    if (this.size === 8) return `${code.constant(this)}.set(d, a + ${at}, ${variant});`;
    const value = this.#values ? `${code.constant(this.#values)}[${variant}]` : variant;
    return `d.setUint${this.size * 8}(a + ${at}, ${value}, true);`;
  }

  load(view: MemoryView, at: number): number {
    const { size } = this;
    if (size === 1) return this.#isSigned ? view.getInt8(at) : view.getUint8(at);
    if (size === 2) return this.#isSigned ? view.getInt16(at, true) : view.getUint16(at, true);
    const last = at + size - 4;
    const top = this.#isSigned ? view.getInt32(last, true) : view.getUint32(last, true);
    return size === 4 ? top : top * 2 ** 32 + view.getUint32(at, true);
  }

  #invalid(value: number): RangeError {
    const known = this.#values ? listed(this.#values) : `0 to ${this.#count - 1}`;
    return invalid(this.#owner, `${value} is no tag of it (${known})`);
  }
}
