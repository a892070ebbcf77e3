// Tables in which a row may take back an earlier one, or stand for several. The model is the set of
// migrations that the tool itself would count as applied.
import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { listOf } from "../folder/folder_support.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf, written } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { testRows } from "../folder/support.ts";
import { known } from "./known_tables.ts";
import {
  assertShown,
  entriesOf,
  first,
  insert,
  recorded,
  rowOf,
  stepsFrom,
  TAKE_OVER,
} from "./support.ts";

const INDEXES = [0, 1, 2];
const truth = fc.record({ true: written(/(1|t|true)/i), false: written(/(0|f|false)/i) });
/** Events in the order in which they happened. `place` is where the table holds each one's row. */
const eventsOf = (fields) =>
  fc.array(fc.record({ at: oneOf(0, 0, 1, 2), place: fc.nat(9), ...fields }), { maxLength: 5 });
const stored = (events, rowOf) =>
  events.map((event, at) => ({ ...event, rank: 8 + at })).sort((a, b) => a.place - b.place).map(
    rowOf,
  );
const lastAbout = (events, index) => events.findLast(({ at }) => at === index);

property("goose's last row about a version counts", 25, [
  eventsOf({ isUp: oneOf(true, true, false) }),
  truth,
], (events, truth) => {
  const rows = stored(events, ({ at, isUp, rank }) => (
    { id: rank, version_id: at + 1, is_applied: truth[isUp] }
  ));
  using db = memory(insert("goose_db_version", [{ id: 1, version_id: 0, is_applied: 1 }, ...rows]));
  assertShown(db, entriesOf(stepsFrom(1)), INDEXES.filter((at) => lastAbout(events, at)?.isUp));
});

const FLYWAY = "flyway_schema_history";

property("so does Flyway's, which may undo it or have failed", 40, [
  eventsOf({
    type: oneOf("SQL", "SQL", "JDBC", "NO_UNDO", null, "UNDO_SQL", "DELETE"),
    isDone: oneOf(true, true, true, true, false),
  }),
  truth,
], (events, truth) => {
  const rows = stored(events, ({ at, type, isDone, rank }) => (
    { installed_rank: rank, version: at + 1, type, success: truth[isDone] }
  ));
  const others = [["0", "SCHEMA"], [null, "SQL"]]
    .map(([version, type], at) => ({ installed_rank: at, version, type, success: 1 }));
  using db = memory(insert(FLYWAY, [...others, ...rows]));
  const list = entriesOf(stepsFrom(1, { tool: "Flyway" }));
  const last = INDEXES.flatMap((at) => lastAbout(events, at) ?? []);
  if (last.some(({ isDone }) => !isDone)) {
    return void assertRefused(() => baseline(db, list), { code: "history" }, "as failed");
  }
  const applied = last.filter(({ type }) => type !== "UNDO_SQL" && type !== "DELETE");
  assertShown(db, list, applied.map(({ at }) => at));
});

/** In order. */
const VERSIONS = ["1", "1.0.1", "1.1", "1.1.1", "1.2", "1.10", "2", "2.0.0.1", "10"];

property("Flyway's baseline stands for every file up to its version", 30, [
  fc.subarray(VERSIONS, { minLength: 2 }),
  oneOf(...VERSIONS),
  oneOf("BASELINE", "SQL_BASELINE"),
], (versions, version, type) => {
  const list = versions.map((version) => ({ name: `V${version}__a`, sql: "" }));
  using db = memory(insert(FLYWAY, [{ installed_rank: 1, version, type, success: 1 }]));
  const count = versions.filter((it) => VERSIONS.indexOf(it) <= VERSIONS.indexOf(version)).length;
  assertShown(db, list, [...Array(count).keys()]);
});

property("golang-migrate's one row stands for the numbered files up to its own", 12, [
  first,
  fc.nat(4),
  fc.nat(5),
], (first, last, spliced) => {
  const steps = stepsFrom(first), tool = known("golang-migrate");
  using db = memory(recorded(tool, [steps[last]]));
  const without = entriesOf(steps.toSpliced(last, 1));
  assertRefused(() => baseline(db, without), { code: "history" }, `${first + last} matches no`);
  const indexes = [...Array(last + 1).keys()].map((at) => at + Number(at >= spliced));
  assertShown(db, entriesOf(steps).toSpliced(spliced, 0, () => {}), indexes);

  // It writes -1 when it has undone them all, or has failed to.
  using undone = memory(insert(tool.table, [{ version: -1, dirty: 1 }]));
  assertRefused(() => baseline(undone, without), { code: "history" }, "it has -1 as failed");
});

property("Atlas's baseline or checkpoint stands for the files before it", 14, [
  oneOf(1, 2, 3),
  fc.nat(3),
  fc.boolean(),
], (type, at, isCheckpoint) => {
  const steps = stepsFrom(1), isLeftOut = isCheckpoint && at > 0;
  const files = steps.map((
    { name },
    index,
  ) => [`${name}.sql`, isCheckpoint && index === at ? "-- atlas:checkpoint" : ""]);
  const list = listOf({ ...Object.fromEntries(files), "atlas.sum": "" });
  const atlas = known("Atlas");
  using db = memory(recorded({ ...atlas, row: `${atlas.row} type=${type}` }, [steps[at]]));
  const before = [...Array(at).keys()], isBaseline = type !== 2;
  assertShown(db, list, isLeftOut ? before : isBaseline ? [...before, at] : [at]);
});

/** What differs in a tool's row that is about no migration. */
const IDLE = [
  ["golang-migrate", "version=-1"],
  ["Postgrator", "version=0"],
  ["Atlas", "version=.atlas_cloud_identifier"],
  ["Prisma", "finished_at= rolled_back_at"],
  ["postgres-migrations", "id=0 name=create-migrations-table"],
];

testRows("a tool's bookkeeping is about no migration", IDLE, ([name, difference]) => {
  const tool = known(name), steps = stepsFrom(1), count = 2;
  using db = memory(recorded(tool, steps.slice(0, count)));
  db.exec(insert(tool.table, [rowOf(`${tool.row} ${difference}`, steps[count])]));
  assertShown(db, entriesOf(steps), [...Array(count).keys()]);
});

const TEXTS = ["SELECT 'é';\nSELECT 2\r\n\n", "SELECT 3", "-- ${flyway:timestamp}"];
const REPEATABLES = ["R__a", "R__b"];
const repeatable = (texts) => [{
  name: "V1__a",
  sql: "",
  origin: { repeatables: REPEATABLES.map((name, at) => ({ name, sql: texts[at] })) },
}];

property("a repeatable file runs unless Flyway's last run of it was of this text, and stands", 35, [
  eventsOf({
    text: oneOf(...TEXTS),
    isDone: oneOf(true, true, true, false),
    type: oneOf("SQL", "SQL", "DELETE"),
  }),
  fc.array(fc.tuple(oneOf(...TEXTS), oneOf(...TEXTS)), { minLength: 1, maxLength: 3 }),
  oneOf(FLYWAY, FLYWAY, FLYWAY, "library_history"),
], (events, editions, table) => {
  const rows = stored(events, ({ at, text, isDone, type, rank }) => ({
    installed_rank: rank,
    type,
    script: REPEATABLES[at] && `views/${REPEATABLES[at]}.sql`,
    checksum: crc32(text.replace(/[\r\n]/g, "")) | 0,
    success: Number(isDone),
  }));
  const versioned = { installed_rank: 99, version: 1, script: "R__a.sql", checksum: 0, success: 1 };
  using db = memory(insert(table, [{ ...versioned, type: "SQL" }, ...rows]));
  if (table !== FLYWAY) baseline(db, repeatable(TEXTS), { to: 1 });

  // A table that may be a library's vouches for nothing.
  let last = [0, 1].map((at) => lastAbout(events, at))
    .map((run) => table === FLYWAY && run?.isDone && run.type === "SQL" && run.text);
  for (const texts of editions) {
    const due = REPEATABLES.filter((_, at) => texts[at] !== last[at] || texts[at] === TEXTS[2]);
    const { repeated = [] } = migrate(db, repeatable(texts), TAKE_OVER);
    assert.deepEqual(repeated.map((it) => it.name ?? it), due);
    last = texts;
  }
});
