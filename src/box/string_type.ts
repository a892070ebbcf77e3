import type { Code } from "../codec/code.ts";
import type { Codec, Viewer } from "../codec/codec.ts";
import { define, descriptorOf } from "../codec/descriptor.ts";
import { CHECKED, OWNS, type Reader, TIED } from "../codec/kind.ts";
import { freeBlock } from "../codec/place.ts";
import type { ScalarType } from "../codec/type.ts";
import type { Region } from "../memory/memory.ts";
import { setWord } from "../memory/word.ts";
import { PointerKind } from "../types/shared/pointer.ts";
import { decode, encode, utf8Size } from "../types/shared/utf8.ts";
import { str } from "../types/text.ts";
import { boxForm } from "./box_form.ts";

/** A longer text takes the general path, which asks about the allocator's limit first. */
const LONGEST_DIRECT = 4096;

/** A `Box<str>` whose value is a JavaScript string in every form, so that it has no handle. */
class StringKind extends PointerKind {
  override readonly traits: number = OWNS | TIED | CHECKED;
  override readonly weight: number = 8;

  override read(reader: Reader, memory: Region, address: number): unknown {
    const { site } = reader;
    if (reader.mode === "take") {
      const block = this.pointee(memory, address);
      reader.effects.push(() => freeBlock(site, block.address, block.layout));
    }
    return this.textAt(memory, address, site.home);
  }

  override viewer(): Viewer {
    return (lease, slot) => this.textAt(lease.open(), slot, lease.cell.home);
  }

  textAt(memory: Region, slot: number, home: Region): string {
    const { address, codec } = this.pointee(memory, slot);
    return decode("str", home, address, codec.size);
  }

  /** The `str` that holds a value, if that is an ordinary string. */
  codecFor(value: unknown): Codec | undefined {
    const size = typeof value === "string" && value.length <= LONGEST_DIRECT ? utf8Size(value) : -1;
    return size < 0 ? undefined : this.form.pointee.concrete(this.target, size);
  }

  emitRead(code: Code, at: number): string {
    return `${code.constant(this)}.textAt(m, a + ${at}, home)`;
  }

  override emitWrite(code: Code, value: string, at: number): string {
    const codec = code.local(`${code.constant(this)}.codecFor(${value})`);
    code.require(`${codec} !== undefined`);
    const address = code.local("0");
    code.strings.push({ codec, address });
    const set = code.constant(setWord);
    return `
      ${code.constant(encode)}(${value}, home, ${address}, ${codec}.size);
      ${set}(d, a + ${at}, ${this.align}, ${address});
      ${set}(d, a + ${at + this.align}, ${this.align}, ${codec}.size);`;
  }
}

/** `Box<str>` as a field, and a plain string both ways: moving it out copies it and frees it. */
export const string: ScalarType<string, "String"> = /* @__PURE__ */ define({
  form: "string",
  name: () => "String",
  kind: (target) => new StringKind(boxForm(descriptorOf(str, "t.string")), target),
});
