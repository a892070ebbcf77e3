import fc from "fast-check";
import { parameters } from "./runs.ts";

/** A test that `predicate` holds for `runs` draws from `arbitraries`. */
export function property(name, runs, arbitraries, predicate) {
  Deno.test(name, () => fc.assert(fc.property(...arbitraries, predicate), parameters(runs)));
}

/** The same for a predicate that returns a promise. */
export function asyncProperty(name, runs, arbitraries, predicate) {
  Deno.test(name, () => fc.assert(fc.asyncProperty(...arbitraries, predicate), parameters(runs)));
}

/** Each choice is [weight, arbitrary]. */
export function weighted(...choices) {
  return fc.oneof(
    { withCrossShrink: true },
    ...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })),
  );
}

/** `arbitrary` about one time in `times`, and otherwise `usual`. */
export function rarely(arbitrary, usual, times = 4) {
  return weighted([times - 1, fc.constant(usual)], [1, arbitrary]);
}

/** Each of `thresholds`, and the numbers on either side of it. */
export function around(...thresholds) {
  return fc.constantFrom(...thresholds.flatMap((at) => [at - 1, at, at + 1]));
}
