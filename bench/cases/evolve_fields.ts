import { Box, EvolveSlice, Heap, stages, t } from "../../mod.ts";
import { type Contender, race, type Row } from "../race.ts";
import { expectedDepth, MANY, Points, recordBytes, records, sumOf } from "../records.ts";
import { withoutCodeGeneration } from "../without_generation.ts";
import { evolveByHand } from "./evolve_slice.ts";

/** 24 bytes, and then 32. */
const Named = stages(
  t.struct({ name: t.string, x: t.f64 }),
  t.struct({ name: t.string, x: t.f64, z: t.f64 }),
);

type Plain<P extends number> = EvolveSlice<typeof Points.types, P>;
type WithText<P extends number> = EvolveSlice<typeof Named.types, P>;

const isRight = (depthAt: (index: number) => number) =>
  sumOf(MANY, depthAt) === expectedDepth(MANY);

function* named(): Generator<{ name: string; x: number }> {
  for (let id = 0; id < MANY; id++) yield { name: `station ${id}`, x: id + 0.5 };
}

export function addingField(): Contender<Plain<0>, Plain<1>> {
  const heap = new Heap();
  return {
    operations: MANY,
    prepare: () => EvolveSlice.new(Points, records(MANY), heap),
    run: (rows) => rows.evolveFields({ z: (old) => old.x + old.y }),
    digest(rows) {
      using _ = rows;
      return isRight((index) => rows.at(index).z);
    },
  };
}

function withText(): Contender<WithText<0>, WithText<1>> {
  const heap = new Heap();
  return {
    operations: MANY,
    prepare: () => EvolveSlice.from(Named, collect(heap)),
    run: (rows) => rows.evolveFields({ z: (old) => old.x + 0.25 }),
    digest(rows) {
      using _ = rows;
      return rows.at(7).name === "station 7" && isRight((index) => rows.at(index).z);
    },
  };
}

function collect(heap: Heap) {
  return Box.fromIter(Named.types[0], named(), heap);
}

export default async function (): Promise<Row[]> {
  // Reused, as the heap is, so that neither pays for fresh pages.
  const view = new DataView(new ArrayBuffer(MANY * 32));
  const { ours, forbidden, hand } = await race(11, true, {
    ours: addingField(),
    forbidden: (await withoutCodeGeneration()).addingField(),
    hand: {
      operations: MANY,
      prepare: () => recordBytes(MANY, view),
      run: () => evolveByHand(view, MANY),
      digest: () => isRight((index) => view.getFloat64(index * 32 + 24, true)),
    },
  });
  const { text } = await race(3, true, { text: withText() }, 1);
  const objects = [...named()];
  const { mapped } = await race(3, true, {
    mapped: {
      operations: MANY,
      run: () => objects.map(({ name, x }) => ({ name, x, z: x + 0.25 })),
      digest: (list) => isRight((index) => list[index].z),
    },
  }, 1);
  const rows = [
    {
      work: "Add a field to 2M records with a string",
      ours: text,
      beside: "Array.map on objects",
      theirs: mapped,
    },
    {
      work: "Add a field to 2M plain records",
      ours,
      beside: "a hand-written DataView loop",
      theirs: hand,
    },
    {
      work: "Add a field with code generation forbidden",
      ours: forbidden,
      beside: "generated code",
      theirs: ours,
    },
  ];
  return rows.map((row) => ({ ...row, unit: "ns" }));
}
