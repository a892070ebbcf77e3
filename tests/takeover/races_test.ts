// The other tool, or another runner, goes on between a run's first look and its lock.
import assert from "node:assert/strict";
import { baseline, migrate } from "../../mod.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { known } from "./known_tables.ts";
import { entriesOf, first, recorded, stepsFrom, TAKE_OVER } from "./support.ts";

const SQLX = known("sqlx");
const [LOCKING, READING] = [/^BEGIN/, /FROM "main"\."_sqlx_migrations"/];

/** A connection that calls `meanwhile` before the first statement that matches. */
function pausing(db, statement, meanwhile) {
  let hasPaused = false;
  const passing = (method) => (sql) => {
    if (!hasPaused && (hasPaused = statement.test(sql))) meanwhile();
    return db[method](sql);
  };
  return { exec: passing("exec"), prepare: passing("prepare") };
}

property("what the other tool does until the lock is taken counts", 12, [
  first,
  oneOf(0, 1, 2),
  oneOf("goes on", "skips one"),
  oneOf(true, false),
], (first, count, action, isTakenOver) => {
  const steps = stepsFrom(first), list = entriesOf(steps);
  using db = memory(recorded(SQLX, steps.slice(0, count)));
  if (isTakenOver) baseline(db, list);
  const next = steps[action === "goes on" ? count : count + 1];
  const run = () =>
    migrate(pausing(db, LOCKING, () => db.exec(recorded(SQLX, [next]))), list, TAKE_OVER);
  if (action === "goes on") assert.equal(run().applied[0].index, count + 1);
  else assertRefused(run, { code: "history", index: count }, "but not migration");
});

property("a run is not refused for a table that another runner has just taken over", 11, [
  first,
  oneOf(0, 1, 2),
], (first, count) => {
  const steps = stepsFrom(first), list = entriesOf(steps);
  using db = memory(recorded(SQLX, steps.slice(0, count)));
  assert.equal(migrate(pausing(db, READING, () => baseline(db, list)), list).from, count);
});

property("a repeatable file that another runner has just run is not run again", 12, [
  oneOf(1, 2, 3),
  oneOf(1, 2, 3),
], (own, theirs) => {
  const listOf = (count) => {
    const repeatables = ["R__a", "R__b", "R__c"].slice(0, count).map((name) => ({ name, sql: "" }));
    return [{ name: "V1__a", sql: "", origin: { repeatables } }];
  };
  using db = memory();
  migrate(db, listOf(0));
  const connection = pausing(db, LOCKING, () => migrate(db, listOf(theirs)));
  const { repeated = [] } = migrate(connection, listOf(own));
  assert.equal(repeated.length, Math.max(own - theirs, 0));
});
