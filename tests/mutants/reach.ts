// Finds which suites reach which mutants, in one run of each suite over source with probes in it.
import { instrument, keyOf } from "./sample.ts";
import { runSuite } from "./suites.ts";

const logOf = (root) => `${root}/reached.log`;

/** Stands in for Stryker's counter. It writes to a file, so that child processes count too. */
function probe(log, indexOfId) {
  return `
function stryMutAct_9fa48() { return false; }
function stryCov_9fa48(...ids) {
  const hits = stryCov_9fa48.hits ??= { indexes: ${JSON.stringify(indexOfId)} };
  for (const id of ids) {
    const count = hits[id] = (hits[id] ?? 0) + 1;
    if ((count & (count - 1)) !== 0 || !(id in hits.indexes)) continue;
    try {
      const { appendFileSync } = process.getBuiltinModule("fs");
      appendFileSync(${JSON.stringify(log)}, hits.indexes[id] + " " + count + "\\n");
    } catch {}
  }
}`;
}

/** Rewrites the copy at `root` so that it tells when it comes to each of `mutants`. */
export async function plantProbes(root, mutants) {
  const keys = mutants.map(keyOf);
  for (const [file, own] of Map.groupBy(mutants, ({ fileName }) => fileName)) {
    const source = Deno.readTextFileSync(`${root}/${file}`);
    const result = await instrument(file, source, own.map(({ location }) => location));
    const indexes = result.mutants.map((mutant) => [mutant.id, keys.indexOf(keyOf(mutant))])
      .filter(([, index]) => index >= 0);
    if (indexes.length < own.length) throw new Error(`Cannot place every probe in ${file}`);
    const code = result.files[0].content
      .replace(/function stry(Cov|MutAct)_9fa48\(/g, "function unused$1(")
      .replace(/^stryNS_9fa48\(\);$/m, "");
    Deno.writeTextFileSync(
      `${root}/${file}`,
      code + probe(logOf(root), Object.fromEntries(indexes)),
    );
  }
}

/** The suite, with its cost in `seconds` and about how often it `hits` each mutant, by index. */
export async function survey(probedRoot, suite) {
  const log = logOf(probedRoot);
  Deno.writeTextFileSync(log, "");
  const { passed, seconds } = await runSuite(probedRoot, suite);
  const hits = new Map();
  for (const [, index, count] of Deno.readTextFileSync(log).matchAll(/(\d+) (\d+)/g)) {
    hits.set(Number(index), Math.max(hits.get(Number(index)) ?? 0, Number(count)));
  }
  return { ...suite, passed, seconds, hits };
}
