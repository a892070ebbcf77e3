import type { Region } from "../../memory/memory.ts";
import { define, type Descriptor } from "../descriptor.ts";
import type { Draft } from "../draft.ts";
import { CHECKED, type Key, type Kind } from "../kind.ts";
import { describe, invalid, misfit, type Path, wrongType } from "../misfit.ts";
import type { Reader } from "../reader.ts";

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Up to here, a loop over ASCII beats the cost of calling a codec. */
const SHORT_TEXT = 24;

/** The length of `text` in UTF-8. Throws if it is no string that UTF-8 can hold. */
function measure(text: unknown, isC: boolean, path: Path): number {
  if (typeof text !== "string") throw wrongType(path, "a string", text);
  let size = text.length;
  for (let index = 0; index < text.length; index++) {
    const code = text.codePointAt(index)!;
    if (code > 0 && code < 0x80) continue;
    if (code === 0 ? isC : code >= 0xd800 && code <= 0xdfff) {
      const what = code === 0 ? "a NUL, which would end a C string," : "a lone surrogate";
      throw misfit(path, RangeError, `${describe(text)} has ${what} at index ${index}`);
    }
    if (code > 0xffff) index++;
    size += code === 0 ? 0 : code < 0x800 ? 1 : 2;
  }
  return isC ? size + 1 : size;
}

/** The draft is zeros, so a C string's NUL is there already. */
function encode(text: string, memory: Region, offset: number, size: number): void {
  if (size > SHORT_TEXT || size !== text.length) {
    encoder.encodeInto(text, memory.bytes(offset, size));
    return;
  }
  const { view } = memory;
  for (let index = 0; index < size; index++) view.setUint8(offset + index, text.charCodeAt(index));
}

function decodeShortAscii(memory: Region, address: number, size: number): string | undefined {
  const { view } = memory;
  const codes = new Array<number>(size);
  for (let index = 0; index < size; index++) {
    if ((codes[index] = view.getUint8(address + index)) >= 0x80) return undefined;
  }
  return String.fromCharCode(...codes);
}

function decode(name: string, memory: Region, address: number, size: number): string {
  const ascii = size <= SHORT_TEXT ? decodeShortAscii(memory, address, size) : undefined;
  if (ascii !== undefined) return ascii;
  const bytes = memory.bytes(address, size);
  try {
    // Browsers refuse to decode a view on shared memory.
    return decoder.decode(bytes.buffer instanceof ArrayBuffer ? bytes : bytes.slice());
  } catch (error) {
    throw error instanceof TypeError ? invalid(name, "its bytes are not UTF-8") : error;
  }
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

  write(draft: Draft, offset: number, value: unknown, path: Path): void {
    const size = measure(value, this.#isC, path);
    if (size !== this.size) {
      const reason = `${describe(value)} takes ${size} bytes, and this box has ${this.size}`;
      throw misfit(path, RangeError, reason);
    }
    encode(value as string, draft.memory, offset, this.#isC ? size - 1 : size);
  }

  read(_reader: Reader | undefined, memory: Region, address: number): string {
    if (!this.#isC) return decode("str", memory, address, this.size);
    const end = memory.bytes(address, this.size).indexOf(0);
    if (end >= 0 && end === this.size - 1) return decode("CStr", memory, address, end);
    throw invalid("CStr", "its last byte, and no other, must be a NUL");
  }

  blank(): string {
    return "";
  }

  key(memory: Region, address: number): Key {
    return memory.bytes(address, this.size);
  }

  check(memory: Region, address: number): void {
    this.read(undefined, memory, address);
  }
}

function text(form: string, name: string): Descriptor {
  const isC = form === "cstr";
  return define({
    form,
    name: () => name,
    unsized: {
      kind: (_target, size) => new TextKind(size, isC),
      append(draft, value, path) {
        const size = measure(value, isC, path);
        draft.checkLimit(size, 1);
        encode(value as string, draft.memory, draft.scratch.reserve(size), isC ? size - 1 : size);
        return size;
      },
      blank: () => "",
    },
  });
}

export const STR: Descriptor = text("str", "str");
export const CSTR: Descriptor = text("cstr", "CStr");
