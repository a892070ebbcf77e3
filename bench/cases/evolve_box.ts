import assert from "node:assert/strict";
import { type Allocator, Box, EvolveBox, Heap, stages, t, TracingAllocator } from "../../mod.ts";
import { race, type Row } from "../race.ts";

const COUNT = 200_000;

const One = t.struct({ a: t.u32 });
const Two = t.struct({ a: t.f64, b: t.f64 });
const Three = t.struct({ a: t.f64, b: t.f64, c: t.f64 });
const All = stages(One, Two, Three);
const Union = t.union({ one: One, two: Two, three: Three });

const toTwo = ({ a }: { a: number }) => ({ a, b: 0.5 });
const toThree = ({ a, b }: { a: number; b: number }) => ({ a, b, c: a + b });

function evolve(count: number, allocator: Allocator): number {
  let sum = 0;
  for (let a = 0; a < count; a++) {
    const box = EvolveBox.new(All, { a }, allocator).evolve(toTwo).evolve(toThree);
    sum += box.value.c;
    box.drop();
  }
  return sum;
}

function map(count: number, allocator: Allocator): number {
  let sum = 0;
  for (let a = 0; a < count; a++) {
    const box = Box.new(One, { a }, allocator).map(Two, toTwo).map(Three, toThree);
    sum += box.value.c;
    box.drop();
  }
  return sum;
}

function overwrite(count: number, allocator: Allocator): number {
  let sum = 0;
  for (let a = 0; a < count; a++) {
    // Faster than Box.new, for which a union has no generated code.
    const box = Box.newZeroed(Union, allocator).assumeInit();
    const view = box.value;
    view.one = { a };
    view.two = toTwo(view.one);
    view.three = toThree(view.two);
    sum += view.three.c;
    box.drop();
  }
  return sum;
}

function allocationsOf(work: typeof evolve): number {
  let count = 0;
  work(
    1,
    new TracingAllocator(new Heap(), { onEvent: ({ kind }) => count += Number(kind === "alloc") }),
  );
  return count;
}

export default async function (): Promise<Row[]> {
  const heap = new Heap();
  const contender = (work: typeof evolve) => ({
    operations: COUNT,
    run: () => work(COUNT, heap),
    digest: (sum: number) => sum,
  });
  const times = await race(15, COUNT * COUNT / 2, {
    ours: contender(evolve),
    map: contender(map),
    union: contender(overwrite),
  });
  assert.deepEqual([evolve, map, overwrite].map(allocationsOf), [1, 3, 1]);
  const shared = {
    work: "Evolve one value through three stages",
    unit: "ns",
    ours: times.ours,
  } as const;
  return [
    { ...shared, beside: "Box.map (3 allocations to 1)", theirs: times.map },
    { ...shared, beside: "a box of a union", theirs: times.union },
  ];
}
