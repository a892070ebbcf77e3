const FIXED_SEED = 20_240_229;

let runsOf = (defaultRuns: number) => defaultRuns;

/** For a second pass over properties that have had their full runs already. */
export function useFewerRuns() {
  runsOf = (defaultRuns) => Math.min(defaultRuns, Math.max(15, Math.ceil(defaultRuns / 4)));
}

function integerFromEnvironment(name: string, least: number): number | undefined {
  const text = Deno.env.get(name);
  if (text === undefined || text === "") return undefined;
  const value = Number(text);
  if (!Number.isSafeInteger(value) || value < least) {
    throw new RangeError(`Cannot use ${name}=${text}: it must be a whole number from ${least}`);
  }
  return value;
}

/**
 * The parameters of a fast-check property: `defaultRuns` runs from a fixed seed.
 *
 * `EVOLVEBOX_RUNS` sets the number of runs and picks a fresh seed. `EVOLVEBOX_SEED` and
 * `EVOLVEBOX_PATH` replay the seed and the path that a failure prints.
 * `EVOLVEBOX_NO_SHRINK` reports the first failure as it is.
 */
export function parameters(defaultRuns: number) {
  const runs = integerFromEnvironment("EVOLVEBOX_RUNS", 1);
  const seed = integerFromEnvironment("EVOLVEBOX_SEED", -(2 ** 31)) ??
    (runs === undefined ? FIXED_SEED : crypto.getRandomValues(new Int32Array(1))[0]);
  const path = Deno.env.get("EVOLVEBOX_PATH");
  const endOnFailure = Deno.env.has("EVOLVEBOX_NO_SHRINK");
  return { numRuns: runs ?? runsOf(defaultRuns), seed, endOnFailure, ...(path ? { path } : {}) };
}
