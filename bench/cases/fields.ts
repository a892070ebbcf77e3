import { Buffer } from "node:buffer";
import { View } from "structurae";
import { Struct } from "typed-struct";
import { Box, EvolveSlice, Heap, t } from "../../mod.ts";
import { race, type Row } from "../race.ts";
import { Point2, Points, type Record2, recordBytes, records, sumOf } from "../records.ts";

// Each loop is written out, so that none shares V8's type feedback with another.

const COUNT = 100_000;
const PASSES = 10;

function bare(view: DataView, length: number): number {
  let sum = 0;
  for (let index = 0; index < length; index++) {
    const at = index * 24;
    view.setFloat64(at + 16, view.getFloat64(at + 8, true) + view.getUint32(at, true), true);
    sum += view.getFloat64(at + 16, true);
  }
  return sum;
}

function boxed(rows: { at(index: number): Record2 }, length: number): number {
  let sum = 0;
  for (let index = 0; index < length; index++) {
    const row = rows.at(index);
    row.y = row.x + row.id;
    sum += row.y;
  }
  return sum;
}

function evolving(rows: { at(index: number): Record2 }, length: number): number {
  let sum = 0;
  for (let index = 0; index < length; index++) {
    const row = rows.at(index);
    row.y = row.x + row.id;
    sum += row.y;
  }
  return sum;
}

function structuraeRows() {
  const number = (btype: "uint32" | "float64") => ({ type: "number", btype } as const);
  const properties = {
    id: number("uint32"),
    flags: number("uint32"),
    x: number("float64"),
    y: number("float64"),
  };
  const Rows = new View().create<Record2[]>({
    type: "array",
    items: { $id: "Point", type: "object", properties },
  });
  return Rows.from([...records(COUNT)]);
}

function structurae(rows: ReturnType<typeof structuraeRows>, length: number): number {
  let sum = 0;
  for (let index = 0; index < length; index++) {
    const row = rows.getView(index)!;
    row.set("y", row.get("x")! + row.get("id")!);
    sum += row.get("y")!;
  }
  return sum;
}

/** It has no cheap view by index, so every record's object is made beforehand. */
function typedStructRows(): Record2[] {
  const Point = new Struct("Point").UInt32LE("id").UInt32LE("flags").Float64LE("x").Float64LE("y")
    .compile();
  const bytes = Buffer.from(recordBytes(COUNT).buffer);
  return Array.from(
    { length: COUNT },
    (_, index) => new Point(bytes.subarray(index * 24, index * 24 + 24)),
  );
}

function typedStruct(rows: Record2[], length: number): number {
  let sum = 0;
  for (let index = 0; index < length; index++) {
    const row = rows[index];
    row.y = row.x + row.id;
    sum += row.y;
  }
  return sum;
}

export default async function (): Promise<Row[]> {
  const contender = <Rows>(
    pass: (rows: Rows, length: number) => number,
    rows: Rows,
    passes = PASSES,
  ) => ({
    operations: COUNT * passes,
    run: () => sumOf(passes, () => pass(rows, COUNT)) / passes,
    digest: (sum: number) => sum,
  });
  const heap = new Heap();
  const times = await race(15, sumOf(COUNT, (id) => 2 * id + 0.5), {
    boxed: contender(boxed, Box.new(t.slice(Point2), records(COUNT), heap).value),
    evolving: contender(evolving, EvolveSlice.new(Points, records(COUNT), heap)),
    bare: contender(bare, recordBytes(COUNT)),
    structurae: contender(structurae, structuraeRows(), 1),
    typedStruct: contender(typedStruct, typedStructRows(), 1),
  });
  const view = { beside: "a bare DataView", theirs: times.bare, must: 3, aim: 1.5 };
  const slice = {
    work: "Read and write fields across a boxed slice",
    unit: "ns",
    ours: times.boxed,
  } as const;
  return [
    { ...slice, ...view },
    { ...slice, beside: "structurae", theirs: times.structurae, aim: 1 },
    { ...slice, beside: "typed-struct", theirs: times.typedStruct, aim: 1 },
    {
      work: "Read and write fields across an EvolveSlice",
      unit: "ns",
      ours: times.evolving,
      ...view,
    },
  ];
}
