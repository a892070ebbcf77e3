import { race, type Row, timeRow } from "../race.ts";
import { withoutCodeGeneration } from "../without_generation.ts";
import { evolving } from "./evolve_slice.ts";
import { acrossBoxedSlice, FIELD_SUM } from "./fields.ts";

const COUNT = 200_000;

export default async function (): Promise<Row[]> {
  const forbidden = await withoutCodeGeneration();
  const evolve = await race(21, true, {
    ours: forbidden.evolving(COUNT),
    generated: evolving(COUNT),
  });
  const fields = await race(15, FIELD_SUM, {
    ours: forbidden.acrossBoxedSlice(),
    generated: acrossBoxedSlice(),
  });
  const row = (work: string, ours: number, { generated }: { generated: number }) =>
    timeRow(work, ours, "generated code", generated);
  return [
    row("Evolve records with code generation forbidden", evolve.ours, evolve),
    row("Read and write fields with code generation forbidden", fields.ours, fields),
  ];
}
