import { Heap, Vec } from "../../mod.ts";
import { arrowTable, flechetteColumn } from "../columns.ts";
import { race, type Row, timeRow } from "../race.ts";
import { MANY, Point2, type Record2, records, sumOf } from "../records.ts";

// Each loop is written out, so that none shares V8's type feedback with another.

function scanVec(rows: Iterable<Record2>): number {
  let sum = 0;
  for (const row of rows) sum += row.x + row.id;
  return sum;
}

function scanObjects(rows: Record2[]): number {
  let sum = 0;
  for (const row of rows) sum += row.x + row.id;
  return sum;
}

function scanArrow(rows: Iterable<unknown>): number {
  let sum = 0;
  for (const row of rows as Iterable<Record2>) sum += row.x + row.id;
  return sum;
}

function scanFlechette(rows: Iterable<unknown>): number {
  let sum = 0;
  for (const row of rows as Iterable<Record2>) sum += row.x + row.id;
  return sum;
}

function scanColumns([xs, ids]: [Float64Array, Uint32Array]): number {
  let sum = 0;
  for (let index = 0; index < xs.length; index++) sum += xs[index] + ids[index];
  return sum;
}

export default async function (): Promise<Row[]> {
  const contender = <Rows>(scan: (rows: Rows) => number, rows: Rows) => ({
    operations: MANY,
    run: () => scan(rows),
    digest: (sum: number) => sum,
  });
  using rows = Vec.new(Point2, new Heap());
  rows.extend(records(MANY));
  const table = arrowTable(MANY);
  const columnOf = (name: string) => table.getChild(name)!.toArray();
  const expected = sumOf(MANY, (id) => 2 * id + 0.5);
  const times = await race(11, expected, {
    ours: contender(scanVec, rows),
    objects: contender(scanObjects, [...records(MANY)]),
    columns: contender(scanColumns, [columnOf("x"), columnOf("id")]),
  });
  const peers = await race(3, expected, {
    arrow: contender(scanArrow, table),
    flechette: contender(scanFlechette, flechetteColumn(MANY)),
  }, 0);
  const row = (beside: string, theirs: number) =>
    timeRow("Sum two fields of 2M records, with for...of", times.ours, beside, theirs);
  return [
    row("an array of objects", times.objects),
    row("Arrow's rows", peers.arrow),
    row("Flechette's rows", peers.flechette),
    row("Arrow's two columns, as typed arrays", times.columns),
  ];
}
