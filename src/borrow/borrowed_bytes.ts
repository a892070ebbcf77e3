import { codecFilling } from "../box/from_bytes.ts";
import { cStringSize } from "../box/raw.ts";
import { bytesGiven } from "../codec/buffers.ts";
import type { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import type { Place } from "../codec/place.ts";
import type { Target } from "../layout/target.ts";
import { Region } from "../memory/memory.ts";
import { NoAllocator } from "../memory/no_allocator.ts";

const CALL = "Ref.over()";

/** A region whose addresses count from the start of the bytes, and end with them. */
function regionOver({ buffer, byteOffset, byteLength }: Uint8Array): Region {
  const view = new DataView(buffer, byteOffset, byteLength);
  const region = Region.following({
    view,
    bytes: (address, length) => new Uint8Array(buffer, byteOffset + address, length),
  });
  region.replace(view);
  return region;
}

/** A C string and a sized value lie at the start of the bytes, and need not fill them. */
function codecOver(type: Descriptor, memory: Region, target: Target): Codec {
  const room = memory.view.byteLength;
  const size = type.recipe.form === "cstr"
    ? cStringSize(`call ${CALL}`, memory, 0)
    : Math.min(room, type.sized ? type.codec(target).size : room);
  return codecFilling(CALL, type, size, target);
}

export function placeOver(type: Descriptor, bytes: unknown, target: Target): Place {
  const window = bytesGiven(CALL, bytes, "a buffer or a typed array");
  const memory = regionOver(window);
  const codec = codecOver(type, memory, target);
  return { allocator: new NoAllocator(target, window), heap: memory, memory, address: 0, codec };
}
