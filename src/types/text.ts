import { define } from "../codec/descriptor.ts";
import { CHECKED, type Key, type Kind, type Reader, type Writer } from "../codec/kind.ts";
import { describe, invalid, type Path, writeError, wrongType } from "../codec/messages.ts";
import type { Forms, Type } from "../codec/type.ts";
import type { Region } from "../memory/memory.ts";
import { decode, encode, flawIn, utf8Size } from "./shared/utf8.ts";

/** The type of `t.str` and `t.cstr`. */
export interface TextType<Name> extends Type {
  /** `"str"` or `"CStr"`. */
  readonly name: Name & string;
  /** Always false. */
  readonly sized: false;
  /** For the type checker only. */
  readonly "~forms": Forms<string>;
}

/** The bytes that `text` takes. Throws if it is no string that the type can hold. */
function measure(text: unknown, isC: boolean, path: Path): number {
  if (typeof text !== "string") throw wrongType(path, "a string", text);
  const size = utf8Size(text);
  if (size < 0 || (isC && text.includes("\0"))) throw writeError(path, RangeError, flawIn(text)!);
  return isC ? size + 1 : size;
}

/** One `str` or `CStr` of a known size. A `CStr`'s size counts its NUL. */
class TextKind implements Kind {
  readonly size: number;
  readonly meta: number;
  readonly align = 1;
  readonly traits = CHECKED;
  readonly weight = Infinity;
  readonly #isC: boolean;

  constructor(size: number, isC: boolean) {
    this.size = this.meta = size;
    this.#isC = isC;
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    const size = measure(value, this.#isC, path);
    if (size !== this.size) {
      const reason = `${describe(value)} takes ${size} bytes, and this box has ${this.size}`;
      throw writeError(path, RangeError, reason);
    }
    // The draft is zeros, so a C string's NUL is there already.
    encode(value as string, writer.memory, offset, this.#isC ? size - 1 : size);
  }

  read(_reader: Reader | undefined, memory: Region, address: number): string {
    if (!this.#isC) return decode("str", memory, address, this.size);
    return decode("CStr", memory, address, this.#textSize(memory, address));
  }

  blank(): string {
    return "";
  }

  key(memory: Region, address: number): Key {
    return memory.bytes(address, this.#isC ? this.#textSize(memory, address) : this.size);
  }

  check(memory: Region, address: number): void {
    this.read(undefined, memory, address);
  }

  /** C may have shortened the text where it lies, as `dirname` does. */
  #textSize(memory: Region, address: number): number {
    const size = memory.bytes(address, this.size).indexOf(0);
    if (size >= 0) return size;
    throw invalid("CStr", `none of its ${this.size} bytes is a NUL`);
  }
}

function text<Name extends string>(form: string, name: Name): TextType<Name> {
  const isC = form === "cstr";
  return define({
    form,
    name: () => name,
    unsized: {
      kind: (_target, size) => new TextKind(size, isC),
      append(writer, value, path) {
        const size = measure(value, isC, path);
        writer.checkLimit(size, 1);
        encode(value as string, writer.memory, writer.reserve(size), isC ? size - 1 : size);
        return size;
      },
      blank: () => "",
    },
  });
}

/** UTF-8 text. It has no size, so it lives in a box; as a field, see `t.string`. */
export const str: TextType<"str"> = /* @__PURE__ */ text("str", "str");

/** UTF-8 text that ends at its first NUL. It lives in a box. */
export const cstr: TextType<"CStr"> = /* @__PURE__ */ text("cstr", "CStr");
