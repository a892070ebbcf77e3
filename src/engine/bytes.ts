import type { Codec, Parts } from "../codec/codec.ts";
import { CHECKED, type Kind, PADDED } from "../codec/kind.ts";
import { isInvalid, type Path, pathText } from "../codec/messages.ts";
import type { Place } from "../codec/place.ts";
import { copyBytes, Region } from "../memory/memory.ts";
import { readPlace } from "./read.ts";

/** Bytes that are no value: why, where, and the way to them from the inside out. */
interface Flaw {
  readonly error: RangeError;
  readonly address: number;
  readonly keys: (string | number)[];
}

function firstFlaw({ kind }: Codec, memory: Region, address: number): Flaw | undefined {
  if ((kind.traits & CHECKED) === 0) return undefined;
  let parts: Parts | undefined;
  try {
    kind.check?.(memory, address);
    parts = kind.parts?.(memory, address);
  } catch (error) {
    if (error instanceof RangeError) return { error, address, keys: [] };
    throw error;
  }
  for (let index = 0; parts !== undefined && index < parts.count; index++) {
    const flaw = firstFlaw(parts.codec(index), memory, address + parts.offset(index));
    if (flaw === undefined) continue;
    if (parts.style !== "wrapper") flaw.keys.push(parts.names[index] ?? index);
    return flaw;
  }
}

/**
 * Throws a `RangeError` that names the element and the field, unless the bytes are a valid value.
 * Pointers are not followed.
 */
export function validate(codec: Codec, memory: Region, address: number): void {
  const flaw = firstFlaw(codec, memory, address);
  if (flaw === undefined) return;
  if (flaw.keys.length === 0) throw flaw.error;
  const path = flaw.keys.reduceRight<Path>((parent, key) => ({ parent, key }), { key: codec });
  const byte = flaw.address - address;
  throw new RangeError(`${flaw.error.message}, in ${pathText(path)} at byte ${byte}`);
}

/** As `readPlace`, for bytes that nothing has checked. Only after a failure does it seek the place. */
export function readUnchecked(place: Place, mode?: "json"): unknown {
  try {
    return readPlace(place, mode);
  } catch (error) {
    if (isInvalid(error)) validate(place.codec, place.memory, place.address);
    throw error;
  }
}

/**
 * Copies a plain value, and leaves the bytes under its padding as they are. A union is copied
 * `"whole"`, or only where one of its `"members"` has data, which the walk then seeks `"inside"`.
 */
export function copyData(
  codec: Codec,
  from: Region,
  source: number,
  to: Region,
  at: number,
  unions: "whole" | "members" | "inside",
): void {
  const { kind } = codec;
  if (kind.copyBits !== undefined) return kind.copyBits(from, source, to, at);
  if ((kind.traits & PADDED) === 0 || (kind.members !== undefined && unions === "whole")) {
    return copyBytes(from, source, to, at, codec.size);
  }
  for (const member of kind.members?.codecs ?? []) copyData(member, from, source, to, at, "inside");
  const parts = unions === "inside" ? partsIfValid(kind, from, source) : kind.parts?.(from, source);
  if (parts === undefined) return;
  copyBytes(from, source, to, at, parts.tagSize);
  for (let index = 0; index < parts.count; index++) {
    const offset = parts.offset(index);
    copyData(parts.codec(index), from, source + offset, to, at + offset, unions);
  }
}

/** In a union, an enum with no valid tag is not in use. The fields beside it still may be. */
export function partsIfValid(kind: Kind, memory: Region, address: number): Parts | undefined {
  try {
    return kind.parts?.(memory, address);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
}

/** A copy of plain data, with zeros for its padding. */
export function dataBytes(codec: Codec, memory: Region, address: number): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(codec.size);
  copyData(codec, memory, address, Region.over(bytes.buffer), 0, "members");
  return bytes;
}

export function checkPlain(call: string, codec: Codec): void {
  if (codec.plain && codec.type.recipe.form !== "any") return;
  throw new TypeError(
    `Cannot call ${call}: ${codec.name} is not plain data, so bytes cannot hold it. Use encode() and decode()`,
  );
}
