// Databases with the tables of two tools, of which one may be older, or a library's.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertError, assertRefused } from "../support/wording.ts";
import { known } from "./known_tables.ts";
import {
  entriesOf,
  first,
  NEEDS_BASELINE,
  OVERRULE,
  recorded,
  rehearse,
  small,
  step,
  stepsFrom,
  TAKE_OVER,
  time,
} from "./support.ts";

const count = oneOf(1, 2, 3);
const pair = fc.shuffledSubarray(["Wrangler", "Knex", "sqlx"].map(known), {
  minLength: 2,
  maxLength: 2,
});
const [GOOSE, DBMATE] = ["goose", "dbmate"].map(known);
/** Its columns are goose's, and its name is not. */
const LIBRARY = { ...GOOSE, table: "library_versions" };

property("two tables must agree, or the one to go by is named", 20, [
  pair,
  first,
  fc.tuple(count, count),
  oneOf(false, false, true),
  fc.boolean(),
], (tools, first, counts, hasGap, isLater) => {
  const steps = stepsFrom(first), list = entriesOf(steps);
  using db = memory();
  if (isLater) baseline(db, list, { to: 0 });
  for (const at of [0, 1]) db.exec(recorded(tools[at], steps.slice(0, counts[at])));
  if (hasGap) { for (const tool of tools) db.exec(recorded(tool, steps.slice(4))); }
  const report = rehearse(db, steps, TAKE_OVER);
  if (counts[0] === counts[1] && !hasGap) return assert.equal(report.to, counts[0]);
  assertError(report, NEEDS_BASELINE, "its tables ", " and ", "do not agree", "(--take-over-from)");
  for (const { table } of tools) assert.ok(report.message.includes(table));
  if (hasGap) return;

  assert.equal(rehearse(db, steps, { takeOver: tools[1].table }).to, counts[1]);
  assertRefused(() => baseline(db, list, { to: 4 }), { code: "history" }, "has not applied");
  // To agree with one of them is to overrule the other.
  baseline(db, list, { to: counts[0] });
  assert.equal(migrate(db, list, TAKE_OVER).from, counts[0]);
});

property("a table that knows the files outweighs one that does not, and that an empty one", 12, [
  pair,
  oneOf("other files", "empty", "unread", "a library's"),
  count,
], ([tool, older], kind, count) => {
  const steps = stepsFrom(1), strange = [step(70, "old")];
  const other = {
    "other files": recorded(older, strange),
    "empty": recorded(older, []),
    "unread": recorded(known("Alembic"), strange),
    "a library's": recorded(LIBRARY, steps),
  }[kind];
  using db = memory(recorded(tool, []) + other);
  const mention = { "other files": "matches no", "unread": "cannot be", "a library's": "may have" };
  const report = rehearse(db, steps, TAKE_OVER);
  if (kind === "empty") assert.equal(report.to, 0);
  else assertError(report, {}, mention[kind]);

  db.exec(recorded(tool, steps.slice(0, count)));
  assert.deepEqual(rehearse(db, steps, TAKE_OVER).takenOver?.table, tool.table);
  assertRefused(() => baseline(db, entriesOf(steps), { to: 5 }), {}, `table ${tool.table}, `);
});

property("a table that may be a library's neither contradicts nor moves a version", 12, [
  small,
  count,
  oneOf(1, 2, 3, 4),
], (first, count, to) => {
  const steps = stepsFrom(first), list = entriesOf(steps);
  using db = memory(recorded(LIBRARY, steps.slice(0, count)));
  db.exec(`PRAGMA user_version = ${to}`);
  assert.equal(rehearse(db, steps, TAKE_OVER).to, to);
  db.exec("PRAGMA user_version = 0");
  baseline(db, list, { to });
  db.exec(recorded(LIBRARY, steps.slice(count)));
  assert.equal(migrate(db, list, TAKE_OVER).from, to);
});

property("small numbers that appear later count only in a database that was taken over", 12, [
  oneOf(migrate, baseline),
  fc.oneof(small.map((it) => [it, false]), time.map((it) => [it, true])),
  count,
], (begins, [first, isProof], count) => {
  const steps = stepsFrom(first);
  using db = memory();
  begins(db, entriesOf(steps), { to: count });
  db.exec(recorded(GOOSE, steps.slice(0, count + 1)));
  const counts = isProof || begins === baseline;
  assert.equal(rehearse(db, steps, TAKE_OVER).to, counts ? count + 1 : count);
});

property("beside the table that was taken over, another must prove itself or be named", 12, [
  fc.oneof(small.map((it) => [it, false]), time.map((it) => [it, true])),
  count,
], ([first, isProof], count) => {
  const steps = stepsFrom(first);
  using db = memory(recorded(GOOSE, steps.slice(0, count)));
  baseline(db, entriesOf(steps));
  db.exec(recorded(DBMATE, steps.slice(0, count + 1)));
  const report = rehearse(db, steps, TAKE_OVER);
  const remedy = 'Set the option takeOver to "schema_migrations" (--take-over-from)';
  if (isProof) assert.equal(report.to, count + 1);
  else assertError(report, NEEDS_BASELINE, "has gone on", remedy, OVERRULE);
  assert.equal(rehearse(db, steps, { takeOver: GOOSE.table }).to, count);

  // The table that is named is gone, so the one that is left may be anyone's.
  db.exec(`DROP TABLE ${GOOSE.table}`);
  const alone = rehearse(db, steps, { takeOver: GOOSE.table });
  if (isProof) assertError(alone, NEEDS_BASELINE, "has gone on", remedy);
  else assert.equal(alone.to, count);
});

property("a user_version is doubted only in a takeover, and if no table shows as much", 15, [
  pair,
  fc.tuple(count, count),
  oneOf(3, 70),
], (tools, counts, version) => {
  const steps = stepsFrom(1);
  using db = memory(`PRAGMA user_version = ${version}`);
  for (const at of [0, 1]) db.exec(recorded(tools[at], steps.slice(0, counts[at])));
  assert.equal(rehearse(db, steps).to, version);
  const report = rehearse(db, steps, TAKE_OVER);
  if (counts.includes(version)) assert.equal(report.to, version);
  else assertError(report, NEEDS_BASELINE, `user_version is ${version}, but`);
});

Deno.test("each table that a baseline overrules stays overruled", () => {
  const steps = stepsFrom(1), list = entriesOf(steps);
  using db = memory();
  for (const tool of ["Knex", "sqlx"].map(known)) {
    db.exec(recorded(tool, steps.slice(0, 2)));
    assert.equal(rehearse(db, steps, TAKE_OVER).to, 2);
    baseline(db, list, { to: 0, force: true });
  }
  baseline(db, list);
  assert.equal(migrate(db, list).from, 0);
});
