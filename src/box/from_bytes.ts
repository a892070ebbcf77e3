import { bytesGiven, steadyBytes } from "../codec/buffers.ts";
import type { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import { invalid } from "../codec/messages.ts";
import { checkPlain, validate } from "../engine/bytes.ts";
import type { Target } from "../layout/target.ts";
import type { Allocator } from "../memory/allocator.ts";
import { copyBytes, Region } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { checkAllocator, emptyCell, filling } from "./make.ts";

const CALL = "Box.fromBytes()";

/** The codec of a value that is all of `size` bytes. */
export function codecFilling(call: string, type: Descriptor, size: number, target: Target): Codec {
  const { form } = type.recipe;
  if (form === "any") {
    throw new TypeError(`Cannot call ${call} with t.any: pass the type that the bytes hold`);
  }
  if (!type.sized && form !== "slice") return type.concrete(target, size);
  const unit = (type.sized ? type : type.children[0]).codec(target);
  checkPlain(call, unit);
  if (type.sized ? size === unit.size : size === 0 || size % unit.size === 0) {
    return type.sized ? unit : type.concrete(target, size && size / unit.size);
  }
  const wanted = type.sized ? unit.size : `a multiple of ${unit.size}`;
  throw new RangeError(`Cannot call ${call}: got ${size} bytes, and ${type.name} takes ${wanted}`);
}

/** As Rust's `CStr::from_bytes_with_nul`: text after a NUL would be hidden without a word. */
function checkOneNul(bytes: Uint8Array): void {
  if (bytes.length > 0 && bytes.indexOf(0) === bytes.length - 1) return;
  throw invalid("CStr", "its last byte, and no other, must be a NUL");
}

export function cellFromBytes(type: Descriptor, given: unknown, allocator: Allocator): Cell {
  const window = bytesGiven(CALL, given);
  const codec = codecFilling(CALL, type, window.length, checkAllocator(CALL, allocator).target);
  const bytes = steadyBytes(window, allocator);
  if (type.recipe.form === "cstr") checkOneNul(bytes);
  const source = Region.over(bytes.buffer as ArrayBuffer);
  validate(codec, source, bytes.byteOffset);
  const cell = emptyCell(codec, allocator);
  const copy = () => copyBytes(source, bytes.byteOffset, cell.heap, cell.address, codec.size);
  return filling(cell, copy);
}
