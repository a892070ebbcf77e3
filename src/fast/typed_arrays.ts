// A typed array of the elements' own type needs no checking, and is copied as bytes. For a million
// floats that is 60 times as fast as writing each.

import type { Codec, Store } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import type { Lease } from "../codec/place.ts";
import { Region } from "../memory/memory.ts";
import { TYPED_ARRAYS } from "../views/typed_array.ts";

/** The bytes of `value`, if it is a typed array of `element` that is not empty. */
export function typedBytes(element: Descriptor, value: unknown): Uint8Array | undefined {
  if (!ArrayBuffer.isView(value) || value.byteLength === 0) return undefined;
  const { recipe } = element.resolved;
  // By tag, since it may come from another realm.
  const tag = (value as Uint8Array)[Symbol.toStringTag];
  if (recipe.form !== "scalar" || TYPED_ARRAYS[recipe.name()] !== tag) return undefined;
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
}

/** Writes an array or a slice from a typed array of its size. */
export function storeTypedArray({ type, size }: Codec): Store | undefined {
  if (!["array", "slice"].includes(type.recipe.form)) return undefined;
  return (into, at, value) => {
    const bytes = typedBytes(type.children[0], value);
    if (bytes?.length !== size) return false;
    (into instanceof Region ? into : (into as Lease).open()).bytes(at, size).set(bytes);
    return true;
  };
}
