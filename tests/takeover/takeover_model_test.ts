import { deepEqual, equal, ok } from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate, MigrationError } from "../../src/migrate/mod.ts";
import { parameters } from "../support/runs.ts";
import { journal, listOf, logging } from "../folder/folder_support.ts";
import { simulate, SIMULATED } from "./other_tools.ts";
import { column, memory, snapshot } from "../migrate/support.ts";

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
  fc.assert(property, parameters(300));
});

const FILES = ["0_a", "1_b", "2_c", "3_d", "4_e", "5_f"];

Deno.test("a database that had a folder by number gets what it lacks, once", () => {
  const listed = fc.shuffledSubarray(FILES, { minLength: 1 });
  const stops = fc.array(fc.nat(FILES.length), { maxLength: 3 });
  const property = fc.property(listed, fc.nat(FILES.length), stops, (tags, had, stops) => {
    const files = logging(...FILES.map((name) => `${name}.sql`));
    const list = listOf({ ...files, ...journal(...tags) });
    using db = memory(LOG);
    migrate(db, listOf(files), { to: had });

    for (const to of stops) migrate(db, list, { to: Math.min(to, list.length) });
    const last = { name: "last", sql: "INSERT INTO log VALUES ('last.sql')" };
    equal(migrate(db, [...list, last]).applied.at(-1)?.name, "last");
    equal(migrate(db, [...list, last]).applied.length, 0);
    const expected = new Set([...FILES.slice(0, had), ...list.map(({ name }) => name), "last"]);
    deepEqual(column(db, "SELECT path FROM log"), Array.from(expected, (name) => `${name}.sql`));
  });
  fc.assert(property, parameters(100));
});
