import { deepEqual, equal } from "node:assert/strict";
import { migrate } from "../../mod.ts";
import HISTORIES from "../migrate/fixtures/reread_histories.json" with { type: "json" };
import { listOf, logging } from "./folder_support.ts";
import { REREAD } from "./reread_folders.ts";
import { column, failure, memory } from "../support/databases.ts";

function releasedDatabase(what: string) {
  const rows = HISTORIES[what].map((row) => row.split(" "));
  const db = memory(`PRAGMA user_version = ${rows.length}; CREATE TABLE _evolvebox_history
    (version INTEGER PRIMARY KEY, name TEXT, checksum TEXT, applied_at TEXT)`);
  const insert = db.prepare("INSERT INTO _evolvebox_history VALUES (NULL, ?, ?, '2025-01-01')");
  for (const [checksum, name] of rows) insert.run(name, checksum);
  return db;
}

const namesOf = ({ applied }) => applied.map(({ name }) => name);

for (const [what, { files, next, lacks = [] }] of Object.entries(REREAD)) {
  Deno.test(`a database of version 0.1.0 opens and goes on: ${what}`, () => {
    const db = releasedDatabase(what);
    const opened = migrate(db, listOf(files));
    deepEqual([namesOf(opened), opened.ahead], [lacks, false]);
    // As a bundle has it.
    const list = JSON.parse(JSON.stringify(listOf({ ...files, ...logging(next) })));
    deepEqual(namesOf(migrate(db, list)), [list.at(-1).name]);
    equal(column(db, "SELECT path FROM log").at(-1), next);
    deepEqual(migrate(db, list).applied, []);
  });
}

Deno.test("such a database still refuses an edit, a removal and a file merged in behind", () => {
  const { files } = REREAD["dates"];
  const refused = (files: Record<string, string>, message: RegExp) =>
    failure(() => migrate(releasedDatabase("dates"), listOf(files)), "history", message);
  refused({ ...files, "20240301_seed.sql": "SELECT 1" }, /20240301_seed\) was edited/);
  refused({ ...files, "20230101_early.sql": "" }, /20230101_early\) was put before/);
  const { "20240101120000_pets.sql": _, ...fewer } = files;
  refused({ ...fewer, "20240501_z.sql": "" }, /20240101120000_pets\) is applied, but/);
});

Deno.test("a file in a subfolder that Flyway applied before the baseline is not run again", () => {
  const db = releasedDatabase("a subfolder");
  db.exec(`CREATE TABLE flyway_schema_history (installed_rank, version, script, success);
    INSERT INTO flyway_schema_history VALUES (2, '2', 'billing/V2__b.sql', 1)`);
  const { applied, takenOver } = migrate(db, listOf(REREAD["a subfolder"].files));
  deepEqual([applied, takenOver?.count], [[], 1]);
});

Deno.test("a database that an earlier release read other files for goes on", () => {
  const prisma = logging("_init/migration.sql", "1_a/migration.sql", "2_b/migration.sql");
  const golang = logging("000001_a.up.sql", "000002_by_hand.sql", "000003_c.up.sql");
  const cases = [
    [{ ...prisma, "migration_lock.toml": "" }, ["1_a/migration.sql"], ["_init", "2_b"]],
    [golang, ["000001_a.up.sql", "000002_by_hand.sql"], ["000003_c"]],
  ];
  for (const [files, had, lacks] of cases) {
    const db = memory();
    migrate(db, had.flatMap((path) => listOf(logging(path))));
    deepEqual(namesOf(migrate(db, listOf(files))), lacks);
    deepEqual(migrate(db, listOf(files)).applied, []);
  }
});
