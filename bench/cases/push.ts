import { Heap, Vec } from "../../mod.ts";
import { arrowTable, flechetteColumn } from "../columns.ts";
import { race, type Row } from "../race.ts";
import { MANY, Point2, record, type Record2, sumOf } from "../records.ts";

// Nobody is told the count, and everybody starts with no memory.

function pushToVec(length: number): Vec<typeof Point2> {
  const rows = Vec.new(Point2, new Heap());
  for (let index = 0; index < length; index++) rows.push(record(index));
  return rows;
}

function pushToArray(length: number): Record2[] {
  const rows = [];
  for (let index = 0; index < length; index++) rows.push(record(index));
  return rows;
}

function pushByHand(length: number): DataView {
  let view = new DataView(new ArrayBuffer(4 * 24));
  for (let index = 0, at = 0; index < length; index++, at += 24) {
    if (at === view.byteLength) {
      const bytes = new Uint8Array(2 * at);
      bytes.set(new Uint8Array(view.buffer));
      view = new DataView(bytes.buffer);
    }
    const { id, flags, x, y } = record(index);
    view.setUint32(at, id, true);
    view.setUint32(at + 4, flags, true);
    view.setFloat64(at + 8, x, true);
    view.setFloat64(at + 16, y, true);
  }
  return view;
}

export default async function (): Promise<Row[]> {
  const contender = <Rows>(
    build: (length: number) => Rows,
    xAt: (rows: Rows, index: number) => number,
  ) => ({
    operations: MANY,
    // So that nobody pays for another's garbage.
    prepare: () => Reflect.get(globalThis, "gc")(),
    run: () => build(MANY),
    digest: (rows: Rows) => sumOf(MANY / 1000, (index) => xAt(rows, index * 1000)),
  });
  const times = await race(7, sumOf(MANY / 1000, (index) => record(index * 1000).x), {
    ours: contender(pushToVec, (rows, index) => rows.at(index).x),
    objects: contender(pushToArray, (rows, index) => rows[index].x),
    hand: contender(pushByHand, (view, index) => view.getFloat64(index * 24 + 8, true)),
    arrow: contender(arrowTable, (table, index) => table.get(index)!.x),
    flechette: contender(flechetteColumn, (column, index) => (column.at(index) as Record2).x),
  }, 1);
  const shared = { work: "Push 2M records of 24 bytes", unit: "ns", ours: times.ours } as const;
  return [
    { ...shared, beside: "Array.push of objects", theirs: times.objects },
    { ...shared, beside: "Arrow's builders", theirs: times.arrow },
    { ...shared, beside: "Flechette's builder", theirs: times.flechette },
    { ...shared, beside: "a hand-written doubling DataView", theirs: times.hand },
  ];
}
