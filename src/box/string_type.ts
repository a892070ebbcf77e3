import { Codec, type Viewer } from "../codec/codec.ts";
import { define, descriptorOf } from "../codec/descriptor.ts";
import { CHECKED, type Kind, OWNS, type Reader, type Reusable, TIED } from "../codec/kind.ts";
import { invalid } from "../codec/messages.ts";
import { type Block, freeBlock, type Lease } from "../codec/place.ts";
import type { ShapeDetails } from "../codec/shape.ts";
import type { ScalarType } from "../codec/type.ts";
import type { Chain } from "../fast/chain.ts";
import type { Code } from "../fast/code.ts";
import type { Target } from "../layout/target.ts";
import { hex } from "../memory/allocator.ts";
import type { Region } from "../memory/memory.ts";
import { emitGetWord, emitSetWord, getWord } from "../memory/word.ts";
import { PointerKind } from "../types/shared/pointer.ts";
import { decode, encode, isShortAscii, sizeBeforeNul, utf8Size } from "../types/shared/utf8.ts";
import { cstr, str } from "../types/text.ts";
import { boxForm } from "./box_form.ts";
import { bytesType } from "./convert.ts";
import { VecKind } from "./vec/vec_kind.ts";

/** A longer text takes the general path, which asks about the allocator's limit first. */
const LONGEST_DIRECT = 4096;

/** A pointer to text, whose value is a JavaScript string in every form, so that it has no handle. */
abstract class OwnedTextKind extends PointerKind {
  override readonly traits: number = OWNS | TIED | CHECKED;
  override readonly weight: number = 8;
  protected abstract readonly endsInNul: boolean;

  abstract textAt(memory: Region, slot: number, heap: Region): string;

  override read(reader: Reader, memory: Region, address: number): unknown {
    const { context } = reader;
    if (reader.mode === "take") {
      const block = this.pointee(memory, address, context.heap);
      reader.effects.push(() => freeBlock(context, block.address, block.layout));
    }
    return this.textAt(memory, address, context.heap);
  }

  override viewer(): Viewer {
    return (lease, slot) => this.textAt(lease.open(), slot, lease.heap ?? lease.cell.heap);
  }

  /** The `str` that holds a value, if that is an ordinary string. */
  codecFor(value: unknown): Codec | undefined {
    const size = typeof value === "string" && value.length <= LONGEST_DIRECT ? utf8Size(value) : -1;
    return size < 0 ? undefined : this.form.pointee.concrete(this.target, size);
  }

  emitRead(code: Code, at: number): string {
    return `${code.constant(this)}.textAt(m, a + ${at}, heap)`;
  }

  override emitWrite(code: Code, value: string, at: number): string {
    const [codecFor, short] = [`${code.constant(this)}.codecFor(${value})`, code.constant([])];
    // Short ASCII is most text, and its codec depends on nothing but its length.
    const isShort = code.local(`${code.constant(isShortAscii)}(${value})`);
    const remembered = `${short}[${value}.length] ??= ${codecFor}`;
    const codec = code.local(`${isShort} ? ${remembered} : ${codecFor}`);
    code.require(`${codec} !== undefined`);
    const address = code.local("0");
    code.blocks.push({ codec, address });
    const size = `${codec}.size`;
    const set = (word: string, index: number) =>
      emitSetWord(`a + ${at + index * this.align}`, this.align, word);
    const textSize = this.endsInNul ? `${size} - 1` : size;
    return `
      if (${isShort}) {
        const bytes = heap.view;
        for (let at = 0; at < ${value}.length; at++) {
          bytes.setUint8(${address} + at, ${value}.charCodeAt(at));
        }
      } else ${code.constant(encode)}(${value}, heap, ${address}, ${textSize});
      ${this.endsInNul ? `heap.view.setUint8(${address} + ${size} - 1, 0);` : ""}
      ${[address, size, size].slice(0, this.size / this.align).map(set).join(" ")}`;
  }
}

/** A `Box<str>`: an address and a size. */
class StringKind extends OwnedTextKind {
  protected readonly endsInNul = false;

  textAt(memory: Region, slot: number, heap: Region): string {
    const { view } = memory;
    // Not through `pointee`, which would make a block and look up a codec.
    const address = getWord(view, slot, this.align) || this.pointee(memory, slot).address;
    return decode("str", heap, address, getWord(view, slot + this.align, this.align));
  }

  emitView(code: Code, at: number, chain: Chain): string {
    const [address, size] = this.#emitWords(at);
    const refuseNull = `${code.constant(this)}.pointee(${chain.emitLease(code)}.open(), a + ${at})`;
    const heap = chain.emitHeap();
    return `${code.constant(decode)}("str", ${heap}, ${address} || ${refuseNull}, ${size})`;
  }

  override emitFree(code: Code, at: number): string {
    const [address, size] = this.#emitWords(at);
    return `const d = m.view, address = ${address}, size = ${size};
      if (address === 0 || size === 0 || context.heap.current === undefined) {
        ${super.emitFree(code, at)}
      } else context.allocator.deallocate(address, size, 1);`;
  }

  #emitWords(at: number): string[] {
    return [at, at + this.align].map((offset) => emitGetWord(`a + ${offset}`, this.align));
  }
}

/** What `CString::into_raw` gives: one word, so the block's size is found from its NUL. */
class CStringKind extends OwnedTextKind {
  protected readonly endsInNul = true;

  override pointee(memory: Region, slot: number, heap: Region = memory): Block {
    const address = this.#addressAt(memory, slot);
    const size = sizeBeforeNul(heap.view, address, Infinity) + 1;
    if (size === Infinity) throw invalid("CString", `no NUL follows ${hex(address)}`);
    const codec = this.form.pointee.concrete(this.target, size);
    return { address, codec, layout: codec };
  }

  override check(memory: Region, slot: number): void {
    this.#addressAt(memory, slot);
  }

  override shape(): ShapeDetails {
    return { form: "pointer", pointee: { form: "cstring" } };
  }

  textAt(memory: Region, slot: number, heap: Region): string {
    const { address, codec } = this.pointee(memory, slot, heap);
    return decode("CString", heap, address, codec.size - 1);
  }

  override codecFor(value: unknown): Codec | undefined {
    return typeof value === "string" && !value.includes("\0")
      ? super.codecFor(`${value}\0`)
      : undefined;
  }

  #addressAt(memory: Region, slot: number): number {
    const address = getWord(memory.view, slot, this.size);
    if (address !== 0) return address;
    throw invalid("CString", "its pointer is null. Describe it as t.option(t.cstring)");
  }
}

/** Rust's `String`: a `Vec` of bytes that are UTF-8. */
class GrowableStringKind extends OwnedTextKind {
  override readonly size: number = 3 * this.align;
  protected readonly endsInNul = false;
  readonly #bytes: VecKind;

  constructor(target: Target, field?: string) {
    super(boxForm(descriptorOf(str, "t.growableString")), target);
    this.#bytes = new VecKind(() => "GrowableString", bytesType(), target, field);
  }

  inField(name: string): Kind {
    return new GrowableStringKind(this.target, name);
  }

  override shape(): ShapeDetails {
    return { form: "vec", pointee: { form: "str" } };
  }

  override pointee(memory: Region, slot: number, heap?: Region): Block {
    const { address, codec, layout } = this.#bytes.pointee(memory, slot, heap);
    return { address, codec: this.form.pointee.concrete(this.target, codec.size), layout };
  }

  override point(memory: Region, slot: number, address: number, text: Codec): void {
    this.#bytes.point(memory, slot, address, text);
  }

  reuse(lease: Lease, slot: number, { type }: Codec): Reusable {
    return this.#bytes.reuse(lease, slot, new Codec(type, this.#bytes));
  }

  textAt({ view }: Region, slot: number, heap: Region): string {
    const { address, length } = this.#bytes.checkedParts(view, slot, heap.view);
    return decode("GrowableString", heap, address, length);
  }
}

/** `Box<str>` as a field, and a plain string both ways: moving it out copies it and frees it. */
export const string: ScalarType<string, "String"> = /* @__PURE__ */ define({
  form: "string",
  name: () => "String",
  kind: (target) => new StringKind(boxForm(descriptorOf(str, "t.string")), target),
});

/**
 * A `char *` that owns its text, and a plain string both ways. It is one word, also in `t.option`.
 * Its block is freed with the size that the text then has, as `CString::from_raw` does.
 *
 * @example
 * ```ts
 * import { Box, layoutOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const User = t.struct({ name: t.cstring, nickname: t.option(t.cstring) });
 * using user = Box.new(User, { name: "Ada", nickname: null });
 * assert.deepEqual([user.value.name, layoutOf(User).size], ["Ada", 16]);
 * ```
 */
export const cstring: ScalarType<string, "CString"> = /* @__PURE__ */ define({
  form: "string",
  name: () => "CString",
  kind: (target) => new CStringKind(boxForm(descriptorOf(cstr, "t.cstring")), target, false),
});

/**
 * Rust's `String` as a field, laid out as `#[repr(C)] { ptr, len, cap }`, so that other code can push
 * to it. It is a plain string both ways.
 *
 * @example
 * ```ts
 * import { Box, layoutOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using boat = Box.new(t.struct({ name: t.growableString }), { name: "Puffin" });
 * boat.value.name += " II";
 * assert.deepEqual([boat.value.name, layoutOf(t.growableString, "wasm32").size], ["Puffin II", 12]);
 * ```
 */
export const growableString: ScalarType<string, "GrowableString"> = /* @__PURE__ */ define({
  form: "growableString",
  name: () => "GrowableString",
  kind: (target) => new GrowableStringKind(target),
});
