// Mistakes that a maintainer could make, under the property test that must catch each of them.
// Every `*_faults.ts` beside this file exports an object from a test's path to its faults.

export const CATALOGUE = {};

const files = Array.from(Deno.readDirSync(import.meta.dirname), ({ name }) => name);
for (const file of files.filter((name) => name.endsWith("_faults.ts")).sort()) {
  for (const exported of Object.values(await import(`./${file}`))) {
    for (const [test, faults] of Object.entries(exported)) (CATALOGUE[test] ??= []).push(...faults);
  }
}
