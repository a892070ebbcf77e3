import { type Codec, Parts, type Viewer } from "../codec/codec.ts";
import { interned, sizedDescriptorOf } from "../codec/descriptor.ts";
import { CHECKED, type Kind, PADDED, type Reader, type Writer } from "../codec/kind.ts";
import type { Path } from "../codec/messages.ts";
import { type ShapeDetails, shapeOf } from "../codec/shape.ts";
import type { Forms, Input, Output, Plain, SizedType, Type, View } from "../codec/type.ts";
import { viewerOf } from "../engine/read.ts";
import type { Chain } from "../fast/chain.ts";
import type { Code } from "../fast/code.ts";
import { emitViewerCall, emitViewInVariant } from "../fast/record_view.ts";
import { primitiveEnumLayout } from "../layout/repr.ts";
import { pointerSize, type Target } from "../layout/target.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { emitGetWord, getWord, setWord } from "../memory/word.ts";
import { type Tagged, VariantLease, watchesItself } from "../views/leases.ts";
import { Tag } from "./shared/tag.ts";

/** The type of `t.option`. */
export interface OptionType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~some": T;
  /** For the type checker only. */
  readonly "~forms": Forms<Input<T> | null, Output<T> | null, View<T> | null, Plain<T> | null>;
}

/** `None` is a null pointer where the value is a pointer. Else it is a `repr(u8)` enum. */
class OptionKind implements Kind, Tagged {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight: number;
  readonly inner: Codec;
  /** Where the value lies. */
  readonly offset: number;
  readonly tag: Tag | undefined;
  readonly #target: Target;
  readonly #word: number;
  readonly #variants: readonly Parts[];

  constructor(inner: Codec, target: Target) {
    if (inner.kind instanceof OptionKind) {
      throw new TypeError("Cannot put an option in an option: null could mean either. Use t.enum");
    }
    if (inner.type.recipe.form === "ref") {
      throw new TypeError("Cannot put a t.ref in an option: it may be null already, in one word");
    }
    const tag = inner.kind.pointee ? undefined : new Tag("an option", "u8", 2, target);
    const layout = tag && primitiveEnumLayout(tag, [[], [inner]]);
    ({ size: this.size, align: this.align } = layout ?? inner);
    this.offset = layout?.offsets[1][0] ?? 0;
    this.traits = inner.kind.traits | CHECKED | PADDED;
    this.weight = inner.kind.weight + 1;
    this.inner = inner;
    this.tag = tag;
    this.#target = target;
    this.#word = pointerSize(target);
    const options = { tagSize: tag?.size };
    this.#variants = [
      new Parts("wrapper", [], [], options),
      new Parts("wrapper", [inner], [this.offset], options),
    ];
  }

  inField(name: string): Kind | undefined {
    const inner = this.inner.inField(name);
    return inner === this.inner ? undefined : new OptionKind(inner, this.#target);
  }

  tagAt(view: MemoryView, address: number): number {
    return this.tag?.get(view, address) ?? (getWord(view, address, this.#word) === 0 ? 0 : 1);
  }

  variantName(tag: number): string {
    return tag === 0 ? "None" : "Some";
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    // A draft starts as zeros, which is already a null pointer.
    this.tag?.set(writer.memory.view, offset, value === null ? 0 : 1);
    if (value !== null) writer.write(this.inner, offset + this.offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    if (this.tagAt(memory.view, address) === 0) return null;
    return reader.value(this.inner, memory, address + this.offset);
  }

  blank(): null {
    return null;
  }

  shape(): ShapeDetails {
    const inner = shapeOf(this.inner);
    return this.tag ? { form: "option", inner, offset: this.offset } : { form: "nullable", inner };
  }

  viewer(): Viewer {
    const viewer = viewerOf(this.inner);
    return (lease, address) => {
      if (this.tagAt(lease.view, address) === 0) return null;
      const inside = watchesItself(this.inner) ? lease : new VariantLease(lease, address, this, 1);
      return viewer(inside, address + this.offset);
    };
  }

  emitView(code: Code, at: number, chain: Chain, codec: Codec): string {
    const { inner, tag, offset } = this;
    const emitTag = (code: Code, at: number) =>
      tag?.emitLoad(code, at) ?? `(${emitGetWord(`a + ${at}`, this.#word)} === 0 ? 0 : 1)`;
    const emitIsHere = (code: Code) => `${emitTag(code, 0)} === 1`;
    const variant = { of: this, tag: 1, parts: this.#variants[1], emitIsHere };
    const some = emitViewInVariant(code, inner, at + offset, chain, variant, at);
    const invalid = emitViewerCall(code, codec, at, chain);
    const [whenSome, whenInvalid] = [some, invalid].map((it) => code.call(["lease", "a", "d"], it));
    const choice = `tag === 1 ? ${whenSome} : tag === 0 ? null : ${whenInvalid}`;
    return code.call(["lease", "a", "d", { tag: emitTag(code, at) }], choice);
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
    const someTag = this.tag?.emitSet(code, at, "1") ?? "";
    return `if (${value} === null) { ${none} } else { ${someTag} ${some} }`;
  }
}

const optionOf = /* @__PURE__ */ interned((inner) => ({
  form: "option",
  name: () => `Option<${inner.name}>`,
  kind: (target) => new OptionKind(inner.codec(target), target),
}));

/**
 * A value or null. For a box or a string, null is the null pointer; anything else gets a `u8` tag.
 *
 * @example
 * ```ts
 * import { layoutOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * assert.equal(layoutOf(t.option(t.box(t.u64))).size, 8);
 * assert.equal(layoutOf(t.option(t.u64)).size, 16);
 * ```
 */
export function option<T extends SizedType>(type: T): OptionType<T> {
  return optionOf(sizedDescriptorOf(type, "t.option")) as Type as OptionType<T>;
}
