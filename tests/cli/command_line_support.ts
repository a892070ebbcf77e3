import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { cli } from "./support.ts";
import { assertMentions, assertWellWorded } from "../support/wording.ts";

export const oneOf = (...choices) => fc.noBias(fc.constantFrom(...choices));
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const upTo = (count) => Array.from({ length: count }, (_, at) => at + 1);

export function look(path, read) {
  using db = new DatabaseSync(path);
  return read(db);
}

/** Checks a command line's exit code, and that its error holds the mentions in order. */
export async function assertFails(code, args, ...mentions) {
  const result = await cli(...args);
  assert.equal(result.code, code, `${args.join(" ")}: ${result.out}${result.err}`);
  assertMentions(result.err, ...mentions);
  for (const message of result.err.split("\n")) assertWellWorded({ message });
  assert.equal(/\nRun "evolvebox (\w+ )?--help" for usage.$/.test(result.err), code === 2);
}

/** Gives an object other values until the end of the `using` scope. */
export function replaced(object, values) {
  const before = Object.keys(values)
    .map((key) => [key, Object.getOwnPropertyDescriptor(object, key)]);
  for (const [key, value] of Object.entries(values)) {
    Object.defineProperty(object, key, { value, writable: true, configurable: true });
  }
  return {
    [Symbol.dispose]() {
      for (const [key, old] of before) {
        if (old) Object.defineProperty(object, key, old);
        else delete object[key];
      }
    },
  };
}

/** Calls `look` with each connection to SQLite that closes in the `using` scope. */
export function beforeEachClose(look) {
  const { close } = DatabaseSync.prototype;
  return replaced(DatabaseSync.prototype, {
    close() {
      look(this);
      close.call(this);
    },
  });
}
