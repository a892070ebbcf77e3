import { stages, t } from "../mod.ts";

/** 24 bytes, and then 32. */
export const Point2 = t.struct({ id: t.u32, flags: t.u32, x: t.f64, y: t.f64 });
const Point3 = t.struct({ id: t.u32, flags: t.u32, x: t.f64, y: t.f64, z: t.f64 });
export const Points = stages(Point2, Point3);

/** How many records the cases of a growing collection take. */
export const MANY = 2_000_000;

export interface Record2 {
  id: number;
  flags: number;
  x: number;
  y: number;
}

export function record(id: number): Record2 {
  return { id, flags: id % 7, x: id + 0.5, y: 0.25 };
}

/** The records one by one, with a `length`, so that they never all exist as objects. */
export function records(length: number): Iterable<Record2> & { length: number } {
  return {
    length,
    *[Symbol.iterator]() {
      for (let id = 0; id < length; id++) yield record(id);
    },
  };
}

export function addDepth(old: Record2): Record2 & { z: number } {
  return { id: old.id, flags: old.flags, x: old.x, y: old.y, z: old.x + old.y };
}

/** The sum of `z` over `length` evolved records. */
export function expectedDepth(length: number): number {
  return length * (length - 1) / 2 + 0.75 * length;
}

export function sumOf(length: number, valueAt: (index: number) => number): number {
  let sum = 0;
  for (let index = 0; index < length; index++) sum += valueAt(index);
  return sum;
}

/** Writes the records 24 bytes apart, from the start of `view`. */
export function recordBytes(
  length: number,
  view = new DataView(new ArrayBuffer(length * 24)),
): DataView {
  for (const { id, flags, x, y } of records(length)) {
    view.setUint32(id * 24, id, true);
    view.setUint32(id * 24 + 4, flags, true);
    view.setFloat64(id * 24 + 8, x, true);
    view.setFloat64(id * 24 + 16, y, true);
  }
  return view;
}
