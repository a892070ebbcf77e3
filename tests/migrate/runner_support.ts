// What the runner's properties share, here and on a real server.
import fc from "fast-check";
import { asyncProperty } from "../support/property.ts";

export { rejectionOf } from "../support/promises.ts";
export { spacer } from "../support/spelling.ts";

export const oneOf = (...choices) => fc.noBias(fc.constantFrom(...choices));
export const upTo = (count) => Array.from({ length: count }, (_, at) => at);
export const commit = oneOf("once", "each");
/** A name that needs no quotes, and is no word of SQL's or of a message. */
export const word = fc.noBias(fc.stringMatching(/^z[a-z_][a-z0-9]{2,4}$/));

/** A property for each row of a table, so that no row depends on the luck of the draw. */
export function rowProperties(name, rows, runs, arbitraries, predicate) {
  for (const [label, row] of Object.entries(rows)) {
    asyncProperty(
      `${name}: ${label}`,
      runs,
      arbitraries,
      async (...drawn) => void await predicate(row, ...drawn),
    );
  }
}

/** An error as a client makes it. */
export function coded(code, message) {
  return Object.assign(new Error(message), { code });
}

/** Gives an object another member until the end of a `using` scope. */
export function standIn(object, name, value) {
  const own = Object.getOwnPropertyDescriptor(object, name);
  Object.defineProperty(object, name, { value, configurable: true, writable: true });
  return {
    [Symbol.dispose]: () => own ? Object.defineProperty(object, name, own) : delete object[name],
  };
}
