import { cpus, totalmem } from "node:os";
import { chart } from "./chart.ts";
import { table } from "./format.ts";
import { inOwnProcess, type Row } from "./race.ts";

const CASES = [
  "evolve_slice",
  "evolve_box",
  "evolve_fields",
  "push",
  "typed_input",
  "sort",
  "scan",
  "simulation",
  "churn",
  "fields",
  "text",
  "fallback",
  "tree",
  "migrations",
  "long_lists",
  "stored",
  "stored_edits",
  "memory",
  "growth",
  "runtimes",
];
const DOCS = new URL("../docs/", import.meta.url);

function machine(): string {
  const [{ model }, ...others] = cpus();
  const { deno, v8 } = Deno.version;
  return `${model}, ${others.length + 1} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, ` +
    `${Deno.build.os} ${Deno.build.arch}, Deno ${deno} (V8 ${v8}).`;
}

function record(rows: readonly Row[], results: string): void {
  const page = new URL("performance.md", DOCS);
  const section = /(<!-- results -->)[^]*(<!-- end of results -->)/;
  const text = Deno.readTextFileSync(page).replace(
    section,
    (_, open, close) => `${open}\n\n${results}\n\n${close}`,
  );
  Deno.writeTextFileSync(page, text);
  Deno.writeTextFileSync(new URL("performance.svg", DOCS), chart(rows));
}

const records = Deno.args.join() === "--record";
const named = records ? [] : Deno.args;
if (named.some((name) => !CASES.includes(name))) {
  console.error(`Usage: deno task bench [--record | case...]\nThe cases: ${CASES.join(", ")}`);
  Deno.exit(2);
}
// A process each, so that no case collects another's garbage.
const rows = (named.length > 0 ? named : CASES).flatMap((name) => {
  console.error(`Measuring ${name}`);
  return inOwnProcess<Row[]>("run_case.ts", name);
});
const results = `${machine()}\n\n${table(rows)}`;
console.log(`\n${results}`);
if (records) record(rows, results);
