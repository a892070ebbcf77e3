import assert from "node:assert/strict";
import { assertLayouts, assertTranscript } from "./agreement.ts";
import { readRecording } from "./recording.ts";

const records = readRecording();

Deno.test("the interpreter gives the layouts recorded from rustc", () => {
  const layouts = records.filter((record) => record.native64);
  assert.equal(layouts.length, 150);
  for (const target of ["native64", "wasm32"]) {
    assertLayouts(layouts.map(({ type }) => type), target, layouts.map((record) => record[target]));
  }
});

Deno.test("the interpreter gives the events recorded from rustc", () => {
  const programs = records.filter((record) => record.steps);
  assert.ok(programs.length >= 20);
  for (const { steps, trace } of programs) assertTranscript(steps, trace);
});

Deno.test("the interpreter imports nothing from outside its own folder", () => {
  const folder = new URL(".", import.meta.url);
  const files = ["", "operations/"].flatMap((inner) =>
    Array.from(
      Deno.readDirSync(new URL(inner, folder)),
      ({ name }) => new URL(inner + name, folder),
    )
  ).filter(({ pathname }) => pathname.endsWith(".ts"));
  const imports = files.flatMap((file) =>
    Array.from(
      Deno.readTextFileSync(file).matchAll(/ from "([^"]+)";$/gm),
      ([, path]) => path.startsWith(".") ? new URL(path, file).href : path,
    )
  );
  const outside = imports.filter((href) => !href.startsWith(folder.href));
  assert.deepEqual([...new Set(outside)], ["node:assert/strict"]);
});
