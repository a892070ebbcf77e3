// How `records` prints: deep values, damaged sets, and a reader that leaves.
import assert from "node:assert/strict";
import { Box, saveRecords, t } from "../../mod.ts";
import { assertFails, cli, cliJson, runCli } from "../support/cli.ts";
import { replaced } from "../support/replaced.ts";
import { assertMentions } from "../support/wording.ts";
import { project, withFile } from "./sqlite_files.ts";

function stored(type, values, sql = "") {
  const folder = project({ "text.db": "no".repeat(99) });
  using records = Box.new(t.slice(type), values);
  withFile(folder.db, (db) => {
    saveRecords(db, "set", records);
    db.exec(sql);
  });
  return folder;
}

Deno.test("records prints JSON even where the engine's own runs out of stack", async () => {
  const Tree = t.struct({
    'a "b"': t.string,
    leaves: t.box(t.slice(t.option(t.lazy(() => Tree)))),
  });
  const leaf = { 'a "b"': "\n", leaves: [] },
    trees = [leaf, { ...leaf, leaves: [leaf, null, leaf] }];
  using folder = stored(Tree, trees);
  const { stringify } = JSON, out = trees.map((tree) => stringify(tree)).join("\n");
  let failure = new RangeError("Maximum call stack size exceeded");
  using _ = replaced(JSON, {
    stringify(value, ...rest) {
      if (value?.leaves) throw failure;
      return stringify(value, ...rest);
    },
  });
  assert.deepEqual(await cli("records", folder.db, "set", "--json"), { code: 0, out, err: "" });
  failure = "no stack";
  const { error } = await cliJson("records", folder.db, "set");
  assert.deepEqual(error, { code: "failed", message: "no stack" });
});

/** A change to a stored set, what printing it then says, and what the list says. */
const DAMAGE = [
  ["format = 9", "format version 9 is newer", "Cannot read it: "],
  ["type = '{}'", "type is not valid", "Cannot read it: "],
  [`type = json_set(type, '$.root', 'u8', '$.types', json('[]'))`, "its type is no slice", ". u8"],
  ["length = length - 1", "damaged", "1 record in "],
];

Deno.test("records says what is wrong with a set, and prints none of it", async () => {
  for (const [change, printed, listed] of DAMAGE) {
    using folder = stored(t.u8, [1, 2], `UPDATE _evolvebox_record_sets SET ${change}`);
    const { code, out, err } = await cli("records", folder.db, "set");
    assert.deepEqual([code, out], [1, ""]);
    assertMentions(err, "Cannot print ", "set", printed);
    assertMentions((await cli("records", folder.db)).out, '"set": ', listed);
    await assertFails(1, ["records", folder.file("text.db")], "Cannot list the records: ");
  }
});

Deno.test("records prints a chunk at a time, until nobody reads", async () => {
  const texts = Array.from({ length: 40 }, (_, index) => String(index).padEnd(60_000));
  using folder = stored(t.string, texts);
  for (const isRead of [true, false]) {
    const writes = [];
    const log = (text) => Promise.resolve(writes.push(text) > 0 && isRead);
    assert.equal(await runCli(["records", folder.db, "set"], { log, error: assert.fail }), 0);
    const printed = writes.join("\n").split("\n").map((line) => JSON.parse(line));
    assert.deepEqual([writes.length > 1, printed.length === 40], [isRead, isRead]);
    assert.ok(printed.every((text, index) => text === texts[index]));
  }
});
