// The headline rows again in Node and in Bun, since some of the tuning leans on V8.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import type { Row } from "../race.ts";

const LOOPS = [
  "Sum two fields",
  "Move each record, with ten reads and writes",
  "Read a tag and a boxed slice's length",
];

/** For each case, the rows that are wanted: by their work, or the first beside this peer. */
const HEADLINES = {
  evolve_slice: ["a hand-written DataView loop", "Array.map on objects"],
  fields: [
    "a bare DataView",
    ...LOOPS.flatMap((loop) => [`${loop}, in a Heap`, `${loop}, in WebAssembly`]),
  ],
  push: ["Array.push of objects"],
  sort: ["Array.sort on objects"],
  text: ["a plain object"],
};
const BENCH = join(import.meta.dirname!, "..");

function output(cwd: string, program: string, ...args: string[]): string {
  return execFileSync(program, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
}

/** One file that needs no Deno, and no syntax past Node 20's. */
function bundle(folder: string, name: string): string {
  const path = (file: string) => JSON.stringify(join(BENCH, file));
  Deno.writeTextFileSync(
    join(folder, "entry.ts"),
    `import { warmWithOtherTypes } from ${path("warm.ts")};
    import measure from ${path(`cases/${name}.ts`)};
    globalThis.gc ??= () => Bun.gc(true);
    warmWithOtherTypes();
    console.log(JSON.stringify(await measure()));`,
  );
  // A peer asks for these two, and does without them.
  const config = [
    "--config",
    join(BENCH, "deno.json"),
    "--external=debug",
    "--external=iconv-lite",
  ];
  output(folder, Deno.execPath(), "bundle", ...config, "--output", "whole.js", "entry.ts");
  output(folder, "npx", "esbuild", "whole.js", "--target=node20", "--outfile=case.mjs");
  return "case.mjs";
}

export default function (): Row[] {
  const folder = Deno.makeTempDirSync();
  try {
    output(folder, "npm", "install", "--prefix", ".", "node@24", "bun@1", "esbuild@0.28");
    const node = join(folder, "node_modules/.bin/node");
    const runtimes = [
      [`Node ${output(folder, node, "-p", "process.versions.node")}`, node, "--expose-gc"],
      [`Bun ${output(folder, "npx", "bun", "--version")}`, "npx", "bun"],
    ];
    return Object.entries(HEADLINES).flatMap(([name, wanted]) => {
      const file = bundle(folder, name);
      return runtimes.flatMap(([runtime, program, argument]) => {
        const rows: Row[] = JSON.parse(output(folder, program, argument, file));
        return wanted.map((label) => {
          const { work, beside, unit, ours, theirs } = rows.find((row) =>
            [row.work, row.beside].includes(label)
          )!;
          return { work: `${runtime.trim()}: ${work}`, beside, unit, ours, theirs };
        });
      });
    });
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
