import { Box, EvolveBox, migrate, type SqliteDatabase, stages, t, Vec } from "@evolvebox/core";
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
