import { Codec } from "../codec/codec.ts";
import { define, type Descriptor, sizedDescriptorOf } from "../codec/descriptor.ts";
import { type Kind, PADDED } from "../codec/kind.ts";
import { describe } from "../codec/messages.ts";
import { shapeOf } from "../codec/shape.ts";
import type { Plain, ScalarType, SizedType } from "../codec/type.ts";
import { type BitRun, bitRun } from "./shared/bit_run.ts";
import { emitFitsBits, outside, rangeOf } from "./shared/primitives.ts";
import { type Scalar, scalarKind, scalarOf } from "./shared/scalar.ts";

/** The values of `inner` that fit in `width` bits, kept in `run`. */
function narrowed(inner: Codec, width: number, run: BitRun): Scalar<unknown> {
  const scalar = scalarOf(inner)!;
  const { signed, all, to, from } = scalar.integer!;
  const [min, max] = rangeOf(width, signed);
  // Numbers compare faster. One that is rounded here lies past what `scalar.fits` lets through.
  const [low, high] = scalar.type === "bigint" ? [min, max] : [Number(min), Number(max)];
  const fits = (value: unknown) => scalar.fits(value) && to(value) >= low && to(value) <= high;
  const tooWide = all?.find((value) => !fits(value));
  if (tooWide !== undefined) {
    const reason = `${describe(tooWide)} is ${to(tooWide)}, and they hold ${min} to ${max}`;
    throw new RangeError(`Cannot put ${inner.name} in ${width} bits: ${reason}`);
  }
  const beyond = outside(`${width} bits of ${inner.name}`, min, max);
  return {
    ...scalar,
    size: run.size,
    checked: scalar.checked && scalar.type !== "boolean",
    fits,
    complain: (value) =>
      all || (value as number >= low && value as number <= high)
        ? scalar.complain(value)
        : beyond(value as number),
    get: (view, address) => from(run.get(view, address)),
    set: (view, address, value) => run.set(view, address, to(value)),
    integer: undefined,
    inline: run.inline && inlined(scalar.type, run.inline, (v) => emitFitsBits(v, width, signed)),
  };
}

function inlined(
  type: Scalar<unknown>["type"],
  { get, set }: NonNullable<BitRun["inline"]>,
  fits: (value: string) => string,
): Scalar<unknown>["inline"] {
  if (type === "number") return { get, set, fits };
  if (type === "boolean") return { get: (at) => `(${get(at)} === 1)`, set, fits: () => "true" };
}

/** A bitfield that starts at one bit of its first byte. */
function bitsKind(type: Descriptor, inner: Codec, width: number, shift: number): Kind {
  const { signed } = scalarOf(inner)!.integer!;
  const run = bitRun(shift, width, signed);
  const shape = { form: "bits", inner: shapeOf(inner), width, shift, signed } as const;
  const kind = scalarKind(narrowed(inner, width, run), shape, 1);
  const shifted: Codec[] = [];
  return {
    ...kind,
    traits: kind.traits | PADDED,
    bitfield: {
      layout: { size: inner.size, align: inner.align, bits: width },
      from: (shift) => shifted[shift] ??= new Codec(type, bitsKind(type, inner, width, shift)),
    },
    copyBits: (from, source, to, at) => run.set(to.view, at, run.get(from.view, source)),
  };
}

function checkWidth(inner: Codec, width: number): Codec {
  const integer = scalarOf(inner)?.integer;
  if (integer === undefined) {
    throw new TypeError(
      `Cannot use ${inner.name} in t.bits: it takes an integer, a bool or an enum without fields`,
    );
  }
  const most = integer.bits ?? 8 * inner.size;
  if (Number.isInteger(width) && width >= 1 && width <= most) return inner;
  const advice = width === 0 ? ". For C's `: 0`, add a field that fills the rest of the unit" : "";
  throw new (typeof width === "number" ? RangeError : TypeError)(
    `Cannot use the width ${describe(width)} in t.bits: ${inner.name} has 1 to ${most}${advice}`,
  );
}

/**
 * A bitfield of an integer, a `bool` or an enum without fields, placed as GCC and Clang place it.
 * It stands only as a field. A value that needs more than `width` bits is refused.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const First = t.struct({ words: t.bits(t.u8, 4), version: t.bits(t.u8, 4) });
 * using first = Box.new(First, { words: 5, version: 4 });
 * assert.deepEqual([...first.toBytes()], [0x45]);
 * assert.throws(() => first.value.version = 16, /outside 4 bits of u8/);
 * ```
 */
export function bits<T extends SizedType>(type: T, width: number): ScalarType<Plain<T>> {
  const inner = sizedDescriptorOf(type, "t.bits");
  return define({
    form: "bits",
    key: width,
    children: [inner],
    field: {},
    name: () => `${inner.name}: ${width}`,
    kind: (target, self) => bitsKind(self, checkWidth(inner.codec(target), width), width, 0),
  });
}
