import type { Region } from "../../memory/memory.ts";
import { define, type Descriptor } from "../descriptor.ts";
import type { Draft } from "../draft.ts";
import { CHECKED, type Key, type Kind } from "../kind.ts";
import { describe, invalid, misfit, type Path, wrongType } from "../misfit.ts";
import type { Reader } from "../reader.ts";
import { decode, encode, utf8Size } from "../utf8.ts";

/** The bytes that `text` takes. Throws if it is no string that the type can hold. */
function measure(text: unknown, isC: boolean, path: Path): number {
  if (typeof text !== "string") throw wrongType(path, "a string", text);
  const size = utf8Size(text);
  const nul = isC ? text.indexOf("\0") : -1;
  if (size >= 0 && nul < 0) return isC ? size + 1 : size;
  const [what, index] = size < 0
    ? ["a lone surrogate", text.search(/\p{Surrogate}/u)]
    : ["a NUL, which would end a C string,", nul];
  throw misfit(path, RangeError, `${describe(text)} has ${what} at index ${index}`);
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
    // The draft is zeros, so a C string's NUL is there already.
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
