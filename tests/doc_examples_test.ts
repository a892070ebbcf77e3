// Runs each example in the docs and the doc comments, and follows each link between the pages.
import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";

const ROOT = new URL("..", import.meta.url);
/** A block marked `output` that comes next is what the example must print. */
const EXAMPLE =
  /^(?<margin>[ *]*)```[tj]s\n(?<lines>[^]*?)^\k<margin>```(?:(?:(?!```)[^])*```output\n(?<output>[^]*?)^```)?/gm;

const filesIn = (folder) =>
  readdirSync(new URL(folder, ROOT), { recursive: true }).map((name) => `${folder}/${name}`);
const FILES = ["README.md", "mod.ts", ...filesIn("docs"), ...filesIn("src")].sort();
const textOf = (file) => Deno.readTextFileSync(new URL(file, ROOT));

function examplesIn(file) {
  const text = textOf(file);
  return Array.from(text.matchAll(EXAMPLE), ({ groups: { margin, lines, output }, index }) => ({
    place: `${file}:${text.slice(0, index).split("\n").length}`,
    code: lines.split("\n").map((line) => line.slice(margin.length)).join("\n"),
    output,
  }));
}

const examples = FILES.filter((file) => /\.(md|ts)$/.test(file)).flatMap(examplesIn);
assert.ok(examples.length > 100, "The examples were not found");

const shown = (value) => typeof value === "string" ? value : Deno.inspect(value);

for (const { place, code, output } of examples) {
  Deno.test(`the example at ${place}`, async () => {
    const { log } = console;
    let printed = "";
    console.log = (...values) => printed += `${values.map(shown).join(" ")}\n`;
    try {
      await import(`data:application/typescript,${encodeURIComponent(`${code}\n// ${place}`)}`);
    } finally {
      console.log = log;
    }
    if (output !== undefined) assert.equal(printed, output);
  });
}

function anchorsOf(url) {
  const headings = textOf(url).matchAll(/^#+ (.*)/gm);
  return Array.from(
    headings,
    ([, it]) => it.toLowerCase().replace(/[^\w -]/g, "").replace(/ /g, "-"),
  );
}

Deno.test("each link in the docs leads to a file, and to a heading in it", () => {
  const links = FILES.filter((file) => file.endsWith(".md")).flatMap((file) =>
    Array.from(textOf(file).matchAll(/\]\((?!https:)([^)\s]+)\)/g), ([, link]) => ({ file, link }))
  );
  assert.ok(links.length > 50, "The links were not found");
  const broken = links.filter(({ file, link }) => {
    const url = new URL(link, new URL(file, ROOT));
    return !existsSync(url) || (url.hash !== "" && !anchorsOf(url).includes(url.hash.slice(1)));
  });
  assert.deepEqual(broken, []);
});
