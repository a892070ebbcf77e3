import type { ScalarType } from "../codec/type.ts";
import {
  address,
  bigInteger,
  BOOL,
  CHAR,
  float32,
  float64,
  integer,
  UNIT,
} from "./shared/primitives.ts";
import { scalar } from "./shared/scalar.ts";

/** The type of `t.ptr`. An object that goes in is a Deno pointer. */
export interface PointerType extends ScalarType<number, "*mut c_void"> {
  /** For the type checker only. */
  readonly "~accepts": number | bigint | object | null;
}

/** An unsigned 8-bit integer. */
export const u8: ScalarType<number, "u8"> = /* @__PURE__ */ scalar("u8", integer);
/** An unsigned 16-bit integer. */
export const u16: ScalarType<number, "u16"> = /* @__PURE__ */ scalar("u16", integer);
/** An unsigned 32-bit integer. */
export const u32: ScalarType<number, "u32"> = /* @__PURE__ */ scalar("u32", integer);
/** An unsigned 64-bit integer, as a bigint. */
export const u64: ScalarType<bigint, "u64"> = /* @__PURE__ */ scalar("u64", bigInteger);
/** An unsigned 128-bit integer, as a bigint. */
export const u128: ScalarType<bigint, "u128"> = /* @__PURE__ */ scalar("u128", bigInteger);
/** An unsigned integer as wide as a pointer, as a number: so at most 2^53 - 1. */
export const usize: ScalarType<number, "usize"> = /* @__PURE__ */ scalar("usize", integer);
/** A signed 8-bit integer. */
export const i8: ScalarType<number, "i8"> = /* @__PURE__ */ scalar("i8", integer);
/** A signed 16-bit integer. */
export const i16: ScalarType<number, "i16"> = /* @__PURE__ */ scalar("i16", integer);
/** A signed 32-bit integer. */
export const i32: ScalarType<number, "i32"> = /* @__PURE__ */ scalar("i32", integer);
/** A signed 64-bit integer, as a bigint. */
export const i64: ScalarType<bigint, "i64"> = /* @__PURE__ */ scalar("i64", bigInteger);
/** A signed 128-bit integer, as a bigint. */
export const i128: ScalarType<bigint, "i128"> = /* @__PURE__ */ scalar("i128", bigInteger);
/** A signed integer as wide as a pointer, as a number: so at most 2^53 - 1. */
export const isize: ScalarType<number, "isize"> = /* @__PURE__ */ scalar("isize", integer);
/** A 32-bit float. A number is rounded to it; one that would round to infinity is refused. */
export const f32: ScalarType<number, "f32"> = /* @__PURE__ */ scalar("f32", float32);
/** A 64-bit float. */
export const f64: ScalarType<number, "f64"> = /* @__PURE__ */ scalar("f64", float64);
/** A boolean, in one byte. */
export const bool: ScalarType<boolean, "bool"> = /* @__PURE__ */ scalar("bool", () => BOOL);
/** One Unicode code point that is no surrogate, in four bytes. */
export const char: ScalarType<string, "char"> = /* @__PURE__ */ scalar("char", () => CHAR);
/** Rust's `()`: no bytes, and the value undefined. */
export const unit: ScalarType<undefined, "()"> = /* @__PURE__ */ scalar("()", () => UNIT);
/**
 * `*mut c_void`: an address that owns nothing, as a number. A bigint, null, a Deno pointer and the
 * negative number that a module gives for an address above 2 GiB also go in.
 */
export const ptr: PointerType = /* @__PURE__ */ scalar("*mut c_void", address) as PointerType;
