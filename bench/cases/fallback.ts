import { inOwnProcess, race, type Row, timeRow } from "../race.ts";
import { addDepth, expectedDepth, type Record2, recordBytes, sumOf } from "../records.ts";
import { evolveOtherLongSlices, warmWithOtherTypes } from "../warm.ts";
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

async function measure() {
  const view = new DataView(new ArrayBuffer(COUNT * 32));
  const { evolve, model } = await race(9, true, {
    evolve: evolving(COUNT),
    model: {
      operations: COUNT,
      prepare: () => recordBytes(COUNT, view),
      run: () => evolveByNames(view, addDepth),
      digest: () =>
        sumOf(COUNT, (index) => view.getFloat64(index * 32 + 24, true)) === expectedDepth(COUNT),
    },
  });
  const { fields } = await race(9, FIELD_SUM, { fields: acrossBoxedSlice() });
  evolveOtherLongSlices();
  const { crowded } = await race(9, true, { crowded: evolving(COUNT) });
  return { evolve, model, fields, crowded };
}

export default async function (): Promise<Row[]> {
  const ours = inOwnProcess<Awaited<ReturnType<typeof measure>>>("cases/fallback.ts");
  const generated = await measure();
  const row = (work: string, key: keyof typeof ours) =>
    timeRow(`${work} with code generation forbidden`, ours[key], "generated code", generated[key]);
  return [
    { ...row("Evolve records", "evolve"), must: 15, aim: 5 },
    timeRow(
      "The same, after long slices of six other types",
      ours.crowded,
      "generated code",
      generated.crowded,
    ),
    timeRow(
      "For scale: a hand-written loop over field names, unchecked",
      ours.model,
      "generated code",
      generated.evolve,
    ),
    { ...row("Read and write fields", "fields"), must: 10, aim: 4 },
  ];
}

if (import.meta.main) {
  // As a content security policy would, before the library first asks.
  Reflect.set(globalThis, "Function", undefined);
  warmWithOtherTypes();
  console.log(JSON.stringify(await measure()));
}
