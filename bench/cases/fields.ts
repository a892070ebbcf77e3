import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { View } from "structurae";
import { Struct } from "typed-struct";
import {
  type Allocator,
  Box,
  EvolveSlice,
  Heap,
  layoutOf,
  type SliceView,
  t,
  Vec,
  WasmAllocator,
} from "../../mod.ts";
import { COUNT, loopsOnDataView, loopsThroughViews, Particle, particles } from "../particles.ts";
import { race, type Row, timeRow } from "../race.ts";
import { Point2, Points, type Record2, recordBytes, records, sumOf } from "../records.ts";

// Each loop is written out, so that none shares V8's type feedback with another.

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

const Reading = t.struct({ at: t.f64, temp: t.f64, id: t.u32 });

function bareToConstant(view: DataView): void {
  for (let index = 0; index < COUNT; index++) {
    const at = index * 24;
    view.setFloat64(at, view.getFloat64(at, true) + view.getFloat64(at + 8, true), true);
  }
}

function boxedToConstant(rows: SliceView<typeof Reading>): void {
  for (let index = 0; index < COUNT; index++) {
    const row = rows.at(index);
    row.at += row.temp;
  }
}

/** V8 makes more of a loop whose bound it knows. */
async function toConstantBound(): Promise<Row> {
  const readings = Array.from({ length: COUNT }, (_, id) => ({ at: 0, temp: 0.5, id }));
  const box = Box.new(t.slice(Reading), readings, new Heap());
  const [rows, view] = [box.value, new DataView(box.toBytes().buffer)];
  const adding = (pass: () => void, last: () => number) => ({
    operations: COUNT * PASSES,
    prepare: last,
    run() {
      for (let done = 0; done < PASSES; done++) pass();
    },
    digest: (_: void, before: number) => last() - before,
  });
  const times = await race(15, PASSES / 2, {
    ours: adding(() => boxedToConstant(rows), () => rows.at(COUNT - 1).at),
    bare: adding(() => bareToConstant(view), () => view.getFloat64((COUNT - 1) * 24, true)),
  });
  const work = "Add one field to another, in a loop with a constant bound";
  return timeRow(work, times.ours, "a bare DataView", times.bare);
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

export const FIELD_SUM = sumOf(COUNT, (id) => 2 * id + 0.5);

function contender<Rows>(
  pass: (rows: Rows, length: number) => number,
  rows: Rows,
  passes = PASSES,
) {
  return {
    operations: COUNT * passes,
    run: () => sumOf(passes, () => pass(rows, COUNT)) / passes,
    digest: (sum: number) => sum,
  };
}

export function acrossBoxedSlice(heap = new Heap()) {
  return contender(boxed, Box.new(t.slice(Point2), records(COUNT), heap).value);
}

/** Each has its own text, so that V8 does not share what it learns between two memories. */
let copies = 0;
function copyOf<F>(f: F): F {
  return new Function(`return ${f} // ${++copies}`)();
}

function wasmAllocator(): Allocator {
  const memory = new WebAssembly.Memory({ initial: 1 });
  let top = 8;
  function allocate(size: number): number {
    const address = top;
    top += size + 7 & ~7;
    while (top > memory.buffer.byteLength) memory.grow(16);
    return address;
  }
  return new WasmAllocator({ memory, allocate, deallocate() {} });
}

/** The loops of a simulation. An error has been thrown through each sort of view before them. */
async function particleRows(where: string, allocator: Allocator): Promise<Row[]> {
  const [ours, theirs] = [0, 1].map(() => Vec.new(Particle, allocator));
  for (const each of [ours, theirs]) {
    each.extend(particles());
    const moved = each.at(0);
    each.reverse();
    assert.throws(() => moved.x);
    assert.throws(() => each.at(-1));
  }
  const [size, word] = [Particle, t.usize].map((type) => layoutOf(type, allocator.target).size);
  const [loops, bareLoops] = [copyOf(loopsThroughViews)(), copyOf(loopsOnDataView)(size, word)];
  const [view, start] = [allocator.memory.view as DataView, theirs.address];
  const rows: Row[] = [];
  for (const name of Object.keys(loops) as (keyof typeof loops)[]) {
    const results: number[][] = [[], []];
    const running = (side: number, run: () => number) => ({
      operations: COUNT,
      run,
      digest: (result: number) => results[side].push(result) > 0,
    });
    const times = await race(41, true, {
      ours: running(0, () => loops[name](ours)),
      bare: running(1, () => bareLoops[name](view, start, COUNT)),
    }, 20);
    assert.deepEqual(results[0], results[1], name);
    rows.push(timeRow(`${name}, in ${where}`, times.ours, "a bare DataView", times.bare));
  }
  return rows;
}

export default async function (): Promise<Row[]> {
  const heap = new Heap();
  const times = await race(15, FIELD_SUM, {
    boxed: acrossBoxedSlice(heap),
    evolving: contender(evolving, EvolveSlice.new(Points, records(COUNT), heap)),
    bare: contender(bare, recordBytes(COUNT)),
    structurae: contender(structurae, structuraeRows(), 1),
    typedStruct: contender(typedStruct, typedStructRows(), 1),
  });
  const view = { beside: "a bare DataView", theirs: times.bare };
  const slice = {
    work: "Read and write fields across a boxed slice",
    unit: "ns",
    ours: times.boxed,
  } as const;
  return [
    { ...slice, ...view },
    { ...slice, beside: "structurae", theirs: times.structurae },
    { ...slice, beside: "typed-struct", theirs: times.typedStruct },
    {
      work: "Read and write fields across an EvolveSlice",
      unit: "ns",
      ours: times.evolving,
      ...view,
    },
    await toConstantBound(),
    ...await particleRows("a Heap", new Heap()),
    ...await particleRows("WebAssembly", wasmAllocator()),
  ];
}
