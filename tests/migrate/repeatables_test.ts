// Flyway's repeatable files. The model is the text that each one last ran with.
import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { listOf } from "../folder/folder_support.ts";
import { column, memory } from "./support.ts";
import { property } from "../support/property.ts";
import { interleaved, LOG, logOf, named } from "./logging.ts";
import { commit, upTo, word } from "./runner_support.ts";
import { assertRefused } from "./spelling.ts";

// In Flyway's order, in which an underscore is a space.
const NAMES = ["R__a_z", "R__aB", "R__b"];
const ALWAYS = 3;
const commentOf = (edition) => edition === ALWAYS ? "${flyway:timestamp}" : "é";
const sqlOf = (name, edition) =>
  `-- ${commentOf(edition)}\nINSERT INTO log SELECT '${name}' WHERE ${edition + 1};`;
const editions = fc.array(fc.nat(ALWAYS), { minLength: 3, maxLength: 3 });

function folderWith(editions, versions) {
  const files = NAMES.map((
    name,
    at,
  ) => [`${at ? "" : "sub/"}${name}.sql`, sqlOf(name, editions[at])]);
  for (let n = 1; n <= versions; n++) files.push([`V${n}__a.sql`, ""]);
  return listOf(Object.fromEntries(files));
}

property("a repeatable file runs last, and again only when it has changed", 40, [
  fc.array(fc.record({ editions, adds: fc.boolean(), stops: fc.nat(4), dryRun: fc.nat(4) }), {
    maxLength: 4,
  }),
  fc.option(editions),
], (runs, flyways) => {
  using db = memory("CREATE TABLE log (x)");
  if (flyways) {
    db.exec(`CREATE TABLE flyway_schema_history (installed_rank, version, type, script, checksum,
      success); INSERT INTO flyway_schema_history VALUES (1, '1', 'SQL', 'V1__a.sql', 0, 1)`);
    const insert = db.prepare("INSERT INTO flyway_schema_history VALUES (?, NULL, 'SQL', ?, ?, 1)");
    for (const [at, name] of NAMES.entries()) {
      const sum = crc32(sqlOf(name, flyways[at]).replace("\n", "")) | 0;
      insert.run(2 + at, `${name}.sql`, BigInt(sum));
    }
  }
  let [last, versions] = [flyways ?? [], 2];
  const log = [];
  for (const run of runs) {
    const list = folderWith(run.editions, versions += Number(run.adds));
    const [stopsShort, dryRun] = [run.stops === 4, run.dryRun === 4];
    const isDue = (_, at) => run.editions[at] === ALWAYS || run.editions[at] !== last[at];
    const due = stopsShort ? [] : NAMES.filter(isDue);
    const report = migrate(db, list, { takeOver: true, dryRun, to: versions - Number(stopsShort) });
    assert.deepEqual(report.repeated?.map((it) => it.name ?? it) ?? [], due);
    if (!dryRun && !stopsShort) log.push(...due), last = run.editions;
    assert.deepEqual(column(db, "SELECT x FROM log"), log);
  }
});

/** Two entries, of which the last carries files that log their names. */
function listCarrying(names, more = "") {
  const repeatables = names.map((name) => ({
    name,
    sql: `INSERT INTO log VALUES ('${name}')${more}`,
  }));
  return [named(0), { ...named(1), origin: { repeatables } }];
}
const names = fc.uniqueArray(word, { minLength: 2, maxLength: 3 });

property("with a second runner at any moment, each repeatable file runs once", 60, [
  names,
  fc.nat(2),
  fc.noBias(fc.nat(70)),
  commit,
], (names, from, moment, commit) => {
  using db = memory(LOG);
  const list = listCarrying(names), reports = [];
  migrate(db, upTo(from).map(named));
  const run = (db) => reports.push(migrate(db, list, { commit }));
  run(interleaved(db, moment, () => run(db)));
  assert.deepEqual(logOf(db), [0, 1, ...names]);
  assert.deepEqual(reports.flatMap((report) => report.repeated ?? []).sort(), names.toSorted());
  assert.deepEqual(reports.map(({ to }) => to), reports.map(() => 2));
  assert.equal(reports.flatMap(({ applied }) => applied).length, 2 - from);
  assert.deepEqual(migrate(db, list), { from: 2, to: 2, applied: [], ahead: false });
});

property("a repeatable file is named in its errors, and may be listed only once", 5, [
  names,
], (names) => {
  using db = memory(LOG);
  const failing = () => migrate(db, listCarrying(names, ";\noops"));
  assertRefused(failing, { index: 1, line: 2 }, `the repeatable migration ${names[0]}, line 2`);
  const twice = () => migrate(db, listCarrying([...names, names[1]]));
  assert.throws(twice, RegExp(`the list: it has ${names[1]} twice`));
});

property("Flyway's callbacks and baselines are refused, with what to do in their place", 20, [
  fc.constantFrom(
    ...["afterMigrate", "beforeEachMigrate__x", "createSchema"].map((
      it,
    ) => [it, "callback", "R__"]),
    ["B1.2__all", "baseline of Flyway's", "begin it with V"],
  ),
], ([name, ...mentions]) => {
  assertRefused(() => listOf({ "V1__a.sql": "", [`${name}.sql`]: "" }), {}, name, ...mentions);
});
