// Each tool's table together with a folder in that tool's style.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { simulate, SIMULATED } from "./other_tools.ts";
import { column, memory, snapshot } from "../migrate/support.ts";
import { propertyOfRows } from "../support/rows.ts";
import { assertStopped, TAKE_OVER } from "./support.ts";

const COUNT = 6;
const TOOLS = SIMULATED.map((tool) => ({ ...tool, ...simulate(tool, COUNT) }));
const reached = fc.integer({ min: 1, max: 3 });
const upTo = (count) => Array.from({ length: count }, (_, at) => at + 1);
const migratedBy = (tool, count) => memory(tool.setUp + tool.apply(...upTo(count)));
const logOf = (db) => column(db, "SELECT path FROM log");

function refusing(db, list) {
  return (options, fields, ...mentions) => {
    const run = () =>
      (options.baseline ? baseline : migrate)(db, list, options.baseline ?? options);
    assertStopped(db, run, fields, ...mentions);
  };
}

propertyOfRows("a takeover says whose table it read, and follows that tool", 2, TOOLS, () => [
  reached,
], (tool, count) => {
  const { list, table, paths } = tool;
  using db = migratedBy(tool, count);
  const refuses = refusing(db, list);
  refuses({}, { code: "needs-baseline" }, `table ${table}, so `, tool.name, "--take-over");
  refuses({ takeOver: "missing" }, { code: "needs-baseline" }, "table missing: there is none");
  const before = snapshot(db);
  migrate(db, list, { ...TAKE_OVER, to: count, dryRun: true });
  assert.deepEqual(snapshot(db), before);

  const { takenOver, applied } = migrate(db, list, { ...TAKE_OVER, to: count });
  assert.ok(takenOver.tool.includes(tool.name));
  assert.deepEqual([takenOver.table, takenOver.count, applied], [table, count, []]);
  db.exec(tool.apply(count + 1));
  if (tool.bare) {
    refuses({}, { code: "needs-baseline" }, "has gone on", list[count].name, "takeOver");
  }
  assert.equal(migrate(db, list, { takeOver: !!tool.bare }).takenOver.count, 1);
  assert.deepEqual(logOf(db), paths);
});

const DAMAGED = TOOLS.flatMap((tool) =>
  [...tool.latestOnly ? [] : ["gap", "no file"], ...tool.failedRow ? ["failure"] : []]
    .map((damage) => [tool, damage])
);

propertyOfRows("a gap, a failure or a stray row is named, and can be overruled", 1, DAMAGED, () => [
  reached,
], ([tool, damage], count) => {
  using db = migratedBy(tool, count);
  const next = tool.list[count].name;
  const list = damage === "no file" ? tool.list.toSpliced(count, 1) : tool.list;
  db.exec(
    damage === "failure" ? tool.fail(count + 1) : tool.apply(count + (damage === "gap" ? 2 : 1)),
  );
  const mentions = {
    "gap": [`migration ${count + 2} `, `but not migration ${count + 1} (${next})`, "later number"],
    "failure": [`${next} as failed`, "settle that row"],
    "no file": ["its row for ", "matches no migration", "put it back"],
  }[damage];
  const fields = { code: "history", index: damage === "no file" ? undefined : count };
  for (const options of [TAKE_OVER, { baseline: {} }, { baseline: { to: count } }]) {
    refusing(db, list)(options, fields, `from the table ${tool.table} of `, ...mentions, "--force");
  }
  baseline(db, list, { to: count, force: true });
  assert.equal(migrate(db, list, TAKE_OVER).applied.length, list.length - count);
});
