import { deepEqual, equal, match } from "node:assert/strict";
import { folderOf } from "../migrate/support.ts";
import { cli, cliJson, PETS } from "./support.ts";

Deno.test("check fails on a break until it is accepted or left behind", async () => {
  using folder = folderOf(PETS);
  const args = ["check", folder.file("m")];
  deepEqual(await cli(...args), {
    code: 0,
    out: "Checked 2 migrations: 0 breaks, 0 accepted, 0 warnings.",
    err: "",
  });

  folder.write("m/003_drop.sql", "ALTER TABLE pet DROP age");
  const { code, out } = await cli(...args);
  match(
    out,
    /^break +003_drop: column pet.age is dropped or renamed\n.*1 break,.*\n.*evolvebox: breaking/,
  );
  equal(code, 1);
  equal((await cli(...args, "--since", "2")).code, 1);
  equal((await cli(...args, "--since", "003_drop")).code, 0);

  folder.write("m/003_drop.sql", "-- evolvebox: breaking\nALTER TABLE pet DROP age");
  const { exit, accepted, findings } = await cliJson(...args, "--strict");
  deepEqual([exit, accepted, findings[0].index], [0, 1, 2]);
});

Deno.test("a warning fails only with --strict, and SQL that does not run always fails", async () => {
  using folder = folderOf({
    "1_a.sql": "CREATE TABLE a (x)",
    "2_b.sql": "ALTER TABLE a ADD made DEFAULT CURRENT_TIMESTAMP",
  });
  const { exit, warnings } = await cliJson("check", folder.path);
  deepEqual([exit, warnings], [0, 1]);
  equal((await cli("check", folder.path, "--strict")).code, 1);
  folder.write("3_c.sql", "nonsense");
  equal((await cliJson("check", folder.path)).error.index, 2);
});

Deno.test("check says that it is for SQLite when a PostgreSQL folder fails", async () => {
  const folders = [
    { "1_a.sql": "CREATE TABLE a (doc jsonb);\nSELECT doc ? 'key' FROM a" },
    { "1_a.sql": "CREATE TABLE a (x text DEFAULT ''::text)" },
    { "1_a.sql": "CREATE TABLE a (x int); DO $x$ BEGIN NULL; END $x$" },
    { "1_a.sql": "SET lock_timeout = 0", "2_b.sql": "CREATE EXTENSION citext" },
    { "1_a/migration.sql": "TRUNCATE a", "migration_lock.toml": 'provider = "postgresql"' },
  ];
  for (const files of folders) {
    using folder = folderOf(files);
    const { code, err } = await cli("check", folder.path);
    match(err, /check is for SQLite, and this folder is for PostgreSQL, as [^?]*--dry-run"$/);
    equal(code, 1);
  }
});

Deno.test("a SQLite folder's own mistake is not put down to PostgreSQL", async () => {
  const mistakes = {
    "CREATE TABLE a (x); DELETE FROM a WHERE x = ? -- a::b": /^error: Cannot apply .*parameter \?/,
    "CREATE TABLE a (x INTEGER PRIMARY KEY AUTOINCREMENT); SELECT x::text": /^error: Cannot apply/,
    "CREATE TABLE a (x jsonb); DROP TABLE b": /may be for PostgreSQL.*no such table: b$/,
  };
  for (const [sql, message] of Object.entries(mistakes)) {
    using folder = folderOf({ "1_a.sql": sql });
    match((await cli("check", folder.path)).err, message);
  }
});
