import { Box } from "../box/box.ts";
import { checkAllocator } from "../box/make.ts";
import { bytesGiven, steadyBytes } from "../codec/buffers.ts";
import { descriptorOf } from "../codec/descriptor.ts";
import type { Type } from "../codec/type.ts";
import type { Allocator } from "../memory/allocator.ts";
import { sharedHeap } from "../memory/heap.ts";
import { Decoder } from "./format/decoder.ts";
import { describeType } from "./format/describe_type.ts";
import { Encoder, sourceOf } from "./format/encoder.ts";

/**
 * The value of a box, a `Vec`, an `EvolveSlice`, a `Ref` or a view, as bytes that also hold its type
 * and a checksum. The format is permanent, and the same on both targets. A type with an address, a
 * host value, a resource or a `t.any` in it is refused.
 *
 * @example
 * ```ts
 * import { Box, decode, encode, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const Pet = t.struct({ name: t.string, age: t.option(t.u8) });
 * using pet = Box.new(Pet, { name: "Rex", age: null });
 * using copy = decode(Pet, encode(pet));
 * assert.deepEqual(copy.read(), { name: "Rex", age: null });
 * ```
 */
export function encode(value: object): Uint8Array<ArrayBuffer> {
  const source = sourceOf("encode()", value);
  const { type } = source.codec;
  const action = `encode ${type.name}`;
  const bytes = new Encoder(source).encode(action, describeType(action, type));
  return bytes.length === bytes.buffer.byteLength ? bytes : bytes.slice();
}

/**
 * A box of what `encode` wrote. Bytes of another type get a `TypeError` that names the first
 * difference, and damaged ones a `RangeError`. If it throws, nothing stays allocated.
 *
 * @example
 * ```ts
 * import { Box, decode, encode, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using price = Box.new(t.struct({ id: t.u32, cents: t.u32 }), { id: 5, cents: 395 });
 * const Swapped = t.struct({ cents: t.u32, id: t.u32 });
 * assert.throws(() => decode(Swapped, encode(price)), /Field 1 of value is "id" in the stored/);
 * ```
 */
export function decode<T extends Type>(
  type: T,
  bytes: ArrayBufferView | ArrayBufferLike,
  allocator: Allocator = sharedHeap,
): Box<T> {
  const wanted = descriptorOf(type, "decode()").resolved;
  checkAllocator("decode()", allocator);
  const action = `decode ${wanted.name}`;
  const described = describeType(action, wanted);
  const steady = steadyBytes(bytesGiven("decode()", bytes), allocator);
  return new Box(new Decoder(action, described, steady, allocator).decode());
}
