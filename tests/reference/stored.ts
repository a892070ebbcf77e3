// The format of docs/reference/record-format.md, with none of the library's code.
import { layout } from "./layout.ts";
import { array, isCString, isGrowable, isPointer, isText, leaf } from "./types.ts";
import { atom, node, utf8 } from "./values.ts";

/** The second word of a pointer to this value. */
export function lengthOf({ type, data, parts }) {
  if (isText(type)) return utf8(data).length + (type.kind === "cstr" ? 1 : 0);
  return type.kind === "slice" ? parts.length : undefined;
}

function sizeOf(value) {
  const { type, parts } = value;
  if (isText(type)) return lengthOf(value);
  if (type.kind === "slice") return parts.length * layout(type.inner, "native64").size;
  return layout(type, "native64").size;
}

/** A value's blocks in their order, each as its size and a value with numbers for its pointers. */
export function storedBlocks(root) {
  const pending = [root];
  const withoutPointers = (value) => {
    if (!isPointer(value.type)) return { ...value, parts: value.parts.map(withoutPointers) };
    const length = lengthOf(value.parts[0]);
    pending.push(value.parts[0]);
    if (length === undefined) return atom(leaf("u64"), 1n);
    if (isCString(value.type)) return atom(leaf("u64"), BigInt(length));
    const words = [1, length, ...isGrowable(value.type) ? [0] : []];
    return node(array(leaf("u64"), words.length), words.map((it) => atom(leaf("u64"), BigInt(it))));
  };
  const blocks = [];
  for (const value of pending) blocks.push({ size: sizeOf(value), value: withoutPointers(value) });
  return blocks;
}

/** The parts of encoded bytes. */
export function opened(bytes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const start = 28 + view.getUint32(24, true);
  return {
    magic: String.fromCharCode(...bytes.subarray(0, 4)),
    version: view.getUint32(4, true),
    size: Number(view.getBigUint64(8, true)),
    length: Number(view.getBigUint64(16, true)),
    type: new TextDecoder().decode(bytes.subarray(28, start)),
    start,
    data: bytes.subarray(start, -4),
    checksum: view.getUint32(bytes.length - 4, true),
  };
}

const PRIMES = [0x9e3779b1n, 0x85ebca77n, 0xc2b2ae3dn, 0x27d4eb2fn, 0x165667b1n];
const low = (number) => BigInt.asUintN(32, number);
const rotated = (number, bits) => low(low(number) << bits | low(number) >> 32n - bits);

export function xxh32(bytes) {
  const [p1, p2, p3, p4, p5] = PRIMES;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;
  const word = () => BigInt(view.getUint32((at += 4) - 4, true));
  let lanes = [p1 + p2, p2, 0n, -p1];
  while (at + 16 <= bytes.length) {
    lanes = lanes.map((lane) => rotated(lane + word() * p2, 13n) * p1);
  }
  const merged = [1n, 7n, 12n, 18n].reduce((sum, bits, i) => sum + rotated(lanes[i], bits), 0n);
  let hash = (at > 0 ? merged : p5) + BigInt(bytes.length);
  while (at + 4 <= bytes.length) hash = rotated(hash + word() * p3, 17n) * p4;
  while (at < bytes.length) hash = rotated(hash + BigInt(bytes[at++]) * p5, 11n) * p1;
  for (const [bits, prime] of [[15n, p2], [13n, p3], [16n, 1n]]) {
    hash = (low(hash) ^ low(hash) >> bits) * prime;
  }
  return Number(low(hash));
}

/** The same bytes, with the size and the checksum that would be right for them. */
export function resealed(given) {
  const bytes = given.slice();
  if (bytes.length < 20) return bytes;
  const view = new DataView(bytes.buffer);
  view.setBigUint64(8, BigInt(bytes.length), true);
  view.setUint32(bytes.length - 4, xxh32(bytes.subarray(0, -4)), true);
  return bytes;
}

/** Encoded bytes around this description and data. */
export function sealed(description, data, length = 0) {
  const text = typeof description === "string" ? utf8(description) : description;
  const start = 16 * Math.ceil((28 + text.length) / 16);
  const bytes = new Uint8Array(start + data.length + 4).fill(0x20, 28, start);
  const view = new DataView(bytes.buffer);
  bytes.set([...utf8("EVBX"), 1]);
  view.setBigUint64(16, BigInt(length), true);
  view.setUint32(24, start - 28, true);
  bytes.set(text, 28);
  bytes.set(data, start);
  return resealed(bytes);
}
