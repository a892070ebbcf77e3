import { t } from "../mod.ts";
import { record, type Record2, records } from "./records.ts";

export const COUNT = 2_000_000;

const FIELDS = { id: t.u32, flags: t.u32, x: t.f64, y: t.f64 };
const COLUMNS = ["id INTEGER", "flags INTEGER", "x REAL", "y REAL"];

/** The same data as records and as rows. */
export const PLAIN = {
  label: "2M stored records",
  Old: t.struct(FIELDS),
  New: t.struct({ ...FIELDS, z: t.f64 }),
  records: records as (length: number) => Iterable<Record2>,
  columns: COLUMNS,
  rowOf: (id: number): unknown[] => Object.values(record(id)),
};

export type Subject = typeof PLAIN;

export function nameOf(id: number): string {
  return `station ${id}`;
}

export const WITH_TEXT: Subject = {
  label: "2M stored records with a string",
  Old: t.struct({ ...FIELDS, name: t.string }),
  New: t.struct({ ...FIELDS, name: t.string, z: t.f64 }),
  *records(length) {
    for (let id = 0; id < length; id++) yield Object.assign(record(id), { name: nameOf(id) });
  },
  columns: [...COLUMNS, "name TEXT"],
  rowOf: (id) => [...PLAIN.rowOf(id), nameOf(id)],
};
