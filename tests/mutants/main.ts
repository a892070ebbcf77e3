// Makes a random sample of Stryker's mutations of src/, one at a time, and says what notices each.
// Options: --size 100, --seed <the commit>, --jobs 2, and --only 3,17 to repeat some of a sample.
// Other arguments keep only the source files that start with one of them.
import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { plantProbes, survey } from "./reach.ts";
import { printResult, printSummary } from "./report.ts";
import { allMutants, mutated, originalOf, sampleOf } from "./sample.ts";
import { defaultSuites, integrationSuites, runSuite } from "./suites.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const git = (...args) => execFileSync("git", args, { cwd: ROOT, encoding: "utf8" }).trim();

const { values: options, positionals: prefixes } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: {
    size: { type: "string", default: "100" },
    jobs: { type: "string", default: "2" },
    seed: { type: "string" },
    only: { type: "string" },
  },
});

function countOf(name, text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new RangeError(`Cannot use --${name} ${text}: it must be a whole number from 1`);
}

function copyOfProject(folder) {
  const files = git("ls-files", "--cached", "--others", "--exclude-standard").split("\n");
  const deleted = git("ls-files", "--deleted").split("\n");
  for (const file of files.filter((file) => !deleted.includes(file))) {
    cpSync(`${ROOT}/${file}`, `${folder}/${file}`);
  }
  return folder;
}

/** Calls `work(item, copy)` for each item, with one call at a time in each copy. */
async function inCopies(copies, items, work) {
  const [queue, results] = [items.entries(), []];
  await Promise.all(copies.map(async (copy) => {
    for (const [index, item] of queue) results[index] = await work(item, copy);
  }));
  return results;
}

/** A suite that fails for the probes alone, as one that measures a bundle may, reaches anything. */
function surveyAll(copies, suites) {
  return inCopies(copies, suites, async (suite, copy) => {
    const surveyed = await survey(copy.probed, suite);
    if (surveyed.passed) return surveyed;
    const { passed, seconds, output } = await runSuite(copy.clean, suite);
    if (!passed) {
      console.log(`${suite.file} is left out, since it fails with no mutant:\n${output}`);
      Deno.exitCode = 1;
      return { ...suite, seconds, hits: new Map(), isBroken: true };
    }
    console.log(`${suite.file} fails with probes, so it runs for every mutant`);
    return { ...suite, seconds, hits: { get: () => 1 } };
  });
}

/** Properties go first, and among equals the suite that comes to the mutant most for its cost. */
function inOrder(suites, index) {
  const promise = ({ hits, seconds }) => Math.sqrt(hits.get(index)) / seconds;
  const reaching = suites.filter(({ hits }) => hits.get(index));
  // A child process that may not write leaves no trace of where it has been.
  if (reaching.length === 0) return suites.filter(({ spawns, isBroken }) => spawns && !isBroken);
  return reaching.sort((a, b) => !!b.hasProperty - !!a.hasProperty || promise(b) - promise(a));
}

async function attempt({ mutant, index, verdict = "not reached" }, { clean }, suites) {
  const path = `${clean}/${mutant.fileName}`;
  const source = Deno.readTextFileSync(path);
  const result = { mutant, index, original: originalOf(mutant, source), verdict };
  Deno.writeTextFileSync(path, mutated(mutant, source));
  for (const suite of inOrder(suites, index)) {
    if (result.by && !suite.hasProperty) break;
    const run = await runSuite(clean, suite, 10 + 3 * suite.seconds);
    if (run.passed && !result.by && suite.hits.get(index)) result.verdict = "survived";
    if (run.passed) continue;
    result.verdict = run.byProperty ? "property" : "other test";
    result.by = `${suite.file}: ${run.reason}`;
    if (run.byProperty) break;
  }
  Deno.writeTextFileSync(path, source);
  return result;
}

async function measure(folder) {
  const copies = Array.from({ length: countOf("jobs", options.jobs) }, (_, job) => ({
    clean: copyOfProject(`${folder}/clean_${job}`),
    probed: copyOfProject(`${folder}/probed_${job}`),
  }));
  const [{ clean }] = copies;
  const seed = options.seed ?? git("rev-parse", "--short=7", "HEAD");
  const all = await allMutants(clean, prefixes.length > 0 ? prefixes : ["src/"]);
  const sample = sampleOf(all, seed, countOf("size", options.size));
  if (sample.length === 0) throw new Error(`Cannot find code to mutate in ${prefixes.join(", ")}`);
  console.log(`${sample.length} of ${all.length} mutants, from the seed ${seed}`);
  const only = options.only?.split(",").map((text) => countOf("only", text) - 1);
  const wanted = sample.map((mutant, index) => ({ mutant, index }))
    .filter(({ index }) => only?.includes(index) ?? true);

  for (const { probed } of copies) await plantProbes(probed, sample);
  const suites = await surveyAll(copies, defaultSuites(clean));
  const spent = suites.reduce((sum, { seconds }) => sum + seconds, 0);
  console.log(`${suites.length} suites take ${spent.toFixed(0)} s of processor time`);

  const integration = integrationSuites(clean);
  const serving = (suites, { mutant }) => suites.filter((it) => it.serves.test(mutant.fileName));
  const isOpen = (result) => !result.by && serving(integration, result).length > 0;
  const results = await inCopies(copies, wanted, async (entry, copy) => {
    const result = await attempt(entry, copy, suites);
    if (!isOpen(result)) printResult(result);
    return result;
  });

  const open = results.filter(isOpen);
  console.log(`${open.length} more go on to the integration tests:`);
  console.log(open.map(({ mutant, index }) => `#${index + 1} ${mutant.fileName}`).join("\n"));
  const needed = new Set(open.flatMap((result) => serving(integration, result)));
  const surveyed = await surveyAll(copies, [...needed]);
  await inCopies(copies, open, async (result, copy) => {
    printResult(Object.assign(result, await attempt(result, copy, serving(surveyed, result))));
  });
  printSummary(results);
}

const folder = Deno.makeTempDirSync({ prefix: "evolvebox_mutants_" });
try {
  await measure(folder);
} finally {
  Deno.removeSync(folder, { recursive: true });
}
