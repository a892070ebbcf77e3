import type { Codec } from "../codec/codec.ts";
import { interned, sizedDescriptorOf } from "../codec/descriptor.ts";
import type { Kind } from "../codec/kind.ts";
import { shapeOf } from "../codec/shape.ts";
import type { Plain, ScalarType, SizedType, Type } from "../codec/type.ts";
import type { MemoryView } from "../memory/memory.ts";
import { inlineMethod, type Scalar, scalarKind, scalarOf } from "./shared/scalar.ts";

function copyReversed(from: MemoryView, source: number, to: MemoryView, at: number, size: number) {
  for (let index = 0; index < size; index++) {
    to.setUint8(at + index, from.getUint8(source + size - 1 - index));
  }
}

/** The same values and checks, through a little-endian copy of the bytes. */
function reversed<V>(scalar: Scalar<V>): Scalar<V> {
  const { size, inline } = scalar;
  const copy = new DataView(new ArrayBuffer(size));
  return {
    ...scalar,
    get(view, address) {
      copyReversed(view, address, copy, 0, size);
      return scalar.get(copy, 0);
    },
    set(view, address, value) {
      scalar.set(copy, 0, value);
      copyReversed(copy, 0, view, address, size);
    },
    integer: undefined,
    inline: inline && inlineMethod(inline.method!, inline.fits, false),
  };
}

function kindOf(codec: Codec): Kind {
  const scalar = scalarOf(codec);
  const inner = scalar && shapeOf(codec);
  if (inner?.form === "enum" || (inner?.form === "scalar" && /^[uif]/.test(inner.scalar))) {
    return scalarKind(reversed(scalar!), { form: "bigEndian", inner });
  }
  throw new TypeError(
    `Cannot use ${codec.name} in t.bigEndian: it takes a number or an enum without fields. ` +
      "For a struct or an array, wrap each number in t.bigEndian",
  );
}

const bigEndianOf = /* @__PURE__ */ interned((inner) => ({
  form: "bigEndian",
  name: () => `BigEndian<${inner.name}>`,
  kind: (target) => kindOf(inner.codec(target)),
}));

/**
 * A number, or an enum without fields, in network order: its most significant byte comes first. Its
 * size, its alignment and its values are those of `type`.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using port = Box.new(t.bigEndian(t.u16), 8080);
 * assert.deepEqual([...port.toBytes()], [0x1f, 0x90]);
 * ```
 */
export function bigEndian<T extends SizedType>(
  type: T,
): ScalarType<Plain<T>, `BigEndian<${T["name"]}>`> {
  return bigEndianOf(sizedDescriptorOf(type, "t.bigEndian")) as Type as never;
}
