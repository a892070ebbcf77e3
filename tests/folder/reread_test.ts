import { deepEqual, equal } from "node:assert/strict";
import { migrate } from "../../src/migrate/mod.ts";
import HISTORIES from "../migrate/fixtures/reread_histories.json" with { type: "json" };
import { journal, listOf, logging } from "./folder_support.ts";
import { REREAD } from "./reread_folders.ts";
import { column, failure, memory, table } from "../migrate/support.ts";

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

Deno.test("a database in the new order cannot be given another", () => {
  const files = logging("0_a.sql", "1_b.sql", "2_c.sql", "3_d.sql");
  const db = memory();
  migrate(db, listOf({ ...files, ...journal("1_b", "0_a", "2_c") }), { to: 3 });
  const merged = listOf({ ...files, ...journal("1_b", "0_a", "3_d", "2_c") });
  failure(() => migrate(db, merged), "history", /3_d\) was put before 2_c/);
});

Deno.test("a function spliced in at a fixed position runs once in either order", () => {
  const files = logging("0_a.sql", "1_b.sql", "2_c.sql");
  const ordered = listOf({ ...files, ...journal("0_a", "2_c", "1_b") });
  for (let position = 0; position <= 3; position++) {
    for (let had = 0; had <= 4; had++) {
      let calls = 0;
      const spliced = (list) => list.toSpliced(position, 0, () => void calls++);
      const db = memory();
      migrate(db, spliced(listOf(files)), { to: had });
      equal(migrate(db, [...spliced(ordered), table("z")]).to, 5);
      deepEqual([calls, column(db, "SELECT path FROM log").sort()], [1, Object.keys(files)]);
    }
  }
});

Deno.test("a file in a subfolder that Flyway applied before the baseline is not run again", () => {
  const db = releasedDatabase("a subfolder");
  db.exec(`CREATE TABLE flyway_schema_history (installed_rank, version, script, success);
    INSERT INTO flyway_schema_history VALUES (2, '2', 'billing/V2__b.sql', 1)`);
  const { applied, takenOver } = migrate(db, listOf(REREAD["a subfolder"].files));
  deepEqual([applied, takenOver?.count], [[], 1]);
});
