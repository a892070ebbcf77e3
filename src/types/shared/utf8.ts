import { invalid } from "../../codec/misfit.ts";
import type { Region } from "../../memory/memory.ts";

const encoder = /* @__PURE__ */ new TextEncoder();
const decoder = /* @__PURE__ */ new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Up to here, a loop over ASCII beats the cost of calling a codec. */
const SHORT_TEXT = 32;

/** A list of character codes for each short length, so that decoding makes only the string. */
const CODES: number[][] = [];

/** The length of `text` in UTF-8, or -1 if it has a lone surrogate. */
export function utf8Size(text: string): number {
  let size = text.length;
  for (let index = 0; index < text.length; index++) {
    if (text.charCodeAt(index) < 0x80) continue;
    const code = text.codePointAt(index)!;
    if (code >= 0xd800 && code <= 0xdfff) return -1;
    if (code > 0xffff) index++;
    size += code < 0x800 ? 1 : 2;
  }
  return size;
}

/** Writes a text whose `utf8Size` is `size`. */
export function encode(text: string, memory: Region, address: number, size: number): void {
  if (size > SHORT_TEXT || size !== text.length) return encodeLong(text, memory, address, size);
  const { view } = memory;
  for (let index = 0; index < size; index++) view.setUint8(address + index, text.charCodeAt(index));
}

function encodeLong(text: string, memory: Region, address: number, size: number): void {
  const bytes = memory.bytes(address, size);
  if (isShared(bytes)) bytes.set(encoder.encode(text));
  else encoder.encodeInto(text, bytes);
}

/** Reads a text, or throws in the name of the type `name`. */
export function decode(name: string, memory: Region, address: number, size: number): string {
  if (size > SHORT_TEXT) return decodeLong(name, memory, address, size);
  const { view } = memory;
  const codes = CODES[size] ?? codesFor(size);
  for (let index = 0; index < size; index++) {
    const code = codes[index] = view.getUint8(address + index);
    if (code >= 0x80) return decodeLong(name, memory, address, size);
  }
  return String.fromCharCode.apply(undefined, codes);
}

function codesFor(size: number): number[] {
  while (CODES.length <= size) CODES.push(new Array<number>(CODES.length).fill(0));
  return CODES[size];
}

function decodeLong(name: string, memory: Region, address: number, size: number): string {
  const bytes = memory.bytes(address, size);
  try {
    return decoder.decode(isShared(bytes) ? bytes.slice() : bytes);
  } catch (error) {
    throw error instanceof TypeError ? invalid(name, "its bytes are not UTF-8") : error;
  }
}

/** Browsers' codecs refuse a view on shared memory. */
function isShared(bytes: Uint8Array): boolean {
  return !(bytes.buffer instanceof ArrayBuffer);
}
