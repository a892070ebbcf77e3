import type { LeasedPlace } from "../codec/place.ts";

/**
 * The typed array for elements of the type `T`, or `never` if there is none.
 * @internal
 */
export type TypedArrayOf<T> = T extends { readonly name: infer Name } ? {
    u8: Uint8Array<ArrayBuffer>;
    u16: Uint16Array<ArrayBuffer>;
    u32: Uint32Array<ArrayBuffer>;
    u64: BigUint64Array<ArrayBuffer>;
    i8: Int8Array<ArrayBuffer>;
    i16: Int16Array<ArrayBuffer>;
    i32: Int32Array<ArrayBuffer>;
    i64: BigInt64Array<ArrayBuffer>;
    f32: Float32Array<ArrayBuffer>;
    f64: Float64Array<ArrayBuffer>;
  }[Name & `${"u" | "i"}${8 | 16 | 32 | 64}` | Name & `f${32 | 64}`]
  : never;

/** The class of typed array for each scalar that has one. */
export const TYPED_ARRAYS: Partial<Record<string, string>> = {
  u8: "Uint8Array",
  u16: "Uint16Array",
  u32: "Uint32Array",
  u64: "BigUint64Array",
  i8: "Int8Array",
  i16: "Int16Array",
  i32: "Int32Array",
  i64: "BigInt64Array",
  f32: "Float32Array",
  f64: "Float64Array",
};

/** A window on a value's bytes. An empty one is its caller's own, who may transfer its buffer. */
export function windowOn({ lease, codec, address }: LeasedPlace): Uint8Array<ArrayBuffer> {
  const bytes = lease.open().expose().bytes(address, codec.size);
  return codec.size === 0 ? new Uint8Array(0) : bytes as Uint8Array<ArrayBuffer>;
}

/** A typed array over the elements of an array or a slice. */
export function typedArrayOver(elements: LeasedPlace): ArrayBufferView {
  const { lease, codec, address } = elements;
  const { codecs: [element], count } = codec.kind.parts!(lease.open(), address);
  const name = element.type.recipe.form === "scalar" ? TYPED_ARRAYS[element.name] : undefined;
  if (name === undefined) {
    throw new TypeError(
      `Cannot call typedArray(): no typed array holds ${element.name}. Use bytesOf() for its bytes`,
    );
  }
  const { buffer, byteOffset } = windowOn(elements);
  const TypedArray = Reflect.get(globalThis, name);
  if (byteOffset % element.size === 0) return new TypedArray(buffer, byteOffset, count);
  throw new RangeError(
    `Cannot call typedArray(): the elements start at byte ${byteOffset} of their buffer, and a ` +
      `${name} needs a multiple of ${element.size}. Copy them with ${name}.from()`,
  );
}
