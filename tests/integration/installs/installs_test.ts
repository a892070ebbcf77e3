import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { serveSite } from "./browser.ts";
import { assertBundlesApart } from "./bundlers.ts";
import { assertAsksForPg, assertMigratesServer, startPostgres } from "./postgres.ts";
import { attempt, makeClone, makeProject, run, writeFiles } from "./projects.ts";
import { assertMigratesOverTwoLoads } from "./two_loads.ts";

const DENO = Deno.execPath();
const TOOLS = [
  "better-sqlite3@12",
  "bun@1",
  "typescript@5.9",
  "postgres@4",
  "sql.js@1",
  "@sqlite.org/sqlite-wasm@3.55.0-build1",
  "esbuild@0",
  "rollup@4",
  "@rollup/plugin-node-resolve@16",
];

const memory = {
  evolved: '[{"id":"2","name":"é0.5"}]',
  origin: true,
  errors: ["OwnershipError", "SuppressedError"],
  shared: "héllo",
  live: 0,
};
const migrations = { versions: [1, 2, 0], failed: ["MigrationError", 2, 2], toys: 1 };
const stored = { refused: true, length: 100_002, last: { name: "é99999", half: 49_999 } };

async function assertServes(project, generates, ...command) {
  assert.deepEqual(JSON.parse(await run(project, ...command)), { generates, memory, migrations });
}

async function assertHasCommand(project) {
  const command = join(project, "node_modules/.bin/evolvebox");
  assert.match(await run(project, command, "--version"), /^\d+\.\d+\.\d+/);
  assert.match(await run(project, command, "layout", "shapes.js"), /Pair[^]*\bid\b/);
}

function assertHasTypes(project, compiler) {
  const options =
    "--noEmit --declaration --strict --module nodenext --target es2022 --lib esnext,dom";
  return run(project, compiler, ...options.split(" "), "typed.ts");
}

Deno.test("a new user can install the package and run it", async ({ step }) => {
  const root = await Deno.makeTempDir();
  const clone = await makeClone(root);
  const app = makeProject(root, "app", "package.json", { type: "module" });
  const bin = (name) => join(app, "node_modules/.bin", name);
  await using postgres = await startPostgres(5);

  await step("through deno link", async () => {
    const project = makeProject(root, "linked", "deno.json", {});
    await run(project, DENO, "link", clone);
    await assertServes(project, true, DENO, "run", "-R", "server.js", "node:sqlite");
    await run(project, DENO, "check", "typed.ts");
    const report = await run(
      project,
      DENO,
      "run",
      "-A",
      "jsr:@evolvebox/core/cli",
      "migrate",
      "app.db",
      "--json",
    );
    assert.equal(JSON.parse(report).to, 2);
    await assertMigratesServer(
      project,
      postgres.urls[0],
      DENO,
      "run",
      "-A",
      "jsr:@evolvebox/core/cli",
    );
  });

  await step("from a tarball, with types and the command", async () => {
    const tarball = (await run(clone, "npm", "pack", "--silent")).trim().split("\n").at(-1);
    const files = (await run(clone, "tar", "-tzf", tarball)).trim().split("\n");
    const extra = files.filter((file) => !/^package\/dist\/.*\.(js|d\.ts)$/.test(file));
    assert.deepEqual(
      extra.sort(),
      ["LICENSE", "README.md", "package.json"].map((name) => `package/${name}`),
    );
    // Where better-sqlite3 must be compiled, optimising it takes minutes.
    const env = { CFLAGS: "-O0", CXXFLAGS: "-O0", JOBS: "max" };
    await run({ cwd: app, env }, "npm", "install", join(clone, tarball), ...TOOLS);
    await assertHasCommand(app);
    await assertHasTypes(app, bin("tsc"));
  });

  await step("from git, with types and the command", async () => {
    const project = makeProject(root, "from_git", "package.json", { type: "module" });
    await run(project, "npm", "install", `git+${pathToFileURL(clone)}`);
    await assertHasCommand(project);
    await assertHasTypes(project, bin("tsc"));
  });

  await step("in Deno", async () => {
    await assertServes(app, true, DENO, "run", "-R", "server.js", "node:sqlite");
    const program = `
      import { Box, t } from "@evolvebox/core";
      import { NativeAllocator } from "@evolvebox/core/ffi";
      console.log(Box.new(t.string, "native", new NativeAllocator()).intoInner());`;
    assert.equal(await run(app, DENO, "eval", program), "native\n");
  });

  await step("in Node 20, with better-sqlite3, also with code generation forbidden", async () => {
    assert.match(await run(app, "node", "--version"), /^v20\./, "put Node 20 first on the PATH");
    await assertServes(app, true, "node", "server.js", "better-sqlite3");
    await assertServes(
      app,
      false,
      "node",
      "--disallow-code-generation-from-strings",
      "server.js",
      "better-sqlite3",
    );
    assert.deepEqual(JSON.parse(await run(app, "node", "records.js", "better-sqlite3")), stored);
    const { code, err } = await attempt(app, bin("evolvebox"), "migrate", "app.db");
    assert.equal(code, 1);
    assert.match(err, /^[^\n]*this runtime has no node:sqlite[^\n]*\n$/);
  });

  await step("in Bun, with bun:sqlite", async () => {
    await assertServes(app, true, bin("bun"), "server.js", "bun:sqlite");
    assert.deepEqual(JSON.parse(await run(app, bin("bun"), "records.js", "bun:sqlite")), stored);
  });

  await step("in Bun, evolveFields keeps the bits of what looks like a NaN", async () => {
    assert.equal(await run(app, bin("bun"), "carried.js"), "5000\n");
  });

  await step("in Chromium, under a policy without unsafe-eval", async () => {
    await using site = serveSite(app, "page.js", "default-src 'self'");
    assert.deepEqual(await site.load(), { generates: false, memory });
  });

  await step("in Chromium, a bundled folder over two page loads", async () => {
    await assertMigratesOverTwoLoads(app);
  });

  await step("in Node 24, with node:sqlite and a TypeScript migration", async () => {
    // Apart from the app, where it would come before Node 20 on npm's PATH.
    const holder = makeProject(root, "node_24", "package.json", {});
    await run(holder, "npm", "install", "node@24");
    const node = join(holder, "node_modules/.bin/node");
    await assertServes(app, true, node, "server.js", "node:sqlite");

    const project = join(root, "common_js"), command = [node, bin("evolvebox")];
    writeFiles(project, {
      "package.json": '{ "type": "commonjs" }',
      "migrations/1_pets.sql": 'CREATE TABLE pet (id, name); INSERT INTO pet VALUES (1, "Tom")',
    });
    const path = join(project, (await run(project, ...command, "new", "rex", "--ts")).trim());
    const written = Deno.readTextFileSync(path).replace("// ", "").replace(/throw .*/, "");
    Deno.writeTextFileSync(path, written);
    const args = ["migrate", "file:app.db", "--double-quoted-strings"];
    assert.match(await run(project, ...command, ...args), /Applied 2 migrations/);
  });

  await step("the command against PostgreSQL, from Node, Deno and Bun", async () => {
    const runtimes = {
      "npm install pg": [bin("evolvebox")],
      "deno add npm:pg": [DENO, "run", "-A", "npm:@evolvebox/core"],
      "bun add pg": [bin("bun"), bin("evolvebox")],
    };
    for (const [remedy, command] of Object.entries(runtimes)) {
      await assertAsksForPg(app, postgres.urls[1], remedy, ...command);
    }
    await run(app, "npm", "install", "pg@8");
    for (const [index, command] of Object.values(runtimes).entries()) {
      await assertMigratesServer(app, postgres.urls[1 + index], ...command);
    }
  });

  await step("in Bun, with postgres.js", async () => {
    assert.equal(await run(app, bin("bun"), "postgres_js.js", postgres.urls[4]), "Rex\n");
  });

  await step("a bundler keeps only the half that a program imports", async () => {
    await assertBundlesApart(root, clone, app);
  });

  await step("minified for ES2020, where class fields become assignments", async () => {
    const options = "--bundle --minify --format=esm --target=es2020 --outfile=lowered.js";
    await run(app, bin("esbuild"), "handles.js", ...options.split(" "));
    assert.equal(await run(app, "node", "lowered.js"), "[3,4,5,6,7,8,9,10,11]\n");
  });

  await Deno.remove(root, { recursive: true });
});
