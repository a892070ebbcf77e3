// The command as a process: its streams, its exit code, and modules that cut it short.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { openSync } from "node:fs";
import { CLI_MAIN, cliIn, PETS } from "../support/cli.ts";
import { assertMentions } from "../support/wording.ts";
import { project, versionOf } from "./sqlite_files.ts";

Deno.test("what a module logs stays out of a bundle, which imports from the current folder", async () => {
  using folder = project({ "migrations/1_a.js": 'console.log("hello"); export default () => {};' });
  const { code, out, err } = await cliIn(folder.path, "bundle");
  assert.deepEqual([code, err, out.includes("hello")], [0, "hello\n", false]);
  assertMentions(out, ' from "./migrations/1_a.js";\n');
});

Deno.test("a module that cuts the command short is reported once, and commits nothing", async () => {
  const reasons = {
    'console.info("hello"); export default () => process.exit(0);': "a module ended the process",
    'Promise.reject(new Error("lost")); await new Promise((end) => setTimeout(end, 60_000));':
      "a promise that nothing awaits failed (lost)",
  };
  for (const [source, reason] of Object.entries(reasons)) {
    using folder = project({ ...PETS, "m/003_script.js": source });
    const { code, out } = await cliIn(folder.path, "migrate", "a.db", "m", "--json");
    assertMentions(JSON.parse(out).error.message, "Cannot finish: ", reason, "rolled back");
    assert.deepEqual([code, versionOf(folder.db)], [1, 0]);
  }
});

Deno.test("output that fails stops no migration, and only a closed pipe is no error", async () => {
  for (const isPipe of [true, false]) {
    using folder = project();
    const args = ["run", "-RW", "--no-check", CLI_MAIN, "migrate", folder.db, folder.m];
    const child = spawn(Deno.execPath(), args, {
      stdio: ["ignore", isPipe ? "pipe" : openSync("/dev/full", "w"), "pipe"],
    });
    child.stdout?.destroy();
    const [err, [code]] = await Promise.all([child.stderr.toArray(), once(child, "close")]);
    assert.match(err.join(""), isPipe ? /^$/ : /^error: Cannot write to standard output: .*\n$/);
    assert.deepEqual([code, versionOf(folder.db)], [isPipe ? 0 : 1, 2]);
  }
});

Deno.test("a backup that Deno's permissions forbid names the flag, and migrates nothing", () => {
  using folder = project();
  const migrate = (...more) =>
    spawnSync(Deno.execPath(), ["run", "-RW", CLI_MAIN, "migrate", folder.db, folder.m, ...more]);
  migrate("--to", "1");
  assertMentions(String(migrate("--backup", `${folder.db}.old`).stderr), "run Deno with -A");
  assert.equal(versionOf(folder.db), 1);
});
