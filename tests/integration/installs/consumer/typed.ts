import {
  Box,
  EvolveBox,
  migrate,
  read,
  type SqliteDatabase,
  stages,
  t,
  Vec,
} from "@evolvebox/core";
import { readMigrations } from "@evolvebox/core/folder";

const List = t.struct({ id: t.u64, next: t.option(t.box(t.lazy(() => List))) }, { name: "List" });

export function second(): bigint | undefined {
  using list = Box.new(List, { id: 1n, next: null });
  // @ts-expect-error a u64 is a bigint
  list.value.id = 1;
  // @ts-expect-error past the last stage
  EvolveBox.new(stages(t.u8), 1).evolve((n: number) => n);
  return list.value.next?.value.id;
}

export function lowest(values: number[]): number {
  using numbers = Vec.new(t.f64);
  numbers.extend(values);
  numbers.sortByKey((number) => number);
  // @ts-expect-error an f64 is a number
  numbers.fill("0");
  return numbers.at(0);
}

export function version(db: SqliteDatabase): number {
  return migrate(db, readMigrations("migrations")).to;
}

// With no annotation, so that a declaration file must be able to name each of these types.
const Row = t.struct({
  list: t.array(t.f32, 2),
  either: t.union({ int: t.u32, float: t.f32 }),
  shape: t.enum({ Dot: {}, Line: { length: t.f64 } }),
  next: t.option(t.box(t.u8)),
  raw: t.ptr,
  lent: t.ref(t.u8),
});
export const rows = () => Vec.new(Row);
export const views = () => [rows().at(0), rows().iter(), rows().at(0).list.typedArray()] as const;
export const parts = () => [rows().at(0).shape, rows().pop(), read(rows().at(0))] as const;
