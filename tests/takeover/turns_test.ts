import { deepEqual, ok } from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate, MigrationError } from "../../mod.ts";
import { parameters } from "../support/runs.ts";
import { simulate, SIMULATED } from "./other_tools.ts";
import { column, memory, snapshot } from "../support/databases.ts";

const COUNT = 6;
const LOG = "CREATE TABLE log (path TEXT);";
const TOOLS = SIMULATED.map((tool) => ({ ...tool, ...simulate(tool, COUNT) }));

const action = fc.record({
  kind: fc.constantFrom("tool", "tool", "skip", "fail", "migrate", "takeOver", "baseline", "undo"),
  to: fc.option(fc.nat(COUNT), { nil: undefined, freq: 2 }),
});

// The model is the log: however the two tools take turns, it must be the first files, once each.
Deno.test("no turns of two tools lose or repeat a migration", () => {
  const property = fc.property(fc.nat(TOOLS.length - 1), fc.array(action), (at, actions) => {
    const tool = TOOLS[at], { list, paths } = tool;
    using db = memory(LOG + tool.setUp + tool.apply(1));
    const log = () => column(db, "SELECT path FROM log");
    let theirs = 1, damaged = false, oursRan = false;

    for (const { kind, to } of actions) {
      if (kind === "tool" || kind === "skip" || kind === "fail") {
        if (damaged || oursRan || theirs + 2 > COUNT) continue;
        if (kind === "tool") db.exec(tool.apply(++theirs));
        else if (kind === "skip" ? !tool.latestOnly : tool.failedRow) {
          db.exec(kind === "skip" ? tool.apply(theirs + 2) : tool.fail(theirs + 1));
          damaged = true;
        }
        continue;
      }
      const before = snapshot(db);
      const runs = kind === "migrate" || kind === "takeOver";
      try {
        const report = runs
          ? migrate(db, list, { to, takeOver: kind === "takeOver" })
          : baseline(db, list, kind === "undo" ? { undo: true } : { to: oursRan ? undefined : to });
        if (kind === "undo") continue;
        ok(!damaged, "a gap or a failure went unnoticed");
        deepEqual(log(), paths.slice(0, report.to));
        oursRan ||= report.applied.length > 0;
      } catch (error) {
        if (!(error instanceof MigrationError)) throw error;
        deepEqual(snapshot(db), before);
        ok(damaged || kind !== "takeOver", error);
      }
    }
  });
  fc.assert(property, parameters(60));
});
