import { ANY } from "../kinds/any.ts";
import {
  bigInteger,
  BOOL,
  CHAR,
  F32,
  F64,
  integer,
  UNIT,
  wordInteger,
} from "../kinds/primitives.ts";
import { scalar } from "../kinds/scalar.ts";
import { CSTR, STR } from "../kinds/text.ts";
import type { AnyType, ScalarType, TextType, Type } from "../type.ts";

/** An unsigned 8-bit integer. */
export const u8: ScalarType<number, "u8"> = integer("u8", 1, false);
/** An unsigned 16-bit integer. */
export const u16: ScalarType<number, "u16"> = integer("u16", 2, false);
/** An unsigned 32-bit integer. */
export const u32: ScalarType<number, "u32"> = integer("u32", 4, false);
/** An unsigned 64-bit integer, as a bigint. */
export const u64: ScalarType<bigint, "u64"> = bigInteger("u64", 8, false);
/** An unsigned 128-bit integer, as a bigint. */
export const u128: ScalarType<bigint, "u128"> = bigInteger("u128", 16, false);
/** An unsigned integer as wide as a pointer, as a number: so at most 2^53 - 1. */
export const usize: ScalarType<number, "usize"> = wordInteger("usize", false);
/** A signed 8-bit integer. */
export const i8: ScalarType<number, "i8"> = integer("i8", 1, true);
/** A signed 16-bit integer. */
export const i16: ScalarType<number, "i16"> = integer("i16", 2, true);
/** A signed 32-bit integer. */
export const i32: ScalarType<number, "i32"> = integer("i32", 4, true);
/** A signed 64-bit integer, as a bigint. */
export const i64: ScalarType<bigint, "i64"> = bigInteger("i64", 8, true);
/** A signed 128-bit integer, as a bigint. */
export const i128: ScalarType<bigint, "i128"> = bigInteger("i128", 16, true);
/** A signed integer as wide as a pointer, as a number: so at most 2^53 - 1. */
export const isize: ScalarType<number, "isize"> = wordInteger("isize", true);
/** A 32-bit float. A number is rounded to it; one that would round to infinity is refused. */
export const f32: ScalarType<number, "f32"> = scalar("f32", () => F32);
/** A 64-bit float. */
export const f64: ScalarType<number, "f64"> = scalar("f64", () => F64);
/** A boolean, in one byte. */
export const bool: ScalarType<boolean, "bool"> = scalar("bool", () => BOOL);
/** One Unicode code point that is no surrogate, in four bytes. */
export const char: ScalarType<string, "char"> = scalar("char", () => CHAR);
/** Rust's `()`: no bytes, and the value undefined. */
export const unit: ScalarType<undefined, "()"> = scalar("()", () => UNIT);
/** `*mut c_void`: an address that owns nothing. */
export const ptr: ScalarType<number, "*mut c_void"> = wordInteger("*mut c_void", false);
/** UTF-8 text. It has no size, so it lives in a box; as a field, see `t.string`. */
export const str: TextType<"str"> = STR as Type as TextType<"str">;
/** UTF-8 text that ends with a NUL and holds no other. It lives in a box. */
export const cstr: TextType<"CStr"> = CSTR as Type as TextType<"CStr">;
/** A value whose type is known only at run time. See `intoAny` and `downcast` on `Box`. */
export const any: AnyType = ANY as Type as AnyType;
