import { inOwnProcess, race, type Row, timeRow } from "../race.ts";
import { warmWithOtherTypes } from "../warm.ts";
import { evolving } from "./evolve_slice.ts";

async function timeEvolve(): Promise<number> {
  return (await race(5, true, { ours: evolving(200_000) })).ours;
}

export default async function (): Promise<Row[]> {
  const ours = inOwnProcess<number>("cases/fallback.ts");
  const work = "Evolve records with code generation forbidden";
  return [timeRow(work, ours, "generated code", await timeEvolve())];
}

if (import.meta.main) {
  // As a content security policy would, before the library first asks.
  Reflect.set(globalThis, "Function", undefined);
  warmWithOtherTypes();
  console.log(await timeEvolve());
}
