import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { pageText } from "./browser.ts";
import { attempt, makeClone, makeProject, run } from "./projects.ts";

const DENO = Deno.execPath();
const TOOLS = ["better-sqlite3@12", "bun@1", "typescript@5.9"];

const memory = {
  evolved: '[{"id":"2","name":"é0.5"}]',
  origin: true,
  errors: ["OwnershipError", "SuppressedError"],
  shared: "héllo",
  live: 0,
};
const migrations = { versions: [1, 2, 0], failed: ["MigrationError", 2, 2], toys: 1 };

async function assertServes(project, generates, ...command) {
  assert.deepEqual(JSON.parse(await run(project, ...command)), { generates, memory, migrations });
}

async function assertHasCommand(project) {
  const command = join(project, "node_modules/.bin/evolvebox");
  assert.match(await run(project, command, "--version"), /^\d+\.\d+\.\d+/);
  assert.match(await run(project, command, "layout", "shapes.js"), /Pair[^]*\bid\b/);
}

function assertHasTypes(project, compiler) {
  const options = "--noEmit --strict --module nodenext --target es2022 --lib esnext,dom";
  return run(project, compiler, ...options.split(" "), "typed.ts");
}

Deno.test("a new user can install the package and run it", async ({ step }) => {
  const root = await Deno.makeTempDir();
  const clone = await makeClone(root);
  const app = makeProject(root, "app", "package.json", { type: "module" });
  const bin = (name) => join(app, "node_modules/.bin", name);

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
  });

  await step("from a tarball, with types and the command", async () => {
    const tarball = (await run(clone, "npm", "pack", "--silent")).trim().split("\n").at(-1);
    const files = (await run(clone, "tar", "-tzf", tarball)).trim().split("\n");
    const extra = files.filter((file) => !/^package\/dist\/.*\.(js|d\.ts)$/.test(file));
    assert.deepEqual(
      extra.sort(),
      ["LICENSE", "README.md", "package.json"].map((name) => `package/${name}`),
    );
    await run(app, "npm", "install", join(clone, tarball), ...TOOLS);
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
    const { code, err } = await attempt(app, bin("evolvebox"), "migrate", "app.db");
    assert.equal(code, 1);
    assert.match(err, /^[^\n]*this runtime has no node:sqlite[^\n]*\n$/);
  });

  await step("in Bun, with bun:sqlite", async () => {
    await assertServes(app, true, bin("bun"), "server.js", "bun:sqlite");
  });

  await step("in Chromium, under a policy without unsafe-eval", async () => {
    assert.deepEqual(JSON.parse(await pageText(app)), { generates: false, memory });
  });

  await Deno.remove(root, { recursive: true });
});
