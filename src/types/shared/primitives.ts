import { describe, invalid, LABEL } from "../../codec/messages.ts";
import { placeOf } from "../../codec/place.ts";
import { pointerSize, type Target } from "../../layout/target.ts";
import { addressOfPointer, TO_NATIVE_CODE, toAddress } from "../../memory/address.ts";
import { setWord } from "../../memory/word.ts";
import { inlineMethod, type Scalar } from "./scalar.ts";

export function isNumeric(value: unknown): value is number | bigint {
  return typeof value === "number" || typeof value === "bigint";
}

/** The whole numbers that a width holds. */
export function rangeOf(bits: number, signed: boolean): [min: bigint, max: bigint] {
  const min = signed ? -(1n << BigInt(bits - 1)) : 0n;
  return [min, min + (1n << BigInt(bits)) - 1n];
}

/** What the name of one of Rust's integers says, such as `u8` or `isize`. */
export function integerNamed(name: string, target: Target): { bits: number; signed: boolean } {
  const bits = name.endsWith("size") ? 8 * pointerSize(target) : Number(name.slice(1));
  return { bits, signed: name.startsWith("i") };
}

export function outside(name: string, min: number | bigint, max: number | bigint) {
  return (value: number | bigint): string =>
    typeof value === "number" && !Number.isInteger(value)
      ? `${value} is not a whole number, as ${name} needs`
      : `${value} is outside ${name} (${min} to ${max})`;
}

/** Code that tells whether the number `v` is an integer of `bits` bits, up to 32. */
export function emitFitsBits(v: string, bits: number, signed: boolean): string {
  const spare = 32 - bits;
  return `${v}${spare > 0 ? ` << ${spare}` : ""} ${signed ? ">>" : ">>>"} ${spare} === ${v}`;
}

/** Integers of up to 32 bits, by the suffix of their `DataView` methods. */
const NARROW: Record<string, Pick<Scalar<number>, "get" | "set">> = {
  Uint8: { get: (d, a) => d.getUint8(a), set: (d, a, v) => d.setUint8(a, v) },
  Int8: { get: (d, a) => d.getInt8(a), set: (d, a, v) => d.setInt8(a, v) },
  Uint16: { get: (d, a) => d.getUint16(a, true), set: (d, a, v) => d.setUint16(a, v, true) },
  Int16: { get: (d, a) => d.getInt16(a, true), set: (d, a, v) => d.setInt16(a, v, true) },
  Uint32: { get: (d, a) => d.getUint32(a, true), set: (d, a, v) => d.setUint32(a, v, true) },
  Int32: { get: (d, a) => d.getInt32(a, true), set: (d, a, v) => d.setInt32(a, v, true) },
};

/** An integer of up to 64 bits as a number, so its values stop at 2^53. */
export function integer(target: Target, type: string, name = type): Scalar<number> {
  const { bits, signed } = integerNamed(type, target);
  const [least, most] = rangeOf(bits, signed).map(Number);
  const min = Math.max(least, Number.MIN_SAFE_INTEGER);
  const max = Math.min(most, Number.MAX_SAFE_INTEGER);
  const method = `${signed ? "Int" : "Uint"}${bits}`;
  const inline = inlineMethod(method, (v) => emitFitsBits(v, bits, signed));
  return {
    size: bits / 8,
    type: "number",
    zero: 0,
    fits: (value) => Number.isInteger(value) && value >= min && value <= max,
    complain: outside(name, min, max),
    integer: { signed, to: Number, from: Number },
    ...bits === 64 ? wideAccess(name, signed) : { ...NARROW[method], inline },
  };
}

/** 64 bits in memory may be more than a number holds. */
function wideAccess(name: string, signed: boolean) {
  const from = (exact: number | bigint): number => {
    if (Number.isSafeInteger(Number(exact))) return Number(exact);
    throw invalid(name, `${exact} is too large for a number. Describe it as u64 or i64`);
  };
  return {
    checked: true,
    get(d, a) {
      const high = signed ? d.getInt32(a + 4, true) : d.getUint32(a + 4, true);
      const value = high * 2 ** 32 + d.getUint32(a, true);
      if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
      return from(signed ? d.getBigInt64(a, true) : d.getBigUint64(a, true));
    },
    set: (d, a, v) => setWord(d, a, 8, v),
    integer: { signed, to: Number, from },
  } satisfies Partial<Scalar<number>>;
}

/** A word that takes an address in any form that other code gives one. */
export function address(target: Target, name: string): Scalar<number> {
  return {
    ...integer(target, "usize", name),
    integer: undefined,
    convert: (given) =>
      toAddress(given, target) ?? (typeof given === "bigint" ? Number(given) : given),
    advise(given) {
      if (ArrayBuffer.isView(given)) return TO_NATIVE_CODE;
      if (!(LABEL in Object(given) || placeOf(given))) return pointerTrouble(given, target);
      return `Pass addressOf() of it, which in a Heap is only an offset. ${TO_NATIVE_CODE}`;
    },
  };
}

/** Why a Deno pointer, which is an object with no prototype and no keys, gave no address. */
export function pointerTrouble(given: unknown, target: Target): string | undefined {
  if (typeof given !== "object" || given === null) return undefined;
  if (Object.getPrototypeOf(given) !== null || Object.keys(given).length > 0) return undefined;
  const exact = target === "native64" ? addressOfPointer?.(given) : undefined;
  if (exact === undefined) {
    return "A Deno pointer belongs in the memory of a NativeAllocator. In Node, pass " +
      "koffi.address(pointer)";
  }
  return `The pointer 0x${exact.toString(16)} is too large for a number. For one such as ` +
    "(void *)-1, describe the field as t.isize and write -1, or as t.u64";
}

/** An integer of 64 or 128 bits as a bigint. */
export function bigInteger(target: Target, name: string): Scalar<bigint> {
  const { bits, signed } = integerNamed(name, target);
  const [min, max] = rangeOf(bits, signed);
  const sign = signed ? "Int" : "Uint";
  const base: Scalar<bigint> = {
    size: bits / 8,
    type: "bigint",
    zero: 0n,
    fits: (value) => value >= min && value <= max,
    complain: outside(name, min, max),
    get: signed ? (d, a) => d.getBigInt64(a, true) : (d, a) => d.getBigUint64(a, true),
    set: (d, a, v) => d.setBigUint64(a, v, true),
    integer: { signed, to: BigInt, from: BigInt },
    toJson: String,
    fromJson: (json) =>
      Number.isSafeInteger(json) || (typeof json === "string" && /^-?\d{1,40}$/.test(json))
        ? BigInt(json as string)
        : json,
  };
  if (bits === 64) {
    const fits = (v: string) => `BigInt.as${sign}N(64, ${v}) === ${v}`;
    return { ...base, inline: inlineMethod(`Big${sign}64`, fits) };
  }
  return {
    ...base,
    get: (d, a) => base.get(d, a + 8) << 64n | d.getBigUint64(a, true),
    set(d, a, v) {
      d.setBigUint64(a, v, true);
      d.setBigUint64(a + 8, v >> 64n, true);
    },
  };
}

/** The least number that rounds to an infinite `f32`. */
const F32_OVERFLOW = 2 ** 128 - 2 ** 103;
const NOT_IN_JSON = ["NaN", "Infinity", "-Infinity", "-0"];

const FLOAT = {
  type: "number",
  zero: 0,
  complain: (value: number) => `${value} is too large for f32`,
  toJson: (value: number) =>
    Object.is(value, -0) ? "-0" : Number.isFinite(value) ? value : String(value),
  fromJson: (json: unknown) => NOT_IN_JSON.includes(json as string) ? Number(json) : json,
} as const;

export function float32(): Scalar<number> {
  return {
    ...FLOAT,
    size: 4,
    fits: (value) => Math.abs(value) < F32_OVERFLOW || !Number.isFinite(value),
    get: (d, a) => d.getFloat32(a, true),
    set: (d, a, v) => d.setFloat32(a, v, true),
    // With no call and no branch. For NaN and the infinities the sum is NaN.
    inline: inlineMethod("Float32", (v) => `!(${v} * ${v} + (${v} - ${v}) > ${3.4028235e38 ** 2})`),
  };
}

export function float64(): Scalar<number> {
  return {
    ...FLOAT,
    size: 8,
    fits: () => true,
    get: (d, a) => d.getFloat64(a, true),
    set: (d, a, v) => d.setFloat64(a, v, true),
    inline: inlineMethod("Float64", () => "true"),
  };
}

export const BOOL: Scalar<boolean> = {
  size: 1,
  type: "boolean",
  zero: false,
  checked: true,
  fits: () => true,
  complain: describe,
  get(d, a) {
    const byte = d.getUint8(a);
    if (byte > 1) throw invalid("bool", `${byte} is neither 0 nor 1`);
    return byte === 1;
  },
  set: (d, a, v) => d.setUint8(a, v ? 1 : 0),
  key: Number,
  integer: { signed: false, bits: 1, to: Number, from: Boolean },
};

function isUnicodeScalar(code: number): boolean {
  return code < 0xd800 || (code > 0xdfff && code <= 0x10ffff);
}

export const CHAR: Scalar<string> = {
  size: 4,
  type: "string",
  zero: "\0",
  checked: true,
  fits(value) {
    const code = value.codePointAt(0);
    return code !== undefined && isUnicodeScalar(code) && value.length === (code > 0xffff ? 2 : 1);
  },
  complain: (value) => `${describe(value)} is not a char: one code point that is no surrogate`,
  get(d, a) {
    const code = d.getUint32(a, true);
    if (isUnicodeScalar(code)) return String.fromCodePoint(code);
    throw invalid("char", `0x${code.toString(16)} is no Unicode scalar value`);
  },
  set: (d, a, v) => d.setUint32(a, v.codePointAt(0)!, true),
  key: (value) => value.codePointAt(0)!,
};

export const UNIT: Scalar<undefined> = {
  size: 0,
  type: "undefined",
  zero: undefined,
  fits: () => true,
  complain: describe,
  get: () => undefined,
  set() {},
  key: () => 0,
  // Not null, which an option of unit needs for None.
  toJson: () => ({}),
  fromJson: (json) => JSON.stringify(json) === "{}" ? undefined : json,
};
