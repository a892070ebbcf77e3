// What lies around the data. docs/reference/record-format.md specifies it, and it may never change.
import { alignUp } from "../../layout/layout.ts";
import { getWord, setWord } from "../../memory/word.ts";
import { checksum } from "./checksum.ts";
import type { Described } from "./describe_type.ts";
import { damaged, refusal } from "./errors.ts";

/** Only what needs it is marked with this version, so that older releases read all the rest. */
export const NEWEST_VERSION = 2;
export const CHECKSUM_SIZE = 4;

/** "EVBX", as a little-endian number. */
const MAGIC = 0x5842_5645;
const VERSION_AT = 4, SIZE_AT = 8, LENGTH_AT = 16, TYPE_SIZE_AT = 24, TYPE_AT = 28;
const DATA_ALIGN = 16;
const SPACE = 0x20;

/** What bytes with a right checksum say of themselves. */
export interface Envelope {
  /** The description of the type, and the spaces after it. */
  readonly type: Uint8Array;
  /** The elements of a slice, or the bytes of a text. */
  readonly length: number;
  /** Where the data starts and ends. */
  readonly start: number;
  readonly end: number;
}

/** The description of a type as it is stored: with spaces up to where the data may start. */
export function padded(text: string): Uint8Array {
  const bytes = new TextEncoder().encode(text);
  const result = new Uint8Array(alignUp(TYPE_AT + bytes.length, DATA_ALIGN) - TYPE_AT).fill(SPACE);
  result.set(bytes);
  return result;
}

export function dataStart(type: Uint8Array): number {
  return TYPE_AT + type.length;
}

/** Writes all but the data, which lies in `bytes` already. */
export function seal(bytes: Uint8Array, { bytes: type, version }: Described, length: number): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const end = bytes.length - CHECKSUM_SIZE;
  view.setUint32(0, MAGIC, true);
  view.setUint32(VERSION_AT, version, true);
  setWord(view, SIZE_AT, 8, bytes.length);
  setWord(view, LENGTH_AT, 8, length);
  view.setUint32(TYPE_SIZE_AT, type.length, true);
  bytes.set(type, TYPE_AT);
  view.setUint32(end, checksum(bytes.subarray(0, end)), true);
}

export function checkVersion(action: string, version: number): void {
  if (version === 1 || version === NEWEST_VERSION) return;
  if (!(version > NEWEST_VERSION)) throw damaged(action, `there is no format version ${version}`);
  throw refusal(
    action,
    `the format version ${version} is newer than this release reads (${NEWEST_VERSION}). ` +
      "Upgrade evolvebox. If no newer release wrote the data, it is damaged",
  );
}

export function unseal(action: string, bytes: Uint8Array): Envelope {
  const { length: size } = bytes;
  const view = new DataView(bytes.buffer, bytes.byteOffset, size);
  if (size >= VERSION_AT && view.getUint32(0, true) !== MAGIC) {
    throw refusal(
      action,
      'the bytes do not start with "EVBX", so encode() did not write them, or they are damaged. ' +
        "Bytes from toBytes() go to Box.fromBytes()",
    );
  }
  if (size >= SIZE_AT) checkVersion(action, view.getUint32(VERSION_AT, true));
  if (size < TYPE_AT + CHECKSUM_SIZE) {
    throw damaged(action, `it is cut short: ${size} bytes cannot hold a header`);
  }
  const stated = getWord(view, SIZE_AT, 8);
  if (stated !== size) {
    const fault = stated > size ? "it is cut short" : "something follows its end";
    throw damaged(action, `${fault}: there are ${size} bytes, and the header says ${stated}`);
  }
  const end = size - CHECKSUM_SIZE;
  if (checksum(bytes.subarray(0, end)) !== view.getUint32(end, true)) {
    throw damaged(action, "its checksum does not match");
  }
  const start = TYPE_AT + view.getUint32(TYPE_SIZE_AT, true);
  if (start > end) throw damaged(action, "the description of its type runs past its end");
  return { type: bytes.subarray(TYPE_AT, start), length: getWord(view, LENGTH_AT, 8), start, end };
}
