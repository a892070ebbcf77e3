import type { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import { describe } from "../codec/misfit.ts";
import { checkPlain, validate } from "../engine/bytes.ts";
import type { Target } from "../layout/target.ts";
import type { Allocator } from "../memory/allocator.ts";
import { copyBytes, Region } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { checkAllocator, emptyCell } from "./make.ts";

const CALL = "Box.fromBytes()";

function codecFor(type: Descriptor, size: number, target: Target): Codec {
  const { form } = type.recipe;
  if (form === "any") throw new TypeError(`Cannot call ${CALL}: bytes do not say their type`);
  if (!type.sized && form !== "slice") return type.concrete(target, size);
  const unit = (type.sized ? type : type.children[0]).codec(target);
  checkPlain(CALL, unit);
  if (type.sized ? size === unit.size : size === 0 || size % unit.size === 0) {
    return type.sized ? unit : type.concrete(target, size && size / unit.size);
  }
  const wanted = type.sized ? unit.size : `a multiple of ${unit.size}`;
  throw new RangeError(`Cannot call ${CALL}: got ${size} bytes, and ${type.name} takes ${wanted}`);
}

export function cellFromBytes(type: Descriptor, given: unknown, allocator: Allocator): Cell {
  if (!ArrayBuffer.isView(given) && !(given instanceof ArrayBuffer)) {
    throw new TypeError(`Cannot call ${CALL}: expected a Uint8Array, got ${describe(given)}`);
  }
  const codec = codecFor(type, given.byteLength, checkAllocator(CALL, allocator).target);
  // A copy: the bytes may be shared with another thread, or lie in a buffer that allocating replaces.
  const window = ArrayBuffer.isView(given)
    ? new Uint8Array(given.buffer, given.byteOffset, given.byteLength)
    : new Uint8Array(given);
  const source = Region.over(window.slice().buffer);
  validate(codec, source, 0);
  const cell = emptyCell(codec, allocator);
  copyBytes(source, 0, cell.home, cell.address, codec.size);
  return cell;
}
