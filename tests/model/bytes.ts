// Checks that raw memory holds a value exactly where the reference layout says, as foreign code
// would find it. The library's own readers play no part, so a mistake they share with its writers
// still shows.
import { capacityOf } from "../reference/growth.ts";
import { layout, tagType, WORD } from "../reference/layout.ts";
import { remembered } from "../reference/remembered.ts";
import {
  describe,
  discriminant,
  isCString,
  isFloat,
  isGrowable,
  isPointer,
  isSequence,
  isText,
  leaf,
} from "../reference/types.ts";
import { utf8 } from "../reference/values.ts";

const USIZE = leaf("usize");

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

/** The bytes that a leaf wants from `start`, and for a bitfield which of their bits are its own. */
function leafImage(value, address, target) {
  const { type, data } = value;
  const start = Math.floor(address);
  // A host slot holds a number that is the library's own affair.
  if (!type.width) {
    return { value, start, wanted: type.kind === "host" ? [] : bytesOf(value, target) };
  }
  const size = Math.ceil(address + type.width / 8) - start;
  const placed = (number) =>
    littleEndian(BigInt.asUintN(type.width, BigInt(number)) << BigInt(8 * (address - start)), size);
  return { value, start, wanted: placed(data), mask: placed(-1) };
}

/** The leaves of a value and of all that it points to. `addressOf` gives a block's real address. */
function leavesOf(root, rootAddress, target, addressOf) {
  const leaves = [];
  const expect = (value, address) => void leaves.push(leafImage(value, address, target));
  const expectWord = (data, address) => expect({ type: USIZE, data }, address);

  const visitPointer = (pointer, address) => {
    const { type, block, parts: [pointee] } = pointer;
    expectWord(addressOf(block), address);
    if (type.inner?.kind === "slice") expectWord(pointee.parts.length, address + WORD[target]);
    const hasSize = type.inner && isText(type.inner) && !isCString(type);
    if (hasSize) expectWord(bytesOf(pointee).length, address + WORD[target]);
    if (isGrowable(type)) {
      // Elements of size 0 have room for as many as a word can count.
      const capacity = capacityOf({ target }, pointer);
      expectWord(capacity === Infinity ? -1 : capacity, address + 2 * WORD[target]);
    }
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
  return leaves;
}

function assertLeaves(view, leaves) {
  for (const { value, start, wanted, mask } of leaves) {
    const found = (at) => view.getUint8(start + at) & (mask?.[at] ?? 255);
    // A NaN has many encodings.
    if (wanted.every((byte, at) => byte === found(at)) || Number.isNaN(value.data)) continue;
    const bytes = wanted.map((_, at) => found(at));
    throw new Error(`Memory holds [${bytes}] for the ${describe(value.type)} [${wanted}]`);
  }
}

/** Most values are looked at after many steps, and their leaves are listed once. */
const imagesOf = remembered(() => ({}));

/** Checks the block of one of the interpreter's pointers, and all that it leads to. */
export function assertBytes(memory, target, addressOf, pointer) {
  const { block, parts: [pointee] } = pointer;
  const leaves = imagesOf(pointer).inMemory ??= leavesOf(
    pointee,
    addressOf(block),
    target,
    addressOf,
  );
  assertLeaves(memory.view, leaves);
}

/** Checks what `toBytes()` gave: the value's bytes, and zeros wherever it has none. */
export function assertCopy(copy, target, value) {
  const leaves = imagesOf(value)[target] ??= leavesOf(value, 0, target);
  assertLeaves(new DataView(copy.buffer, copy.byteOffset, copy.length), leaves);
  const padding = Array.from(copy);
  for (const { start, wanted, mask } of leaves) {
    wanted.forEach((_, at) => padding[start + at] &= ~(mask?.[at] ?? 255));
  }
  if (padding.some((byte) => byte !== 0)) throw new Error(`toBytes() has padding [${padding}]`);
}
