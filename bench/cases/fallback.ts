import { inOwnProcess, race, type Row, timeRow } from "../race.ts";
import { warmWithOtherTypes } from "../warm.ts";
import { evolving } from "./evolve_slice.ts";
import { acrossBoxedSlice, FIELD_SUM } from "./fields.ts";

async function measure() {
  const { evolve } = await race(9, true, { evolve: evolving(200_000) });
  const { fields } = await race(9, FIELD_SUM, { fields: acrossBoxedSlice() });
  return { evolve, fields };
}

export default async function (): Promise<Row[]> {
  const ours = inOwnProcess<{ evolve: number; fields: number }>("cases/fallback.ts");
  const generated = await measure();
  const row = (work: string, key: keyof typeof ours) =>
    timeRow(`${work} with code generation forbidden`, ours[key], "generated code", generated[key]);
  return [
    { ...row("Evolve records", "evolve"), must: 15, aim: 5 },
    { ...row("Read and write fields", "fields"), must: 10, aim: 4 },
  ];
}

if (import.meta.main) {
  // As a content security policy would, before the library first asks.
  Reflect.set(globalThis, "Function", undefined);
  warmWithOtherTypes();
  console.log(JSON.stringify(await measure()));
}
