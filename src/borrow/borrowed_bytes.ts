import { cStringSize } from "../box/raw.ts";
import type { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import { describe } from "../codec/misfit.ts";
import type { Place } from "../codec/place.ts";
import { checkPlain } from "../engine/bytes.ts";
import type { Target } from "../layout/target.ts";
import type { Allocator } from "../memory/allocator.ts";
import { AllocError } from "../memory/errors.ts";
import { type Memory, Region } from "../memory/memory.ts";

const CALL = "Ref.over()";

/** Stands for the allocator of bytes that belong to none. Addresses among them lead nowhere. */
export class NoAllocator implements Allocator {
  readonly target: Target;
  readonly memory: Memory = Region.following({
    get view() {
      return nowhere();
    },
    bytes: nowhere,
  });

  constructor(target: Target) {
    this.target = target;
  }

  allocate(size: number, align: number): never {
    throw new AllocError({ size, align }, `bytes borrowed by ${CALL} have no allocator`);
  }

  deallocate(): void {}
}

function nowhere(): never {
  throw new TypeError(
    `Cannot follow an address among bytes borrowed by ${CALL}: it points into some other memory. ` +
      "Give its number to Ref.at(), with that memory's allocator",
  );
}

/** A region whose addresses count from the start of the bytes, and end with them. */
function regionOver(bytes: unknown): Region {
  // By tag: a buffer may come from another realm, and a page may lack `SharedArrayBuffer`.
  const isBuffer = /ArrayBuffer\]$/.test(Object.prototype.toString.call(bytes));
  if (!isBuffer && !ArrayBuffer.isView(bytes)) {
    throw new TypeError(
      `Cannot call ${CALL}: expected a buffer or a typed array, got ${describe(bytes)}`,
    );
  }
  const { buffer, byteOffset, byteLength } = isBuffer
    ? new DataView(bytes as ArrayBuffer)
    : bytes as ArrayBufferView;
  const view = new DataView(buffer, byteOffset, byteLength);
  const region = Region.following({
    view,
    bytes: (address, length) => new Uint8Array(buffer, byteOffset + address, length),
  });
  region.replace(view);
  return region;
}

function codecOver(type: Descriptor, memory: Region, target: Target): Codec {
  const size = memory.view.byteLength;
  const { form } = type.recipe;
  if (form === "any") throw new TypeError(`Cannot call ${CALL}: bytes do not say their type`);
  if (form === "cstr") return type.concrete(target, cStringSize(`call ${CALL}`, memory, 0));
  if (form === "str") return type.concrete(target, size);
  const unit = (type.sized ? type : type.children[0]).codec(target);
  checkPlain(CALL, unit);
  if (type.sized ? size >= unit.size : size === 0 || size % unit.size === 0) {
    return type.sized ? unit : type.concrete(target, size && size / unit.size);
  }
  const wanted = type.sized ? unit.size : `a multiple of ${unit.size}`;
  throw new RangeError(`Cannot call ${CALL}: got ${size} bytes, and ${type.name} takes ${wanted}`);
}

export function placeOver(type: Descriptor, bytes: unknown, target: Target): Place {
  const memory = regionOver(bytes);
  const codec = codecOver(type, memory, target);
  return { allocator: new NoAllocator(target), home: memory, memory, address: 0, codec };
}
