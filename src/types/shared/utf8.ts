import { describe, invalid } from "../../codec/messages.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";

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

/** Whether a value is a short string of ASCII with no NUL. */
export function isShortAscii(value: unknown): boolean {
  if (typeof value !== "string" || value.length > SHORT_TEXT) return false;
  for (let index = 0; index < value.length; index++) {
    if (value.charCodeAt(index) - 1 >>> 0 >= 0x7f) return false;
  }
  return true;
}

export function utf8Bytes(text: string): Uint8Array {
  return encoder.encode(text);
}

/** Writes a text whose `utf8Size` is `size`. */
export function encode(text: string, memory: Region, address: number, size: number): void {
  if (size <= SHORT_TEXT && size === text.length) {
    return void encodeThrough(text, memory.view, address);
  }
  const bytes = memory.bytes(address, size);
  if (isShared(bytes)) bytes.set(encoder.encode(text));
  else encoder.encodeInto(text, bytes);
}

/** Writes a text where there is only a view to write through, and returns its size. */
export function encodeThrough(text: string, view: MemoryView, address: number): number {
  let size = 0;
  for (let code; size < text.length && (code = text.charCodeAt(size)) < 0x80; size++) {
    view.setUint8(address + size, code);
  }
  if (size === text.length) return size;
  for (const byte of utf8Bytes(text.slice(size))) view.setUint8(address + size++, byte);
  return size;
}

/** Reads a text, or throws in the name of the type `name`. */
export function decode(name: string, memory: Region, address: number, size: number): string {
  return shortAscii(memory.view, address, size) ?? decodeBytes(name, memory.bytes(address, size));
}

/** The same, where there is only a view to read through. */
export function decodeThrough(
  name: string,
  view: MemoryView,
  address: number,
  size: number,
): string {
  const short = shortAscii(view, address, size);
  if (short !== undefined) return short;
  if (view instanceof DataView) {
    return decodeBytes(name, new Uint8Array(view.buffer, view.byteOffset + address, size));
  }
  const bytes = new Uint8Array(size);
  for (let at = 0; at < size; at++) bytes[at] = view.getUint8(address + at);
  return decodeBytes(name, bytes);
}

function shortAscii(view: MemoryView, address: number, size: number): string | undefined {
  if (size > SHORT_TEXT) return undefined;
  const codes = CODES[size] ??= new Array<number>(size).fill(0);
  let all = 0;
  for (let index = 0; index < size; index++) all |= codes[index] = view.getUint8(address + index);
  return all < 0x80 ? String.fromCharCode(...codes) : undefined;
}

function decodeBytes(name: string, bytes: Uint8Array): string {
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

/** Why no C string can hold a text, if that is so. A reason that holds for `str` too comes first. */
export function flawIn(text: string): string | undefined {
  const surrogate = utf8Size(text) >= 0 ? -1 : text.search(/\p{Surrogate}/u);
  if (surrogate >= 0) return `${describe(text)} has a lone surrogate at index ${surrogate}`;
  const nul = text.indexOf("\0");
  if (nul >= 0) return `${describe(text)} has a NUL, which would end a C string, at index ${nul}`;
}

/** How many of the `room` bytes at `address` come before a NUL: all of them, if there is none. */
export function sizeBeforeNul(view: MemoryView, address: number, room: number): number {
  // Byte by byte, since nothing past the NUL need exist: C cuts a `struct dirent` short there.
  const most = Math.min(room, view.byteLength - address);
  for (let size = 0; size < most; size++) if (view.getUint8(address + size) === 0) return size;
  return room;
}
