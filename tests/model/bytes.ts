// Checks that raw memory holds a value exactly where the reference layout says, as foreign code
// would find it. The library's own readers play no part, so a mistake they share with its writers
// still shows.
import { layout, tagType, WORD } from "../reference/layout.ts";
import { describe, isFloat, isPointer, isSequence, isText, leaf } from "../reference/types.ts";
import { utf8 } from "../reference/values.ts";

function littleEndian(number, size) {
  return Array.from({ length: size }, (_, at) => Number((BigInt(number) >> BigInt(8 * at)) & 255n));
}

function bytesOf({ type, data }, target) {
  if (isText(type)) return utf8(type.kind === "cstr" ? `${data}\0` : data);
  if (isFloat(type)) {
    return [...new Uint8Array((type.kind === "f32" ? Float32Array : Float64Array).of(data).buffer)];
  }
  const number = type.kind === "char" ? data.codePointAt(0) : data ?? 0;
  return littleEndian(number, layout(type, target).size);
}

/** `addressOf(block)` gives the real address of one of the interpreter's blocks. */
export function assertBytes(memory, target, addressOf, root, rootAddress) {
  const expect = (value, address) => {
    const wanted = value.type.kind === "host" ? [] : bytesOf(value, target);
    const found = memory.bytes(address, wanted.length);
    // A NaN has many encodings. A host slot holds a number that is the library's own affair.
    if (Number.isNaN(value.data) || wanted.every((byte, at) => byte === found[at])) return;
    throw new Error(`Memory holds [${found}] for the ${describe(value.type)} [${wanted}]`);
  };
  const expectWord = (data, address) => expect({ type: leaf("usize"), data }, address);

  const visitPointer = ({ type, block, parts: [pointee] }, address) => {
    expectWord(addressOf(block), address);
    if (type.inner?.kind === "slice") expectWord(pointee.parts.length, address + WORD[target]);
    if (type.inner && isText(type.inner)) expectWord(block.size, address + WORD[target]);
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
    if (tag !== undefined) expect({ type: tagType(type), data: tag }, address);
    const offsets = layout(type, target).offsets[tag ?? 0];
    parts.forEach((part, index) => visit(part, address + offsets[index]));
  };
  visit(root, rootAddress);
}

/** Checks what `toBytes()` gave: the value's bytes, and zeros wherever it has none. */
export function assertCopy(copy, target, value) {
  const padding = copy.slice();
  const bytes = (address, length) => {
    padding.fill(0, address, address + length);
    return copy.subarray(address, address + length);
  };
  assertBytes({ bytes }, target, undefined, value, 0);
  if (padding.some((byte) => byte !== 0)) throw new Error(`toBytes() has padding [${padding}]`);
}
