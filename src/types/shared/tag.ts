import type { Code } from "../../codec/code.ts";
import { describe, invalid } from "../../codec/misfit.ts";
import type { Layout } from "../../layout/layout.ts";
import { pointerSize, type Target } from "../../layout/target.ts";
import type { MemoryView } from "../../memory/memory.ts";
import { getWord, setWord } from "../../memory/word.ts";

/** An enum's `repr`: `"C"`, an integer type such as `"u8"`, or both, as in `"C, u8"`. */
export type EnumRepr = "C" | `${"" | "C, "}${"u" | "i"}${8 | 16 | 32 | 64 | "size"}`;

export interface Repr {
  readonly isC: boolean;
  /** The tag's integer type. For a bare `"C"` it is C's `int`, as `i32`. */
  readonly tag: string;
  readonly text: EnumRepr;
}

export function parseRepr(text: EnumRepr): Repr {
  if (text === "C") return { isC: true, tag: "i32", text };
  const match = typeof text === "string" && /^(C, )?([ui](?:8|16|32|64|size))$/.exec(text);
  if (match) return { isC: match[1] !== undefined, tag: match[2], text };
  throw new TypeError(
    `Cannot use the repr ${describe(text)}: it is "C", an integer type such as "u8", or "C, u8"`,
  );
}

/** The integer at the start of an enum or an option, which counts the variants from 0. */
export class Tag implements Layout {
  readonly size: number;
  readonly align: number;
  readonly #owner: string;
  readonly #count: number;

  constructor(owner: string, type: string, count: number, target: Target) {
    const bits = type.endsWith("size") ? pointerSize(target) * 8 : Number(type.slice(1));
    const room = 2 ** (type.startsWith("i") ? bits - 1 : bits);
    if (count > room) {
      throw new RangeError(`Cannot give ${count} variants a tag of ${type}: it counts ${room}`);
    }
    this.size = this.align = bits / 8;
    this.#owner = owner;
    this.#count = count;
  }

  get(view: MemoryView, address: number): number {
    const { size } = this;
    if (size > 2) return this.check(getWord(view, address, size));
    return this.check(size === 1 ? view.getUint8(address) : view.getUint16(address, true));
  }

  set(view: MemoryView, address: number, tag: number): void {
    if (this.size === 1) view.setUint8(address, tag);
    else if (this.size === 2) view.setUint16(address, tag, true);
    else setWord(view, address, this.size, tag);
  }

  check(tag: number): number {
    if (tag < this.#count) return tag;
    throw invalid(this.#owner, `${tag} is no tag of it (0 to ${this.#count - 1})`);
  }

  emitGet(code: Code, at: number): string {
    const self = code.constant(this);
    if (this.size === 8) return `${self}.get(d, a + ${at})`;
    return `${self}.check(d.getUint${this.size * 8}(a + ${at}, true))`;
  }

  emitSet(code: Code, at: number, tag: string): string {
    if (this.size === 8) return `${code.constant(this)}.set(d, a + ${at}, ${tag});`;
    return `d.setUint${this.size * 8}(a + ${at}, ${tag}, true);`;
  }
}
