// Runs each example in the docs and the doc comments, as `deno test --doc` does with a V8 for each.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";

const ROOT = new URL("..", import.meta.url);
const EXAMPLE = /^(?<margin>[ *]*)```[tj]s\n(?<lines>[^]*?)^\k<margin>```/gm;

const filesIn = (folder) =>
  readdirSync(new URL(folder, ROOT), { recursive: true }).map((name) => `${folder}/${name}`);

function examplesIn(file) {
  const text = Deno.readTextFileSync(new URL(file, ROOT));
  return Array.from(text.matchAll(EXAMPLE), ({ groups: { margin, lines }, index }) => ({
    place: `${file}:${text.slice(0, index).split("\n").length}`,
    code: lines.split("\n").map((line) => line.slice(margin.length)).join("\n"),
  }));
}

const examples = ["README.md", "mod.ts", ...filesIn("docs"), ...filesIn("src")]
  .filter((file) => /\.(md|ts)$/.test(file)).sort().flatMap(examplesIn);
assert.ok(examples.length > 100, "The examples were not found");

for (const { place, code } of examples) {
  Deno.test(`the example at ${place}`, async () => {
    await import(`data:application/typescript,${encodeURIComponent(`${code}\n// ${place}`)}`);
  });
}
