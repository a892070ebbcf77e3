// Plants each fault in a copy of the project, one at a time, and checks that its test then fails.
// Arguments keep only the faults whose names contain one of them.
import { cpSync, existsSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { CATALOGUE } from "./catalogue.ts";
import { planted, ROOT } from "./fault.ts";

const COPIED = ["deno.json", "deno.lock", "mod.ts", "src", "tests"];
const PATIENCE_MS = 120_000;

/** Only a failed test counts. A fault that cannot load, or that names nothing, is just broken. */
async function runTest(folder, test) {
  // A test that needs a database's client has its packages beside it.
  const own = `${dirname(test)}/deno.json`;
  const config = existsSync(`${folder}/${own}`) ? ["--config", own] : [];
  const { success, signal, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["test", "-A", "--no-check", "--fail-fast", ...config, test],
    cwd: folder,
    env: { NO_COLOR: "1", EVOLVEBOX_NO_SHRINK: "1" },
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).output();
  const output = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
  if (success) return { verdict: "MISSED", output };
  const isBroken = signal !== null || /ReferenceError|SyntaxError|\(uncaught error\)/.test(output);
  return { verdict: !isBroken && / \.\.\. FAILED/.test(output) ? "caught" : "BROKEN", output };
}

async function isCaught(folder, test, fault) {
  const path = `${folder}/${fault.file}`;
  const source = Deno.readTextFileSync(path);
  Deno.writeTextFileSync(path, planted(fault, source));
  const { verdict, output } = await runTest(folder, test);
  Deno.writeTextFileSync(path, source);
  console.log(`  ${verdict}  ${fault.name}`);
  if (verdict === "BROKEN") console.log(output);
  return verdict === "caught";
}

function isWanted({ name }) {
  return Deno.args.length === 0 || Deno.args.some((part) => name.includes(part));
}

async function plantAll(folder) {
  const results = [];
  for (const [test, faults] of Object.entries(CATALOGUE)) {
    if (!faults.some(isWanted)) continue;
    console.log(test);
    const { verdict, output } = await runTest(folder, test);
    if (verdict !== "MISSED") throw new Error(`${test} fails with no fault planted:\n${output}`);
    for (const fault of faults.filter(isWanted)) results.push(await isCaught(folder, test, fault));
  }
  return results;
}

const folder = Deno.makeTempDirSync({ prefix: "evolvebox_faults_" });
try {
  for (const name of COPIED) {
    cpSync(fileURLToPath(new URL(name, ROOT)), `${folder}/${name}`, { recursive: true });
  }
  const results = await plantAll(folder);
  const caught = results.filter(Boolean).length;
  console.log(`${caught} of ${results.length} faults caught`);
  Deno.exitCode = caught > 0 && caught === results.length ? 0 : 1;
} finally {
  Deno.removeSync(folder, { recursive: true });
}
