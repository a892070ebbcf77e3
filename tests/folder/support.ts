import assert from "node:assert/strict";
import { readMigrations } from "@evolvebox/core/folder";
import { listOf } from "./folder_support.ts";
import { folderOf } from "../support/files.ts";
import { assertMentions, assertRefused, assertWellWorded } from "../support/wording.ts";

export const INVALID = { code: "invalid" };
export const LOCK = "migration_lock.toml";

export const namesOf = (list) => list.map(({ name }) => name);

/** A folder's files, all with one text. */
export const filesOf = (paths, text = "") => Object.fromEntries(paths.map((path) => [path, text]));

export function refuses(files, ...mentions) {
  assertRefused(() => listOf(files), INVALID, "Cannot read ", ...mentions);
}

/** Checks a folder's names, and what it leaves out: for each path, what the reason mentions. */
export function assertListed(files, names, reasons = {}) {
  using folder = folderOf(files);
  const leftOut = [];
  const onLeftOut = ({ path, reason }) =>
    leftOut.push([path.slice(folder.path.length + 1), reason]);
  const list = readMigrations(folder.path, { onLeftOut });
  assert.deepEqual(namesOf(list), names);
  assert.deepEqual(leftOut.map(([path]) => path).sort(), Object.keys(reasons).sort());
  for (const [path, message] of leftOut) {
    assertMentions(message, reasons[path]);
    assertWellWorded({ message });
  }
  return list;
}

/** A test that `check(row)` passes for every row of a table. */
export function testRows(name, rows, check) {
  Deno.test(name, () => {
    for (const row of rows) {
      try {
        check(row);
      } catch (cause) {
        throw new Error(`Failed for ${Deno.inspect(row)}`, { cause });
      }
    }
  });
}
