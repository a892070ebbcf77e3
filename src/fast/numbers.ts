import type { Codec } from "../codec/codec.ts";
import type { MemoryView } from "../memory/memory.ts";

// Where no code may be generated, one function serves every type, and V8 cannot inline its call
// for a field. So the commonest numbers have a format, and are read and written right here.

/** An index into `FORMATS`, or -1 for any other type. */
export type NumberFormat = number;

const FORMATS = ["f64", "u32", "i32", "f32"];
// Not exported: V8 would then load and check each one at every use.
const F64 = 0;
const U32 = 1;
const I32 = 2;
const F32 = 3;

export function formatOf({ type }: Codec): NumberFormat {
  return type.recipe.form === "scalar" ? FORMATS.indexOf(type.name) : -1;
}

export function getNumber(format: NumberFormat, view: MemoryView, at: number): number {
  if (format === F64) return view.getFloat64(at, true);
  if (format === U32) return view.getUint32(at, true);
  return format === I32 ? view.getInt32(at, true) : view.getFloat32(at, true);
}

/** Whether a value surely fits. For an extreme `f32`, it leaves the question to the type. */
export function isNumberOf(format: NumberFormat, value: unknown): value is number {
  if (typeof value !== "number") return false;
  if (format === F64) return true;
  if (format === U32) return value >>> 0 === value;
  return format === I32 ? (value | 0) === value : format === F32 && Math.abs(value) < 1e38;
}

export function setNumber(format: NumberFormat, view: MemoryView, at: number, value: number): void {
  if (format === F64) view.setFloat64(at, value, true);
  else if (format === F32) view.setFloat32(at, value, true);
  else view.setInt32(at, value, true);
}
