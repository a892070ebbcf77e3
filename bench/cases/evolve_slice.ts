import { EvolveSlice, Heap } from "../../mod.ts";
import { type Contender, race, type Row } from "../race.ts";
import { addDepth, expectedDepth, Points, recordBytes, records, sumOf } from "../records.ts";

const COUNT = 1_000_000;

type Rows<P extends number> = EvolveSlice<typeof Points.types, P>;

export function evolving(length: number): Contender<Rows<0>, Rows<1>> {
  const heap = new Heap();
  return {
    operations: length,
    prepare: () => EvolveSlice.new(Points, records(length), heap),
    run: (rows) => rows.evolve(addDepth),
    digest(rows) {
      using _ = rows;
      return sumOf(length, (index) => rows.at(index).z) === expectedDepth(length);
    },
  };
}

/** Last to first, which needs no copy: the best that a hand can do. */
export function evolveByHand(view: DataView, length: number): DataView {
  for (let index = length - 1; index >= 0; index--) {
    const from = index * 24;
    const to = index * 32;
    const id = view.getUint32(from, true);
    const flags = view.getUint32(from + 4, true);
    const x = view.getFloat64(from + 8, true);
    const y = view.getFloat64(from + 16, true);
    view.setUint32(to, id, true);
    view.setUint32(to + 4, flags, true);
    view.setFloat64(to + 8, x, true);
    view.setFloat64(to + 16, y, true);
    view.setFloat64(to + 24, x + y, true);
  }
  return view;
}

export default async function (): Promise<Row[]> {
  const isRight = (depthAt: (index: number) => number) =>
    sumOf(COUNT, depthAt) === expectedDepth(COUNT);
  // Reused, as the heap is, so that neither pays for fresh pages.
  const view = new DataView(new ArrayBuffer(COUNT * 32));
  const contenders = {
    ours: evolving(COUNT),
    hand: {
      operations: COUNT,
      prepare: () => recordBytes(COUNT, view),
      run: () => evolveByHand(view, COUNT),
      digest: () => isRight((index) => view.getFloat64(index * 32 + 24, true)),
    },
  };
  const first = await race(1, true, contenders, 0);
  const { ours, hand } = await race(21, true, contenders);
  // Apart, or its garbage would be collected on the others' time.
  const { objects } = await race(9, true, {
    objects: {
      operations: COUNT,
      prepare: () => [...records(COUNT)],
      run: (list) => list.map(addDepth),
      digest: (list) => isRight((index) => list[index].z),
    },
  });
  const shared = { work: "Evolve 1M records, 24 to 32 bytes", unit: "ns", ours } as const;
  return [
    { ...shared, beside: "a hand-written DataView loop", theirs: hand },
    { ...shared, beside: "Array.map on objects", theirs: objects },
    {
      work: "The same, the first time, while V8 compiles it",
      unit: "ns",
      ours: first.ours,
      beside: "the DataView loop's first time",
      theirs: first.hand,
    },
  ];
}
