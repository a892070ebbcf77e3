// Plants each fault in a copy of the project, one at a time, and checks that its property then fails.
// Arguments keep only the faults whose names contain one of them.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { PROPERTIES } from "./faults.ts";

const ROOT = join(import.meta.dirname, "../..");
const COPIED = ["deno.json", "deno.lock", "mod.ts", "src", "tests"];
const PATIENCE_MS = 300_000;

/** Spacing is ignored, so that reformatting breaks no fault. */
function planted([name, file, text, replacement], source) {
  const pattern = new RegExp(text.split(/\s+/).map(RegExp.escape).join("\\s+"), "g");
  const matches = source.match(pattern)?.length ?? 0;
  if (matches === 1) return source.replace(pattern, () => replacement);
  throw new Error(`Cannot plant "${name}": its text is in ${file} ${matches} times, and not once`);
}

/** Only a failed test counts. A fault that cannot load, or that names nothing, is just broken. */
async function runProperty(folder, file, filter) {
  const { success, signal, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["test", "-A", "--no-check", "--fail-fast", "--filter", filter, file],
    cwd: folder,
    env: { NO_COLOR: "1", EVOLVEBOX_NO_SHRINK: "1" },
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).output();
  const output = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
  if (success) return { verdict: "MISSED", output };
  const isBroken = signal !== null || /ReferenceError|SyntaxError|\(uncaught error\)/.test(output);
  return { verdict: !isBroken && / \.\.\. FAILED/.test(output) ? "caught" : "BROKEN", output };
}

async function isCaught(folder, fault, run) {
  const [name, file] = fault;
  const path = join(folder, "src", file);
  const source = Deno.readTextFileSync(path);
  Deno.writeTextFileSync(path, planted(fault, source));
  const { verdict, output } = await run();
  Deno.writeTextFileSync(path, source);
  console.log(`  ${verdict}  ${name}`);
  if (verdict === "BROKEN") console.log(output);
  return verdict === "caught";
}

function isWanted([name]) {
  return Deno.args.length === 0 || Deno.args.some((part) => name.includes(part));
}

async function plantAll(folder) {
  const results = [];
  for (const [file, filter, faults] of PROPERTIES) {
    if (!faults.some(isWanted)) continue;
    console.log(file);
    const run = () => runProperty(folder, file, filter);
    const { verdict, output } = await run();
    if (verdict !== "MISSED") throw new Error(`${file} fails with no fault planted:\n${output}`);
    for (const fault of faults.filter(isWanted)) results.push(await isCaught(folder, fault, run));
  }
  return results;
}

const folder = Deno.makeTempDirSync({ prefix: "evolvebox_faults_" });
try {
  for (const name of COPIED) cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  const results = await plantAll(folder);
  const caught = results.filter(Boolean).length;
  console.log(`${caught} of ${results.length} faults caught`);
  Deno.exitCode = caught > 0 && caught === results.length ? 0 : 1;
} finally {
  Deno.removeSync(folder, { recursive: true });
}
