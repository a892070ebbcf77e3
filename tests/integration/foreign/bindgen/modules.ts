import assert from "node:assert/strict";
import { cli } from "../../../support/cli.ts";
import { folderOf } from "../../../support/files.ts";
import { run } from "../toolchain.ts";

/** A `deno.json` for a folder outside the project. */
export const CONFIG = JSON.stringify({
  imports: Object.fromEntries(
    ["@evolvebox/core", "@evolvebox/core/ffi"].map((name) => [name, import.meta.resolve(name)]),
  ),
});

export async function generate(...args) {
  const { code, out, err } = await cli("bindgen", ...args);
  assert.equal(code, 0, err);
  return { source: `${out}\n`, err };
}

export const load = (source) => import(`data:application/typescript,${encodeURIComponent(source)}`);

/** Runs Deno's checks on generated sources. `others` are files that only need to type-check. */
export function checkWithDeno(sources, others = {}) {
  const files = Object.fromEntries(sources.map((source, at) => [`module${at}.ts`, source]));
  using folder = folderOf({ ...files, ...others, "deno.json": CONFIG });
  run(Deno.execPath(), ["check", ...Object.keys({ ...files, ...others })], folder.path);
  run(Deno.execPath(), ["lint", ...Object.keys(files)], folder.path);
  sources.forEach(assertFormatted);
}

export function assertFormatted(source) {
  assert.doesNotMatch(source, /fmt-ignore/);
  using folder = folderOf({ "module.ts": source });
  for (const width of [80, 100]) {
    run(Deno.execPath(), ["fmt", "--check", `--line-width=${width}`, "module.ts"], folder.path);
  }
}

/** Has GCC compare the module, as it was written, with its headers. */
export async function assertAgrees(source, headers, flags = "") {
  using folder = folderOf({ "module.ts": source });
  const args = [folder.file("module.ts"), "--against", headers, "--cc", `gcc ${flags}`];
  const { code, out, err } = await cli("layout", ...args);
  assert.equal(code, 0, out + err);
  assert.doesNotMatch(out, /^warning/m);
}
