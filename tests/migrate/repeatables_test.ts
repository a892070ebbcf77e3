// Flyway's repeatable files. The model is the text that each one last ran with.
import assert from "node:assert/strict";
import { deepEqual, equal, match, throws } from "node:assert/strict";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { column, failure, memory } from "../support/databases.ts";
import { upTo } from "../support/examples.ts";
import { folderOf } from "../support/files.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import { commit, interleaved, LOG, logOf, named } from "./logging.ts";
import { cli, cliJson } from "../support/cli.ts";
import { listOf, logging } from "../folder/folder_support.ts";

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

property("a repeatable file runs last, and again only when it has changed", 15, [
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

property("with a second runner at any moment, each repeatable file runs once", 40, [
  fc.nat(2),
  fc.noBias(fc.nat(70)),
  commit,
], (from, moment, commit) => {
  const names = ["R__a", "R__b", "R__c"];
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

Deno.test("a repeatable file is named in its errors, and may be listed only once", () => {
  const names = ["R__a", "R__b"];
  using db = memory(LOG);
  const failing = () => migrate(db, listCarrying(names, ";\noops"));
  assertRefused(failing, { index: 1, line: 2 }, `the repeatable migration ${names[0]}, line 2`);
  assert.deepEqual(logOf(db), []);
  const twice = () => migrate(db, listCarrying([...names, names[1]]));
  assert.throws(twice, RegExp(`the list: it has ${names[1]} twice`));
});

const log = (db) => column(db, "SELECT path FROM log");

Deno.test("it follows what a program adds to the list, survives JSON, and then needs no lock", () => {
  const db = memory();
  const read = JSON.parse(JSON.stringify(listOf(logging("R__v.sql", "x/V1__a.sql"))));
  const list = [...read, { sql: "INSERT INTO log VALUES ('own')" }];
  migrate(db, list);
  db.exec("PRAGMA query_only = ON");
  equal(migrate(db, list).to, 2);
  deepEqual(log(db), ["x/V1__a.sql", "own", "R__v.sql"]);
  throws(() => migrate(memory(), [...read, ...listOf(logging("R__v.sql", "V2__b.sql"))]), /twice/);
});

Deno.test("it runs for a placeholder's new value, and always with Flyway's timestamp", () => {
  const db = memory();
  const files = {
    ...logging("V1__a.sql"),
    "R__always.sql": "-- ${flyway:timestamp}\nINSERT INTO log VALUES ('always')",
    "R__mail.sql": "INSERT INTO log VALUES ('${mail}')",
  };
  failure(() => migrate(db, listOf(files)), "invalid", /R__mail: the placeholder/);
  for (const mail of ["a", "a", "b"]) {
    migrate(db, listOf(files, { placeholders: { mail } }), { commit: "each" });
  }
  deepEqual(log(db), ["V1__a.sql", "always", "a", "always", "always", "b"]);
});

Deno.test("one that is switched off, or for another database, is left out", () => {
  const db = memory(), leftOut: string[] = [];
  const files = logging("V1__a.sql", "R__off.sql", "R__v.sql", "h2/R__v.sql");
  const list = listOf({ ...files, "R__off.sql.conf": "shouldExecute=false" }, {
    onLeftOut: ({ reason }) => leftOut.push(reason),
  });
  deepEqual(migrate(db, list).repeated, ["R__v"]);
  deepEqual(leftOut, ["it holds a second R__v", "its settings say shouldExecute=false"]);
});

Deno.test("Flyway's callbacks and baselines are refused, each with its own remedy", () => {
  const beside = (file) => () => listOf(logging("V1__a.sql", file));
  failure(beside("afterMigrate.sql"), "invalid", /callback .* R__ .*flyway:timestamp/);
  failure(beside("B1__all.sql"), "invalid", /baseline may begin with V if none/);
});

Deno.test("the command line shows them as pending, backs up before them, and bundles them", async () => {
  using folder = folderOf(logging("m/V1__a.sql", "m/R__v.sql"));
  const [db, m, backup] = ["app.db", "m", "before.db"].map((name) => folder.file(name));
  match((await cli("migrate", db, m)).out, /version 0 to 1\.\nRan 1 repeatable migration\.$/);
  equal((await cli("status", db, m, "--strict")).code, 0);

  Deno.writeTextFileSync(folder.file("m/R__v.sql"), "SELECT '${mail}'");
  const { exit, pending, repeatables } = await cliJson("status", db, m, "--strict");
  deepEqual([exit, pending, repeatables], [1, 1, ["R__v"]]);
  match((await cli("bundle", m)).err, /R__v: the placeholder/);
  match((await cli("bundle", m, "--no-placeholders")).out, /"name":"R__v"/);
  const report = await cliJson("migrate", db, m, "--no-placeholders", "--backup", backup);
  deepEqual([report.repeated, report.backup], [["R__v"], backup]);
});
