// What the properties of handles share.
import assert from "node:assert/strict";
import fc from "fast-check";
import { property } from "../support/property.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";

export const typeName = fc.stringMatching(/^[A-Z][a-z]{2,6}$/);

/** A property that tries every one of `rows` on each draw, so that no seed leaves one out. */
export function propertyOfEach(name, runs, rows, arbitraries, predicate) {
  property(name, runs, arbitraries.map(fc.noBias), (...drawn) => {
    for (const row of rows) {
      try {
        predicate(row, ...drawn);
      } catch (cause) {
        throw new Error(`With ${fc.stringify(row)}: ${cause.message}`, { cause });
      }
    }
  });
}

/** Checks that `action` throws a `Class`, in words that hold the mentions in order. */
export function assertRefused(action, Class, ...mentions) {
  const error = thrownBy(action);
  assert.ok(error instanceof Class, error);
  assertMentions(error.message, ...mentions);
  assertWellWorded(error);
}

/** The errors in a chain of `SuppressedError`s, earliest first. */
export function unchained(error) {
  return error?.name === "SuppressedError"
    ? [...unchained(error.suppressed), ...unchained(error.error)]
    : [error];
}

/** Every error that `action` throws, which may be none. */
export function errorsOf(action) {
  try {
    action();
    return [];
  } catch (error) {
    return unchained(error);
  }
}
