// For properties that are written as a table, with a pattern for the spellings of each row.
import fc from "fast-check";
import { parameters } from "./runs.ts";

/** One of `choices`, each as likely as any other. */
export const oneOf = (...choices) => fc.noBias(fc.constantFrom(...choices));

/**
 * Texts that match `pattern`, in any case if it has the flag `i`. In it, `~` stands for any spaces
 * and tabs, and `~~` for at least one.
 */
export function written({ source, ignoreCase }: RegExp) {
  const expanded = source.replaceAll("~~", "[ \\t]{1,2}").replaceAll("~", "[ \\t]{0,2}");
  const texts = fc.stringMatching(RegExp(`^(?:${expanded})$`));
  return fc.noBias(ignoreCase ? fc.mixedCase(texts) : texts);
}

/**
 * A test that `predicate(row, ...draws)` holds for `runs` draws with every row. `arbitrariesOf`
 * gives a row's arbitraries.
 */
export function propertyOfRows(name, runs, rows, arbitrariesOf, predicate) {
  Deno.test(name, () => {
    for (const row of rows) {
      const arbitraries = [fc.constant(row), ...arbitrariesOf(row)].map(fc.noBias);
      fc.assert(fc.property(...arbitraries, predicate), parameters(runs));
    }
  });
}
