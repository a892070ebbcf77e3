import { race, type Row, timeRow } from "../race.ts";
import { addDepth, expectedDepth, type Record2, recordBytes, sumOf } from "../records.ts";
import { withoutCodeGeneration } from "../without_generation.ts";
import { evolving } from "./evolve_slice.ts";
import { acrossBoxedSlice, FIELD_SUM } from "./fields.ts";

const COUNT = 200_000;
const NAMES = ["id", "flags", "x", "y", "z"];

/** The least that code which knows fields only by a list can do. It checks nothing. */
function evolveByNames(view: DataView, f: (old: Record2) => object): DataView {
  for (let index = COUNT - 1; index >= 0; index--) {
    const old: Record<string, number> = {};
    for (let field = 0; field < 4; field++) {
      old[NAMES[field]] = field < 2
        ? view.getUint32(index * 24 + field * 4, true)
        : view.getFloat64(index * 24 + field * 8 - 8, true);
    }
    const next = f(old as unknown as Record2) as Record<string, number>;
    let field = 0;
    for (const name in next) {
      if (field < 2) view.setUint32(index * 32 + field++ * 4, next[name], true);
      else view.setFloat64(index * 32 + field++ * 8 - 8, next[name], true);
    }
  }
  return view;
}

function byNames() {
  const view = new DataView(new ArrayBuffer(COUNT * 32));
  return {
    operations: COUNT,
    prepare: () => recordBytes(COUNT, view),
    run: () => evolveByNames(view, addDepth),
    digest: () =>
      sumOf(COUNT, (index) => view.getFloat64(index * 32 + 24, true)) === expectedDepth(COUNT),
  };
}

export default async function (): Promise<Row[]> {
  const [forbidden, crowded] = [await withoutCodeGeneration(), await withoutCodeGeneration()];
  crowded.evolveOtherLongSlices();
  const evolve = await race(21, true, {
    ours: forbidden.evolving(COUNT),
    generated: evolving(COUNT),
    crowded: crowded.evolving(COUNT),
    model: byNames(),
  });
  const fields = await race(15, FIELD_SUM, {
    ours: forbidden.acrossBoxedSlice(),
    generated: acrossBoxedSlice(),
  });
  const row = (work: string, ours: number, { generated }: { generated: number }) =>
    timeRow(work, ours, "generated code", generated);
  return [
    {
      ...row("Evolve records with code generation forbidden", evolve.ours, evolve),
      must: 15,
      aim: 5,
    },
    row("The same, after long slices of six other types", evolve.crowded, evolve),
    row("For scale: a hand-written loop over field names, unchecked", evolve.model, evolve),
    {
      ...row("Read and write fields with code generation forbidden", fields.ours, fields),
      must: 10,
      aim: 4,
    },
  ];
}
