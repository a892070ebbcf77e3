import assert from "node:assert/strict";

/** What a message looks like when a part that should have been filled in was not. */
const HOLES = [
  /^\W*$/,
  /[\s:;,(]$/,
  /\S {2,}\S/,
  / [,;:.](\s|$)/,
  /[:;,] ?[:;,](\s|$)/,
  /\b(call|use|in|of|by|with|write|read|finish) ?[:;]/,
  /\[object /,
];
/** The engine's own complaints, which name nothing that a user wrote. */
const ACCIDENTS =
  /Cannot (read|set) properties|^\S+ is not (a function|iterable|defined)$|Cannot destructure|'in' op/;

/** Checks that a message is the library's own, and whole. Quoted text in it may be anything. */
export function assertWellWorded({ message }) {
  const own = message.replace(/"(?:[^"\\]|\\.)*"/g, '"text"').replaceAll("{  }", "{}");
  assert.doesNotMatch(own, ACCIDENTS);
  for (const hole of HOLES) assert.doesNotMatch(own, hole);
}

/** Checks that a message holds each of `parts`, in this order. */
export function assertMentions(message, ...parts) {
  let from = 0;
  for (const part of parts.map(String)) {
    const at = message.indexOf(part, from);
    assert.ok(at >= 0, `${JSON.stringify(part)} is missing from: ${message}`);
    from = at + part.length;
  }
}

/** What `action` throws. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  assert.fail("Nothing was thrown");
}

/**
 * Checks that `error` is of exactly the class `expected`, or has the fields of the object
 * `expected`, and that its message is whole and holds each of `mentions` in order.
 */
export function assertError(error, expected, ...mentions) {
  // The error is named by its message: reading its stack would cost more than the rest of a test.
  if (typeof expected === "function") assert.equal(error.constructor, expected, String(error));
  else {
    const fields = Object.keys(expected).map((key) => [key, error[key]]);
    assert.deepEqual(Object.fromEntries(fields), expected, String(error));
  }
  assertMentions(error.message, ...mentions);
  assertWellWorded(error);
  return error;
}

/** `assertError` of what `action` throws. */
export function assertRefused(action, expected, ...mentions) {
  return assertError(thrownBy(action), expected, ...mentions);
}
