import { nameOf } from "./sample.ts";

const VERDICTS = ["property", "other test", "survived", "not reached"];

function brief(code) {
  const line = code.replace(/\s+/g, " ");
  return line.length > 100 ? `${line.slice(0, 97)}...` : line;
}

export function printResult({ mutant, index, original, verdict, by }) {
  console.log(`#${index + 1} ${verdict.toUpperCase()}  ${nameOf(mutant)}`);
  console.log(`    ${brief(original)}  =>  ${brief(mutant.replacement)}`);
  if (by) console.log(`    ${by}`);
}

function areaOf({ mutant }) {
  const [, folder] = mutant.fileName.split("/");
  return ["migrate", "records", "cli"].includes(folder) ? folder : "memory";
}

export function printSummary(results) {
  const counts = (results) => ({
    mutants: results.length,
    ...Object.fromEntries(
      VERDICTS.map((verdict) => [verdict, results.filter((it) => it.verdict === verdict).length]),
    ),
  });
  const areas = [...Map.groupBy(results, areaOf), ["all", results]];
  console.table(Object.fromEntries(areas.map(([area, own]) => [area, counts(own)])));
}
