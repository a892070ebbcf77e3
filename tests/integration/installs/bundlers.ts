import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { run, writeFiles } from "./projects.ts";

const DENO = Deno.execPath();

/** Without a package.json, esbuild keeps an unused `2 ** 32`. This many bytes of those may stay. */
const CONSTANTS = 256;

/** Each imports one half. `mayHold` says which folders of src/ may have code in its bundle. */
const PROGRAMS = {
  migrate: {
    source: (from) =>
      `import { DatabaseSync } from "node:sqlite";
      import { migrate } from "${from}";
      const list = [{ name: "pets", sql: "CREATE TABLE pet (name TEXT)" }];
      console.log(migrate(new DatabaseSync(":memory:"), list).applied[0].name);`,
    prints: "pets\n",
    mayHold: (folder) => folder === "migrate",
  },
  box: {
    source: (from) =>
      `import { Box, t } from "${from}";
      const pet = Box.new(t.struct({ name: t.string }), { name: "Rex" });
      console.log(pet.clone().value.name);`,
    prints: "Rex\n",
    mayHold: (folder) => folder !== "migrate" && folder !== "records",
  },
};

/** Each writes `out`, unminified, with a source map. */
function bundlersIn(app) {
  const bin = (name) => join(app, "node_modules/.bin", name);
  return {
    esbuild: (entry, out) => [
      bin("esbuild"),
      entry,
      `--outfile=${out}`,
      ..."--bundle --format=esm --external:node:* --sourcemap".split(" "),
    ],
    rollup: (entry, out) => [
      bin("rollup"),
      ...["--config", join(app, "rollup.config.js"), "--input", entry, "--file", out],
    ],
    deno: (entry, out) => [DENO, "bundle", "--sourcemap=linked", "--output", out, entry],
  };
}

/** The files under src/ that have code in a bundle. A source map also lists some that have none. */
function sourcesIn(path) {
  const { sources, mappings } = JSON.parse(Deno.readTextFileSync(`${path}.map`));
  const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const used = new Set();
  let source = 0;
  for (const segment of mappings.split(/[,;]/)) {
    // Its second number, in base 32 with a sign bit, steps through the sources.
    const step = segment.match(/[g-z\d+/]*[A-Za-f]/g)?.[1];
    if (step === undefined) continue;
    const value = [...step].reduceRight((sum, digit) => sum * 32 + DIGITS.indexOf(digit) % 32, 0);
    source += value & 1 ? -(value >> 1) : value >> 1;
    used.add(sources[source]);
  }
  return [...used].flatMap((file) => /(?:^|\/)src\/(.*)/.exec(file)?.[1] ?? []);
}

/** Bundles each program from each form of the package with each bundler, and prints the sizes. */
export async function assertBundlesApart(root, clone, app) {
  // As JSR has it: no package.json says that the modules are free of side effects.
  const bare = join(root, "bare");
  for (const part of ["mod.ts", "src"]) {
    cpSync(join(clone, part), join(bare, part), { recursive: true });
  }
  const origins = {
    "mod.ts": [clone, "./mod.ts"],
    "mod.ts alone": [bare, "./mod.ts"],
    "npm": [app, "@evolvebox/core"],
  };
  const sizes = {}, strays = {};
  for (const [origin, [project, from]] of Object.entries(origins)) {
    for (const [bundler, command] of Object.entries(bundlersIn(app))) {
      const row = sizes[`${bundler}, from ${origin}`] = {};
      for (const [name, { source, prints, mayHold }] of Object.entries(PROGRAMS)) {
        const out = join(root, "bundles", `${name}.js`), small = join(root, "bundles/small.js");
        writeFiles(project, { [`${name}_only.js`]: source(from) });
        await run(project, ...command(`${name}_only.js`, out));
        await run(
          app,
          "node_modules/.bin/esbuild",
          out,
          "--minify",
          "--format=esm",
          `--outfile=${small}`,
        );
        assert.equal(await run(root, DENO, "run", small), prints);
        const size = row[name] = Deno.statSync(small).size;

        if (project === bare) {
          const extra = size - sizes[`${bundler}, from mod.ts`][name];
          if (extra > CONSTANTS) strays[`${name}, ${bundler}, from ${origin}`] = `${extra} bytes`;
          continue;
        }
        const files = sourcesIn(out);
        assert.ok(files.some((file) => file.startsWith(`${name}/`)), files.join());
        const unwanted = files.filter((file) => !mayHold(file.split("/")[0]));
        if (unwanted.length > 0) strays[`${name}, ${bundler}, from ${origin}`] = unwanted.join(" ");
      }
    }
  }
  console.log("Minified bytes:");
  console.table(sizes);
  assert.deepEqual(strays, {});
}
