import assert from "node:assert/strict";

/** What a promise rejects with. */
export function rejectionOf(promise) {
  return promise.then(() => assert.fail("Nothing was thrown"), (error) => error);
}
