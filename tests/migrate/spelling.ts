import assert from "node:assert/strict";
import { MigrationError } from "../../mod.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";

export { seed, speller } from "../support/spelling.ts";

/** Checks a `MigrationError`: its fields, and that its message holds the mentions in order. */
export function assertError(error, fields, ...mentions) {
  assert.ok(error instanceof MigrationError && error.name === "MigrationError", error);
  const found = Object.fromEntries(Object.keys(fields).map((key) => [key, error[key]]));
  assert.deepEqual(found, fields, `${JSON.stringify(found)} for: ${error.message}`);
  // SQL and its names may have any case.
  assertMentions(error.message.toLowerCase(), ...mentions.map((it) => String(it).toLowerCase()));
  assert.doesNotMatch(error.message, /undefined|NaN/);
  assertWellWorded(error);
}

export function assertRefused(action, fields, ...mentions) {
  assertError(thrownBy(action), fields, ...mentions);
}
