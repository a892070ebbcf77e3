import { deepEqual, equal, match, throws } from "node:assert/strict";
import { relative } from "node:path";
import { readMigrations } from "@evolvebox/core/folder";
import { nextMigration } from "../../src/migrate/folder/next.ts";
import { journal, listOf, logging } from "./folder_support.ts";
import { failure, folderOf } from "../migrate/support.ts";

const LOCK = { "migration_lock.toml": 'provider = "sqlite"' };

/** The names in a folder's list, and the paths that it leaves out. */
function survey(files: Record<string, string>) {
  using folder = folderOf(files);
  const leftOut: string[] = [];
  const onLeftOut = ({ path }) => leftOut.push(relative(folder.path, path));
  const names = readMigrations(folder.path, { onLeftOut }).map(({ name }) => name);
  return { names, leftOut: leftOut.sort() };
}

const ORDERS: [what: string, names: string[], ending: string, more?: Record<string, string>][] = [
  ["twins by name", ["0001_z", "0002_a", "0002_b", "0002_drop_c", "10_a"], ".sql"],
  ["twins as up files", ["01_b", "1_a", "2_create", "2_drop"], ".up.sql"],
  ["node-pg-migrate's twins", ["1700000000000_v2", "1700000000000_v10"], ".sql"],
  [
    "dates of any precision",
    [
      "2_a",
      "10_b",
      "1700000000_epoch",
      "20240101120000_pets",
      "20240301_seed",
      "202403011_first",
      "202403012_second",
      "2024030109_hour",
      "20240301_093000_apart",
      "202403011015_minute",
      "20240301101501_second",
      "2024-03-02_dashes",
    ],
    ".sql",
  ],
  ["dates of one precision, and a last file", ["20240301_a", "99999999_last"], ".sql"],
  [
    "node-pg-migrate's two kinds of time",
    ["1700000000000_a", "20240101120000123_b", "1800000000000_c"],
    ".sql",
  ],
  ["golang-migrate's and sqlx's numbers", ["20240301_a", "20240101120000_b"], ".up.sql"],
  ["Flyway's versions", ["V20240301__a", "V20240101120000__b"], ".sql"],
  ["Prisma's text", ["0_init", "1_a", "10_b", "2_c", "2_D", "2_e"], "/migration.sql"],
  ["Prisma's dates", ["20240101120000_pets", "20240301_seed", "views"], "/migration.sql", LOCK],
  [
    "Diesel's versions",
    ["20170101000000_a", "2017-06-01-000000_b", "2017-06-01-000000-0000_a", "20180101_c"],
    "/up.sql",
  ],
];
for (const [what, names, ending, more] of ORDERS) {
  Deno.test(`in order: ${what}`, () => {
    const files = { ...logging(...names.map((name) => name + ending)), ...more };
    deepEqual(survey(files), { names, leftOut: [] });
  });
}

Deno.test("goose goes by number where dbmate goes by date", () => {
  const order = (text: string) =>
    survey({ "20240301_a.sql": text, "20240101120000_b.sql": text }).names;
  deepEqual(order("-- +goose Up\n"), ["20240301_a", "20240101120000_b"]);
  deepEqual(order("-- migrate:up\n"), ["20240101120000_b", "20240301_a"]);
});

Deno.test("a twin that is a down file, a copy or a variant is refused", () => {
  const up = "CREATE TABLE IF NOT EXISTS pet (a); ALTER TABLE vet ADD b; INSERT INTO t VALUES (1)";
  const refused = (twin: string, sql: string, message: RegExp) =>
    failure(() => listOf({ "1_add_pets.sql": up, [twin]: sql }), "invalid", message);
  for (
    const twin of [
      "1_remove_pets.sql",
      "1_revert_add_pets.sql",
      "1_backward.sql",
      "1_pets_rollback_v2.sql",
      "1_undo_script.sql",
    ]
  ) {
    refused(twin, "", /looks like a down file/);
  }
  const undoings = ['DROP TABLE IF EXISTS main."pet"', "ALTER TABLE vet DROP b", "DELETE FROM t"];
  for (const sql of undoings) refused("1_oops.sql", sql, /1_oops\.sql looks like a down file/);
  for (const twin of ["1_add_pets (1).sql", "1_add_pets - Copy.sql", "1_add_pets 2.sql"]) {
    refused(twin, up, /named like a copy/);
  }
  refused("1_add_pets.postgres.sql", up, /for different databases/);

  const twins = [
    ["1_oops.up.sql", "DROP TABLE pet"],
    ["1_tidy.sql", "DROP TABLE other"],
    ["1_rebuild.sql", "CREATE TABLE pet2 (a); DROP TABLE pet"],
    ["1_revert_prices.sql", "UPDATE price SET amount = 1"],
  ];
  for (const [twin, sql] of twins) equal(listOf({ "1_add_pets.sql": up, [twin]: sql }).length, 2);
});

Deno.test("Drizzle's journal gives the order, and only files after its end are added", () => {
  const tags = ["0000_a", "0002_c", "0001_b", "0001_scale_down", "by_hand"];
  const others = ["0001_lost.sql", "0002_zombie.sql", "0004_y.sql", "0003_x.sql", "seed.sql"];
  deepEqual(
    survey({ ...journal(...tags), ...logging(...tags.map((t) => `${t}.sql`), ...others) }),
    {
      names: [...tags, "0003_x", "0004_y"],
      leftOut: ["0001_lost.sql", "0002_zombie.sql", "seed.sql"],
    },
  );
  deepEqual(survey({ ...journal(), ...logging("0000_a.sql") }).names, ["0000_a"]);
});

Deno.test("a journal that Drizzle could not follow is refused", () => {
  const refused = (files: Record<string, string>, message: RegExp) =>
    failure(() => listOf({ "0000_a.sql": "", ...files }), "invalid", message);
  refused(journal("0000_a", "0001_b"), /_journal\.json: it lists 0001_b, but there is no 0001_b/);
  refused(journal("../0000_a"), /there is no/);
  refused(journal("0000_a", "0000_a"), /lists 0000_a twice/);
  refused({ "meta/_journal.json": "<<<<<<< HEAD\n{}" }, /not valid JSON/);
  refused({ "meta/_journal.json": '{ "entries": [null] }' }, /each with a "tag"/);
});

Deno.test("SQL that the folder's tool passes over is left out, and reported", () => {
  const prisma = ["1_a/migration.sql", "1_a/data.sql", "2_loose.sql", "3_b/migration.sql"];
  deepEqual(survey({ ...LOCK, ...logging(...prisma, "4_new.sql", "seed.sql") }), {
    names: ["1_a", "3_b", "4_new"],
    leftOut: ["1_a/data.sql", "2_loose.sql", "seed.sql"],
  });
  deepEqual(survey(logging("2024-01-01-120000_a/up.sql", "backfill.sql")), {
    names: ["2024-01-01-120000_a"],
    leftOut: ["backfill.sql"],
  });
  const dbmate = { "1_a.sql": "-- migrate:up\n", "schema.sql": "SELECT 1" };
  deepEqual(survey(dbmate), { names: ["1_a"], leftOut: ["schema.sql"] });
  failure(() => listOf({ ...dbmate, "b.sql": "-- migrate:up\n" }), "invalid", /b\.sql: its name/);
  failure(() => listOf(logging("1_a.up.sql", "b.up.sql")), "invalid", /b\.up\.sql: its name/);
});

Deno.test("Flyway's subfolders are read, to any depth", () => {
  const nested = [
    "billing/V2__b.sql",
    "2024/q1/V2.1__c.sql",
    "billing/U2__b.sql",
    ".git/V9__x.sql",
  ];
  deepEqual(survey(logging("V1__a.sql", "V3__d.sql", "views/R__v.py", ...nested)), {
    names: ["V1__a", "V2__b", "V2.1__c", "V3__d"],
    leftOut: ["views/R__v.py"],
  });
  deepEqual(survey(logging("x/V2__b.sql", "y/V1__a.sql")).names, ["V1__a", "V2__b"]);
  deepEqual(survey(logging("V1__a.sql", "h2/V1__a.sql", "h2/V2__b.sql")), {
    names: ["V1__a"],
    leftOut: ["h2"],
  });
  const perDatabase = logging("h2/V1__a.sql", "pg/V1__a.sql");
  failure(() => listOf(perDatabase), "invalid", /several of its folders hold V1\. Name one/);
  deepEqual(survey(logging("1_a.sql", "old/V2__b.sql")), { names: ["1_a"], leftOut: [] });

  using folder = folderOf(logging("V1__a.sql", "x/V2__b.sql"));
  Deno.symlinkSync(folder.file("x"), folder.file("x/again"));
  equal(readMigrations(folder.path).length, 2);
});

Deno.test("shouldExecute=false leaves a migration out", () => {
  const settings = {
    "V1__a.sql.conf": "shouldExecute=true",
    "V2__b.sql.conf": "# never\r\nshouldExecute = 'FALSE'\r\n",
  };
  deepEqual(survey({ ...logging("V1__a.sql", "V2__b.sql", "V3__c.sql"), ...settings }), {
    names: ["V1__a", "V3__c"],
    leftOut: ["V2__b.sql"],
  });
});

Deno.test("a new migration comes last, whatever orders the folder", () => {
  const folders = [
    {
      ...journal("0000_a", "0002_c", "0001_b"),
      ...logging("0000_a.sql", "0001_b.sql", "0002_c.sql"),
    },
    logging("9_a/migration.sql"),
    { ...LOCK, ...logging("1_a/migration.sql", "init/migration.sql") },
    {
      ...logging("V1__a.sql", "x/V2__b.sql", "V3__c.sql"),
      "V3__c.sql.conf": "shouldExecute=false",
    },
    logging("20240101120000_a.sql", "20990301_b.sql"),
  ];
  for (const files of folders) {
    using folder = folderOf(files);
    const before = readMigrations(folder.path).length;
    folder.write(relative(folder.path, nextMigration(folder.path, "added").path), "");
    match(readMigrations(folder.path)[before].name, /_added$/);
    equal(readMigrations(folder.path).length, before + 1);
  }
});

Deno.test("options are checked, and the index that map passes is not one", () => {
  using folder = folderOf(logging("1_a.sql"));
  equal([folder.path, folder.path].flatMap(readMigrations).length, 2);
  for (const options of [null, { values: {} }, { placeholders: { a: 1 } }, { onLeftOut: true }]) {
    throws(() => readMigrations(folder.path, options), /^TypeError: Cannot read migrations/);
  }
});
