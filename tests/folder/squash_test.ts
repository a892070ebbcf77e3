// The command squash, on SQLite. integration/tools has it on PostgreSQL.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { readMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../mod.ts";
import { assertFails, cli, cliJson } from "../support/cli.ts";
import { column, memory } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { assertRefused } from "../support/wording.ts";
import { folderIn, STYLES } from "./folder_styles.ts";
import { loadDown } from "./internals.ts";
import { INVALID, namesOf } from "./support.ts";

const HISTORY = "SELECT version || name || checksum FROM _evolvebox_history";
const itemsIn = ({ path }) => readdirSync(path, { recursive: true }).sort();
function migrated(list, options?) {
  const db = memory();
  migrate(db, list, options);
  return db;
}

Deno.test("in every style, an old and a new database have one history after a squash", async () => {
  for (const style of STYLES) {
    const { migrations, files } = folderIn(style, [2, 9, 10], ["pets"]);
    using folder = folderOf(files);
    const before = readMigrations(folder.path), old = migrated(before, { to: 2 });
    const { path, squashed } = await cliJson("squash", folder.path, "--to", migrations[1].name);
    assert.deepEqual([path, squashed], [
      folder.file(migrations[1].path),
      namesOf(before).slice(0, 2),
    ]);
    const gone = [migrations[0].path, migrations[0].downPath, migrations[1].downPath];
    assert.deepEqual(itemsIn(folder).filter((item) => gone.includes(item)), []);

    const after = readMigrations(folder.path);
    assert.deepEqual(namesOf(migrate(old, after).applied), [migrations[2].name]);
    assert.deepEqual(column(migrated(after), HISTORY), column(old, HISTORY));
  }
});

const SEEDED = {
  "1_a.sql": `PRAGMA application_id = 7;
    CREATE TABLE pet (id INTEGER PRIMARY KEY AUTOINCREMENT, tag REFERENCES "a tag" (name), v,
      twice AS (id * 2));
    CREATE TABLE "a tag" (name TEXT); CREATE UNIQUE INDEX tag_name ON "a tag" (name);
    CREATE TABLE log (x PRIMARY KEY) WITHOUT ROWID; CREATE VIEW pets AS SELECT id FROM pet;
    CREATE TRIGGER logs AFTER INSERT ON pet BEGIN INSERT INTO log VALUES (new.id); END;
    CREATE VIRTUAL TABLE search USING fts5(name, content='a tag');`,
  "2_b.sql": `-- evolvebox: replaces 0123456789ab
    INSERT INTO "a tag" VALUES ('gone'), ('dog'); DELETE FROM "a tag" WHERE name = 'gone';
    INSERT INTO search (search) VALUES ('rebuild');
    INSERT INTO pet (tag, v) VALUES ('dog', 0.1 + 0.2), (NULL, x'00ff'), (NULL, 9007199254740993),
      (NULL, 'it''s' || char(10) || '-- migrate:down'), (NULL, 0);
    DELETE FROM pet WHERE v = 0;`,
  "3_c.sql": "INSERT INTO pet (v) VALUES ('later')",
};

Deno.test("a squash keeps rows, rowids, counters and indexes, and can be squashed again", async () => {
  using folder = folderOf(SEEDED);
  const contentsOf = (db) =>
    [
      "SELECT id || twice || quote(tag) || quote(v) FROM pet",
      "SELECT x FROM log",
      "SELECT rowid || name FROM search('dog')",
      "SELECT sql FROM sqlite_master ORDER BY name",
      "PRAGMA application_id",
      HISTORY,
    ].map((sql) => column(db, sql));
  const old = migrated(readMigrations(folder.path)), expected = contentsOf(old);
  old.exec("UPDATE _evolvebox_history SET checksum = '0123456789abcdef' WHERE version = 2");
  assert.equal((await cliJson("squash", folder.path, "--to", "2", "--dry-run")).deleted.length, 1);
  assert.deepEqual(itemsIn(folder), Object.keys(SEEDED));
  for (const to of ["2", "3"]) {
    assert.deepEqual((await cliJson("squash", folder.path, "--to", to)).warnings, []);
    assert.deepEqual(contentsOf(migrated(readMigrations(folder.path))), expected);
    assert.deepEqual(migrate(old, readMigrations(folder.path)).applied, []);
  }

  await assertFails(1, ["squash", folder.path, "--to", "2"], "2_b is already part of 3_c");
  folder.write("3_c.down.sql", "DROP TABLE pet");
  assert.equal(await loadDown(folder.path, "3_c"), undefined);
  const edited = `${Deno.readTextFileSync(folder.file("3_c.sql"))}DROP VIEW pets;`;
  folder.write("3_c.sql", edited);
  const { message } = assertRefused(() => readMigrations(folder.path), INVALID, "3_c", "edited");
  folder.write("3_c.sql", edited.replace(/.*/, /"(.*)"/.exec(message)[1]).replaceAll("\n", "\r\n"));
  assert.equal(readMigrations(folder.path).length, 3);
});

Deno.test("a database that is part of the way is refused, and so are random seeds", async () => {
  using folder = folderOf({ "1_a.sql": "CREATE TABLE t AS SELECT randomblob(16)", "2_b.sql": "" });
  const db = migrated(readMigrations(folder.path), { to: 1 });
  const squash = ["squash", folder.path, "--to", "2"];
  await assertFails(1, squash, "rows of t are random", "secret", "--keep-random");
  assert.match((await cliJson(...squash, "--keep-random")).warnings[0], /rows of t differ/);
  assertRefused(() => migrate(db, readMigrations(folder.path)), {}, "2_b", "before the squash");
});

Deno.test("a squash names each file that is left out once, and keeps it", async () => {
  using folder = folderOf({ "1_a.up.sql": "", "2_b.up.sql": "", "schema.sql": "" });
  const squash = ["squash", folder.path, "--to", "2"];
  const { leftOut } = await cliJson(...squash, "--dry-run");
  assert.deepEqual(leftOut.map(({ path }) => path), [folder.file("schema.sql")]);
  assert.match((await cli(...squash)).err, /^Left out .*schema\.sql: it has no number.*$/);
  assert.deepEqual(itemsIn(folder), ["2_b.up.sql", "schema.sql"]);
});

Deno.test("a squash adds no later migration to Drizzle's journal", async () => {
  const entries = ["0000_a", "0001_b", "0002_c"].map((tag, idx) => ({ idx, when: idx, tag }));
  using folder = folderOf({
    ...Object.fromEntries(entries.map(({ tag }) => [`${tag}.sql`, ""])),
    "0003_by_hand.sql": "",
    "meta/_journal.json": JSON.stringify({ entries }),
  });
  await cli("squash", folder.path, "--to", "2");
  const journal = JSON.parse(Deno.readTextFileSync(folder.file("meta/_journal.json")));
  assert.deepEqual(journal.entries, entries.slice(1));
});

const CONTENTLESS = "CREATE VIRTUAL TABLE s USING fts5(a, content=''); INSERT INTO s VALUES ('x')";
/** Files beside V3__c.sql, and why the folder cannot be squashed up to its second migration. */
const REFUSED = [
  [{ "1_a.js": "export default () => {}" }, 1, "1_a is a function"],
  [{ "V1__a.sql": "SELECT '${x}'" }, 1, "V1__a needs values"],
  [{ "1_a.sql": "-- Write the migration's SQL here." }, 1, "1_a has no SQL yet"],
  [{ "1_a.sql": "CREATE EXTENSION citext" }, 2, "--scratch"],
  [{ "1_a.sql": "", "1_a.csv": "" }, 1, "the squashed ", "1_a.csv"],
  [{ "1_a.sql": "", "2_a.sql": "-- atlas:checkpoint", "atlas.sum": "" }, 1, "2_a would"],
  [{ "1_a.sql": CONTENTLESS }, 1, "same rows of s_docsize"],
];

Deno.test("what one file cannot hold is refused by name, and no file changes", async () => {
  for (const [files, code, ...mentions] of REFUSED) {
    using folder = folderOf({ ...files, "V3__c.sql": "" });
    await assertFails(code, ["squash", folder.path, "--to", "2"], ...mentions);
    assert.deepEqual(itemsIn(folder), [...Object.keys(files), "V3__c.sql"].sort());
  }
  using folder = folderOf(SEEDED);
  await assertFails(2, ["squash", folder.path], "Missing option --to");
  await assertFails(2, ["squash", folder.path, "--to", "1"], "fewer than two");
  await assertFails(2, ["squash", folder.path, "--to", "2", "--scratch", "a.db"], "postgres://");
});
