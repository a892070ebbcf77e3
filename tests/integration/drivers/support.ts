import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";

export const CONFIG = ["--config", join(import.meta.dirname, "deno.json")];

/** A program of bundled/ as one module. Its runtime need not have `node:assert`. */
export async function bundle(name) {
  const folder = join(import.meta.dirname, "bundled");
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: [
      "bundle",
      ...CONFIG,
      "--import-map",
      "imports.json",
      "--platform=browser",
      "--external=bun",
      "--external=bun:*",
      name,
    ],
    cwd: folder,
  }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

/** A file of a package that deno.json names, or of one that this package depends on. */
export async function fileOf(name, file) {
  await import(`${name}/package.json`, { with: { type: "json" } });
  return createRequire(import.meta.resolve(`${name}/package.json`)).resolve(file);
}

/** Makes a step of each result that a bundled program has reported. */
export async function report(step, results) {
  assert.ok(Object.keys(results).length > 5, JSON.stringify(results));
  for (const [name, error] of Object.entries(results)) {
    await step(name, () => assert.ok(error === null, error));
  }
}
