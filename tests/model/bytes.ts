// Checks that raw memory holds a value exactly where the reference layout says, as foreign code
// would find it. The library's own readers play no part, so a mistake they share with its writers
// still shows.
import { layout, tagType, WORD } from "../reference/layout.ts";
import {
  describe,
  discriminant,
  isCString,
  isFloat,
  isPointer,
  isSequence,
  isText,
  leaf,
} from "../reference/types.ts";
import { utf8 } from "../reference/values.ts";

function littleEndian(number, size) {
  const bytes = [];
  for (let rest = BigInt(number); bytes.length < size; rest >>= 8n) bytes.push(Number(rest & 255n));
  return bytes;
}

function bytesOf({ type, data }, target) {
  if (type.bigEndian) return bytesOf({ type: leaf(type.kind), data }, target).reverse();
  if (isText(type)) return utf8(type.kind === "cstr" ? `${data}\0` : data);
  if (type.kind === "chars") {
    return [...utf8(data), ...Array(type.size).fill(0)].slice(0, type.size);
  }
  if (isFloat(type)) {
    return [...new Uint8Array((type.kind === "f32" ? Float32Array : Float64Array).of(data).buffer)];
  }
  const number = type.kind === "char" ? data.codePointAt(0) : data ?? 0;
  return littleEndian(number, layout(type, target).size);
}

/** The bytes that a leaf wants from `start`, and which of their bits are its own. */
function imageOf(value, address, target) {
  const { type, data } = value;
  const start = Math.floor(address);
  if (!type.width) {
    // A host slot holds a number that is the library's own affair.
    const wanted = type.kind === "host" ? [] : bytesOf(value, target);
    return { start, wanted, mask: wanted.map(() => 255) };
  }
  const size = Math.ceil(address + type.width / 8) - start;
  const placed = (number) =>
    littleEndian(BigInt.asUintN(type.width, BigInt(number)) << BigInt(8 * (address - start)), size);
  return { start, wanted: placed(data), mask: placed(-1) };
}

/**
 * `addressOf(block)` gives the real address of one of the interpreter's blocks. `onLeaf` is told
 * which bits hold a value.
 */
export function assertBytes(memory, target, addressOf, root, rootAddress, onLeaf) {
  const expect = (value, address) => {
    const { start, wanted, mask } = imageOf(value, address, target);
    const found = memory.bytes(start, wanted.length);
    onLeaf?.(start, mask);
    // A NaN has many encodings.
    if (Number.isNaN(value.data)) return;
    if (wanted.every((byte, at) => byte === (found[at] & mask[at]))) return;
    throw new Error(`Memory holds [${found}] for the ${describe(value.type)} [${wanted}]`);
  };
  const expectWord = (data, address) => expect({ type: leaf("usize"), data }, address);

  const visitPointer = ({ type, block, parts: [pointee] }, address) => {
    expectWord(addressOf(block), address);
    if (type.inner?.kind === "slice") expectWord(pointee.parts.length, address + WORD[target]);
    const hasSize = type.inner && isText(type.inner) && !isCString(type);
    if (hasSize) expectWord(block.size, address + WORD[target]);
    visit(pointee, addressOf(block));
  };
  const visit = (value, address) => {
    const { type, parts, tag } = value;
    if ("data" in value) return expect(value, address);
    if (isPointer(type)) return visitPointer(value, address);
    if (isSequence(type)) {
      const stride = layout(type.inner, target).size;
      return parts.forEach((part, index) => visit(part, address + index * stride));
    }
    if (type.kind === "resource") return visit(parts[0], address);
    if (type.kind === "option" && isPointer(type.inner)) {
      return tag === 0 ? expectWord(0, address) : visit(parts[0], address);
    }
    if (tag !== undefined) {
      const { bigEndian, width } = type;
      const data = discriminant(type, tag);
      expect({ type: { ...tagType(type), bigEndian, width }, data }, address);
    }
    const offsets = layout(type, target).offsets[tag ?? 0];
    parts.forEach((part, index) => visit(part, address + offsets[index]));
  };
  visit(root, rootAddress);
}

/** Checks what `toBytes()` gave: the value's bytes, and zeros wherever it has none. */
export function assertCopy(copy, target, value) {
  const padding = copy.slice();
  const bytes = (address, length) => copy.subarray(address, address + length);
  const strikeOut = (start, mask) => mask.forEach((bits, at) => padding[start + at] &= ~bits);
  assertBytes({ bytes }, target, undefined, value, 0, strikeOut);
  if (padding.some((byte) => byte !== 0)) throw new Error(`toBytes() has padding [${padding}]`);
}
