// What a caller might pass by mistake.
import assert from "node:assert/strict";
import { assertMentions, assertWellWorded, thrownBy } from "./wording.ts";

const NEAR_MISSES = [
  ...[0, 1, 2, 3, 4, -1, 0.5, 1.5, 8, 9, 12, 37, -20, NaN, Infinity, -Infinity],
  ...[2 ** 30, 2 ** 53, 1n, "", "1", "4", "a", "true"],
  ...[true, false, null, undefined, {}, [], () => 1],
];

export const isCount = (value) => Number.isSafeInteger(value) && value >= 0;
export const isFunction = (value) => typeof value === "function";
export const isBoolean = (value) => typeof value === "boolean";
export const isObject = (value) => typeof value === "object" && value !== null;
export const never = () => false;
export const among = (...values) => (value) => values.some((each) => each === value);
export const optional = (takes) => (value) => value === undefined || takes(value);

/**
 * Each row is [call, takes, ...mentions]. `call(value)` must work if `takes(value)` is true, may do
 * anything if that is undefined, and must otherwise be refused in words that hold the mentions.
 */
export function checkArguments(name, rows) {
  Deno.test(name, () => {
    for (const [call, takes, ...mentions] of rows) {
      for (const value of NEAR_MISSES) {
        try {
          checkCall(call, value, takes(value), mentions);
        } catch (cause) {
          throw new Error(`${call} with ${Deno.inspect(value)}: ${cause.message}`, { cause });
        }
      }
    }
  });
}

function checkCall(call, value, isTaken, mentions) {
  if (isTaken === undefined) return;
  if (isTaken) return void call(value);
  const error = thrownBy(() => call(value));
  assert.match(error.name, /^(Type|Range)Error$/);
  assertMentions(error.message, ...mentions);
  // A message may spell the value as `String` does.
  if (!/^$|object|=>/.test(String(value))) assertWellWorded(error);
}
