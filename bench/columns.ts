// The records as Arrow's columns, built from a stream of objects by each of two libraries.
import * as flechette from "@uwdata/flechette";
import * as arrow from "apache-arrow";
import { record } from "./records.ts";

/** A builder for each column, which is faster than Arrow's one builder for a struct. */
export function arrowTable(length: number): arrow.Table {
  const [ids, flags] = [0, 1].map(() => arrow.makeBuilder({ type: new arrow.Uint32() }));
  const [xs, ys] = [0, 1].map(() => arrow.makeBuilder({ type: new arrow.Float64() }));
  for (let index = 0; index < length; index++) {
    const row = record(index);
    ids.append(row.id);
    flags.append(row.flags);
    xs.append(row.x);
    ys.append(row.y);
  }
  return new arrow.Table({
    id: ids.finish().toVector(),
    flags: flags.finish().toVector(),
    x: xs.finish().toVector(),
    y: ys.finish().toVector(),
  });
}

/** One column of structs: it has no way to feed several columns from one pass. */
export function flechetteColumn(length: number) {
  const { columnFromValues, float64, struct, uint32 } = flechette;
  const visitAll = (visit: (value: unknown) => void) => {
    for (let index = 0; index < length; index++) visit(record(index));
  };
  const type = struct({ id: uint32(), flags: uint32(), x: float64(), y: float64() });
  return columnFromValues(visitAll, type);
}
