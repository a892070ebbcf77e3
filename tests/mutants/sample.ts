// Stryker's mutations of src/: all of them, a sample, and the source with one of them made.
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { Instrumenter } from "@stryker-mutator/instrumenter";

const SILENT = { info() {}, debug() {}, warn() {}, isDebugEnabled: () => false };
/** Stryker fails on a method whose name is in quotes. */
const METHOD_NAMES = {
  shouldIgnore: ({ key, parent }) => key === "key" && !parent.computed ? "a name" : undefined,
};
const OPTIONS = { plugins: null, excludedMutations: [], ignorers: [METHOD_NAMES] };
/** Their replacements may bind more loosely than what they replace. */
const NEEDS_PARENTHESES = ["LogicalOperator", "BooleanLiteral"];

/** `mutate` is true, or the ranges to mutate. */
export function instrument(name, content, mutate) {
  return new Instrumenter(SILENT).instrument([{ name, content, mutate }], OPTIONS);
}

function sourceFiles(root) {
  return readdirSync(`${root}/src`, { recursive: true })
    .filter((name) => name.endsWith(".ts")).map((name) => `src/${name}`).sort();
}

export function nameOf({ fileName, location: { start }, mutatorName }) {
  return `${fileName}:${start.line + 1}:${start.column + 1} ${mutatorName}`;
}

export function keyOf(mutant) {
  const { line, column } = mutant.location.end;
  return `${nameOf(mutant)} ${line}:${column} ${mutant.replacement}`;
}

/** Every mutant of the files that start with one of `prefixes`. */
export async function allMutants(root, prefixes) {
  const mutants = [];
  for (const file of sourceFiles(root)) {
    if (!prefixes.some((prefix) => file.startsWith(prefix))) continue;
    const source = Deno.readTextFileSync(`${root}/${file}`);
    mutants.push(...(await instrument(file, source, true)).mutants);
  }
  return mutants.filter(({ status }) => status !== "Ignored");
}

/** Each mutant is as likely as any other, and a larger sample starts with the smaller one. */
export function sampleOf(mutants, seed, size) {
  const ticket = (mutant) => createHash("sha256").update(`${seed} ${keyOf(mutant)}`).digest("hex");
  return mutants.map((mutant) => [ticket(mutant), mutant])
    .sort(([a], [b]) => a < b ? -1 : 1).slice(0, size).map(([, mutant]) => mutant);
}

function rangeOf({ location }, source) {
  const lines = source.split("\n");
  const offsetOf = ({ line, column }) =>
    lines.slice(0, line).reduce((sum, { length }) => sum + length + 1, column);
  return [offsetOf(location.start), offsetOf(location.end)];
}

export function originalOf(mutant, source) {
  return source.slice(...rangeOf(mutant, source));
}

export function mutated(mutant, source) {
  const [start, end] = rangeOf(mutant, source);
  const { mutatorName, replacement } = mutant;
  const text = NEEDS_PARENTHESES.includes(mutatorName) ? `(${replacement})` : replacement;
  return source.slice(0, start) + text + source.slice(end);
}
