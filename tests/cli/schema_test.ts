import { deepEqual, equal, match } from "node:assert/strict";
import { readFileSync } from "node:fs";
import { assertFails, cli, cliJson, cliWith } from "../support/cli.ts";
import { project, withFile } from "./sqlite_files.ts";

const STATEMENTS = [
  "create table `pet`(id integer primary key autoincrement, -- the key\n name numeric( 9,2 ) unique)",
  "CREATE TABLE Owner (name TEXT DEFAULT ' a,  (b')",
  "CREATE INDEX z_age ON pet (name) WHERE id > 0 -- few\n",
  "CREATE VIRTUAL TABLE search USING fts5(a,b)",
  "CREATE TABLE search_log (x)",
  "CREATE VIEW a_view AS\r\n  SELECT id, /* and */ name\n  FROM pet",
  "CREATE TRIGGER a_trigger AFTER INSERT ON pet BEGIN\n  SELECT 1;\nEND",
  "CREATE INDEX a_name ON pet (name)",
  "ALTER TABLE pet ADD age",
];
const SCHEMA = `-- Written by "evolvebox schema". To change it, write a migration.

CREATE TABLE "Owner" (
  name TEXT DEFAULT ' a,  (b'
);

CREATE TABLE "pet" (
  id integer primary key autoincrement,
  name numeric(9, 2) unique,
  age
);

CREATE INDEX a_name ON pet (name);

CREATE INDEX z_age ON pet (name) WHERE id > 0;

CREATE VIRTUAL TABLE search USING fts5(a, b);

CREATE TABLE "search_log" (
  x
);

CREATE VIEW a_view AS
  SELECT id, name
  FROM pet;

CREATE TRIGGER a_trigger AFTER INSERT ON pet BEGIN
  SELECT 1;
END;`;

async function migrated(sql, ...options) {
  const folder = project({ "m/1_a.sql": sql });
  await cli("migrate", folder.db, folder.m, ...options);
  return folder;
}

Deno.test("the schema is the same however it was built, and builds itself", async () => {
  const reordered = [STATEMENTS[0], ...STATEMENTS.slice(1).reverse()];
  for (const sql of [STATEMENTS.join(";"), `${reordered.join(";")}; ANALYZE`, SCHEMA]) {
    using folder = await migrated(sql);
    deepEqual(await cli("schema", folder.db), { code: 0, out: SCHEMA, err: "" });
  }
});

Deno.test("a named history and excluded tables are left out, with their indexes", async () => {
  const sql = "CREATE TABLE a (x); CREATE TABLE b (x); CREATE INDEX i ON b (x)";
  using folder = await migrated(sql, "--history-table", "versions");
  const args = ["schema", "--history-table", "versions", "--exclude", "B", "--json"];
  const { out } = await cliWith({ DATABASE_URL: folder.db }, ...args);
  match(JSON.parse(out).schema, /^--.*\n\nCREATE TABLE "a" \(\n {2}x\n\);$/);
});

Deno.test("--check shows what was changed by hand since --out", async () => {
  using folder = await migrated("CREATE TABLE a (x, y, z); CREATE VIEW v AS SELECT 1");
  const file = folder.file("db/schema.sql"), check = ["schema", folder.db, "--check", file];
  await assertFails(1, check, "write it first, with --out");
  equal((await cli(...check.with(2, "--out"))).out, `Wrote the schema of ${folder.db} to ${file}.`);
  const text = `${readFileSync(file, "utf8")}-- A remark\n`;
  for (const lineEnd of ["\r", "\r\n", " \n"]) {
    folder.write("db/schema.sql", text.replaceAll("\n", lineEnd));
    deepEqual(await cliJson(...check), { exit: 0, matches: true, missing: [], extra: [] });
  }

  const byHand = "ALTER TABLE a DROP y; ALTER TABLE a ADD w; CREATE INDEX i ON a (x); DROP VIEW v";
  withFile(folder.db, (db) => db.exec(byHand));
  const { code, out } = await cli(...check);
  deepEqual([code, ...out.split("\n")], [
    1,
    `The schema differs. - is only in ${file}, and + is only in ${folder.db}.`,
    ...["", '  CREATE TABLE "a" (', "    x,", "-   y,", "    z,", "+   w", "  );"],
    ...["", "- CREATE VIEW v AS SELECT 1;", "", "+ CREATE INDEX i ON a (x);"],
  ]);
  const { missing, extra } = await cliJson(...check);
  deepEqual([missing[1], extra[1]], ["CREATE VIEW v AS SELECT 1;", "CREATE INDEX i ON a (x);"]);
  await cli(...check.with(2, "--out"));
  match((await cli(...check)).out, /^The schema of .* matches /);
});

Deno.test("--check only warns of columns in another order", async () => {
  using folder = await migrated("CREATE TABLE a (x, y, z)");
  const file = folder.file("schema.sql"), check = ["schema", folder.db, "--check", file];
  await cli(...check.with(2, "--out"));
  withFile(folder.db, (db) => db.exec("ALTER TABLE a DROP y; ALTER TABLE a ADD y"));
  const { code, out } = await cli(...check);
  deepEqual([code, out.split("\n")[1]], [0, 'warning: the columns are in another order in "a"']);
  withFile(folder.db, (db) => db.exec("ALTER TABLE a DROP y; ALTER TABLE a ADD y INT"));
  equal((await cli(...check)).code, 1);
});

Deno.test("schema replaces no other file, and makes no database", async () => {
  using folder = await migrated("SELECT 1");
  for (const file of [folder.db, folder.file("m/1_a.sql")]) {
    await assertFails(1, ["schema", folder.db, "--out", file], "it holds something else");
  }
  await assertFails(1, ["schema", folder.file("b.db")], "b.db: it does not exist");
  await assertFails(2, ["schema", folder.db, "--out=a", "--check=a"], "--out with --check");
});

Deno.test("--check takes any name, and sees a space at a line's end inside a string", async () => {
  using folder = await migrated("SELECT 1");
  const file = folder.file("schema.sql"), check = ["schema", folder.db, "--check", file];
  const make = (text) =>
    withFile(folder.db, (db) => {
      db.exec(`DROP TABLE IF EXISTS t; CREATE TABLE t (a\u00a0b DEFAULT '${text}')`);
    });
  make("x \ny");
  await cli(...check.with(2, "--out"));
  equal((await cliJson(...check)).matches, true);
  make("x\ny");
  equal((await cliJson(...check)).matches, false);
});
