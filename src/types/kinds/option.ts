import { primitiveEnumLayout } from "../../layout/repr.ts";
import { pointerSize, type Target } from "../../layout/target.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";
import type { Codec } from "../codec.ts";
import type { Draft } from "../draft.ts";
import type { Code } from "../generate/code.ts";
import { CHECKED, type Kind, PADDED, Parts, type Viewer } from "../kind.ts";
import type { Path } from "../misfit.ts";
import type { Reader } from "../reader.ts";
import { type Tagged, VariantGuard } from "../views.ts";
import { getWord, setWord } from "../word.ts";
import { Tag } from "./tag.ts";

/** `None` is a null pointer where the value is a pointer. Else it is a `repr(u8)` enum. */
export class OptionKind implements Kind, Tagged {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight: number;
  readonly inner: Codec;
  /** Where the value lies. */
  readonly offset: number;
  readonly tag: Tag | undefined;
  readonly #word: number;
  readonly #variants: readonly Parts[];

  constructor(inner: Codec, target: Target) {
    if (inner.kind instanceof OptionKind) {
      throw new TypeError("Cannot put an option in an option: null could mean either. Use t.enum");
    }
    const tag = inner.kind.pointee ? undefined : new Tag("an option", "u8", 2, target);
    const layout = tag && primitiveEnumLayout(tag, [[], [inner]]);
    ({ size: this.size, align: this.align } = layout ?? inner);
    this.offset = layout?.offsets[1][0] ?? 0;
    this.traits = inner.kind.traits | CHECKED | PADDED;
    this.weight = inner.kind.weight + 1;
    this.inner = inner;
    this.tag = tag;
    this.#word = pointerSize(target);
    const options = { tagSize: tag?.size };
    this.#variants = [
      new Parts("wrapper", [], [], options),
      new Parts("wrapper", [inner], [this.offset], options),
    ];
  }

  tagAt(view: MemoryView, address: number): number {
    return this.tag?.get(view, address) ?? (getWord(view, address, this.#word) === 0 ? 0 : 1);
  }

  variantName(tag: number): string {
    return tag === 0 ? "None" : "Some";
  }

  write(draft: Draft, offset: number, value: unknown, path: Path): void {
    // A draft starts as zeros, which is already a null pointer.
    this.tag?.set(draft.memory.view, offset, value === null ? 0 : 1);
    if (value !== null) draft.write(this.inner, offset + this.offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    if (this.tagAt(memory.view, address) === 0) return null;
    return reader.value(this.inner, memory, address + this.offset);
  }

  blank(): null {
    return null;
  }

  viewer(): Viewer {
    const { viewer } = this.inner;
    return (guard, address) => {
      if (this.tagAt(guard.view, address) === 0) return null;
      // A borrowed box watches its own pointer.
      const inside = this.tag ? new VariantGuard(guard, this, address, 1) : guard;
      return viewer(inside, address + this.offset);
    };
  }

  parts(memory: Region, address: number): Parts {
    return this.#variants[this.key(memory, address)];
  }

  key(memory: Region, address: number): number {
    return this.tagAt(memory.view, address);
  }

  emitRead(code: Code, at: number): string {
    const some = this.inner.kind.emitRead!(code, at + this.offset);
    const tag = this.tag?.emitGet(code, at) ?? `${code.constant(this)}.tagAt(d, a + ${at})`;
    return `(${tag} === 0 ? null : ${some})`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    code.line(`if (${value} !== null) {`);
    const some = this.inner.kind.emitWrite!(code, value, at + this.offset);
    code.line("}");
    const none = this.tag?.emitSet(code, at, "0") ??
      `${code.constant(setWord)}(d, a + ${at}, ${this.#word}, 0);`;
    return `if (${value} === null) { ${none} } else { ${
      this.tag?.emitSet(code, at, "1") ?? ""
    } ${some} }`;
  }
}
