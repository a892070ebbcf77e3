import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { cli } from "../../cli/support.ts";
import { assertMentions, assertWellWorded } from "../../support/wording.ts";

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
