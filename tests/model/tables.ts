import fc from "fast-check";
import { property } from "../support/property.ts";

function labelled(check, row, ...rest) {
  try {
    check(...row, ...rest);
  } catch (cause) {
    throw new Error(`With ${row.map(fc.stringify).join(", ")}: ${cause.message}`, { cause });
  }
}

/** A test that runs `check` on every way to take one item from each of `lists`. */
export function testEach(name, lists, check) {
  const extend = (rows, list) => rows.flatMap((row) => list.map((item) => [...row, item]));
  Deno.test(name, () => lists.reduce(extend, [[]]).forEach((row) => labelled(check, row)));
}

/** A property that tries every one of `rows` on each draw, so that no seed leaves one out. */
export function propertyOfEach(name, runs, rows, arbitraries, predicate) {
  property(name, runs, arbitraries.map(fc.noBias), (...drawn) => {
    for (const row of rows) labelled(predicate, [row], ...drawn);
  });
}
