import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { posix } from "node:path";

const ROOT = new URL("..", import.meta.url);

// Each folder may import those before it in its chain, and nothing else. Types count too.
const MEMORY = [
  "layout",
  "memory",
  "codec",
  "ownership",
  "engine",
  "views",
  "types",
  "box",
  "evolve",
  "borrow",
];
const MAY_IMPORT = {
  // Code that exists only for speed stands beside the chain, since each layer has some.
  ...Object.fromEntries(MEMORY.map((folder, at) => [folder, [...MEMORY.slice(0, at), "fast"]])),
  fast: MEMORY,
  "t.ts": MEMORY,
  ffi: MEMORY,
  migrate: [],
  records: [...MEMORY, "fast", "t.ts", "migrate"],
  cli: [...MEMORY, "t.ts", "ffi", "migrate", "records"],
};

function codeOf(file) {
  return Deno.readTextFileSync(new URL(file, ROOT)).replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "");
}

function importsOf(file) {
  const statements = codeOf(file).matchAll(/^(?:import|export) (type )?[^;]*?from "([^"]+)";/gm);
  return Array.from(statements, ([, isType, specifier]) => ({
    isType: isType !== undefined,
    path: specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : specifier,
  }));
}

const SOURCES = readdirSync(new URL("src", ROOT), { recursive: true })
  .filter((name) => name.endsWith(".ts")).map((name) => `src/${name.replaceAll("\\", "/")}`);

Deno.test("imports point one way between folders, and at no package", () => {
  assert.ok(SOURCES.flatMap(importsOf).length > SOURCES.length);
  for (const file of SOURCES) {
    const folder = file.split("/")[1];
    for (const { path } of importsOf(file).filter(({ path }) => !path.startsWith("node:"))) {
      assert.ok(
        [folder, ...MAY_IMPORT[folder]].includes(path.split("/")[1]),
        `${file} imports ${path}`,
      );
    }
  }
});

const IN_MIGRATE = {
  sql: [],
  core: ["sql"],
  history: ["sql", "core"],
  takeover: ["sql", "core", "history"],
  runner: ["sql", "core", "history"],
  sqlite: ["sql", "core"],
  postgres: ["sql", "core"],
  folder: ["sql", "takeover"],
};
// The public types, which any of those folders may name.
const PUBLIC_TYPES = /^src\/migrate\/(error|migration|takeover\/origin)\.ts$/;

Deno.test("the runner and the databases know each other only through core/", () => {
  const inFolders = SOURCES.filter((file) => /^src\/migrate\/\w+\//.test(file));
  assert.ok(inFolders.includes("src/migrate/runner/run.ts"));
  for (const file of inFolders) {
    const folder = file.split("/")[2];
    for (const { path } of importsOf(file)) {
      if (path.startsWith("node:") || PUBLIC_TYPES.test(path)) continue;
      assert.ok(
        [folder, ...IN_MIGRATE[folder]].includes(path.split("/")[2]),
        `${file} imports ${path}`,
      );
    }
    if (folder === "runner") assert.doesNotMatch(codeOf(file), /dialect [!=]==/, file);
  }
});

Deno.test("each file of types/ is a type of t, and what they share knows none of them", () => {
  const isType = (path) => /^src\/types\/\w+\.ts$/.test(path);
  const exported = importsOf("src/t.ts").map(({ path }) => path);
  assert.deepEqual(
    SOURCES.filter(isType),
    SOURCES.filter((f) => isType(f) && exported.includes(f)),
  );
  for (const file of SOURCES.filter((file) => file.startsWith("src/types/shared/"))) {
    assert.deepEqual(importsOf(file).filter(({ path }) => isType(path)), [], file);
  }
});

// The two classes turn into each other.
const BOX_AND_VEC = ["src/box/box.ts", "src/box/vec/vec.ts"];

Deno.test("either of Box and Vec can load first", () => {
  for (const file of BOX_AND_VEC) {
    execFileSync(Deno.execPath(), ["run", "--no-check", file], { cwd: ROOT });
  }
});

Deno.test("no other modules load each other in a cycle", () => {
  const finished = new Set();
  const visit = (file, trail) => {
    assert.ok(!trail.includes(file), [...trail, file].join(" -> "));
    if (finished.has(file) || file.startsWith("node:")) return;
    for (const { path, isType } of importsOf(file)) {
      const isWayBack = file === BOX_AND_VEC[1] && path === BOX_AND_VEC[0];
      if (!isType && !isWayBack) visit(path, [...trail, file]);
    }
    finished.add(file);
  };
  for (const file of SOURCES) visit(file, []);
});

Deno.test("nothing that mod.ts reaches touches the host", () => {
  const reached = new Set(["mod.ts"]);
  for (const file of reached) {
    assert.ok(!file.startsWith("node:"), file);
    assert.doesNotMatch(codeOf(file), /\bDeno\.|\bprocess\.\w|\bimport\(/, file);
    for (const { path } of importsOf(file)) reached.add(path);
  }
  assert.ok(reached.has("src/migrate/migrate.ts"));
});
