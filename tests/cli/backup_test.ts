import { deepEqual, equal, match } from "node:assert/strict";
import fs from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { assertFails, cli, cliJson, filesIn } from "../support/cli.ts";
import { replaced } from "../support/replaced.ts";
import { migrate } from "../../mod.ts";
import { readMigrations } from "@evolvebox/core/folder";
import { columnIn, project, versionOf, withFile } from "./sqlite_files.ts";

/** A database at version 1 of 2, and the command line that backs it up and migrates it. */
async function halfMigrated() {
  const folder = project(), copy = folder.file("it's.db");
  await cli("migrate", folder.db, folder.m, "--to", "1");
  const args = ["migrate", folder.db, folder.m, "--backup", copy];
  return Object.assign(folder, {
    copy,
    args,
    names: () => [...filesIn(folder.path).keys()].sort(),
  });
}

/** Has `action` happen once, just before the copy is made, as if in another process. */
function beforeCopying(action) {
  const { prepare } = DatabaseSync.prototype;
  return replaced(DatabaseSync.prototype, {
    prepare(sql) {
      if (sql.startsWith("VACUUM")) action(this);
      return prepare.call(this, sql);
    },
  });
}

Deno.test("a backup has the rows that are still in the log, and the database's permissions", async () => {
  using folder = await halfMigrated();
  fs.chmodSync(folder.db, 0o740);
  withFile(folder.db, (db) => db.exec("PRAGMA journal_mode = WAL"));
  using db = new DatabaseSync(folder.db);
  db.exec("INSERT INTO pet VALUES ('in the log')");
  equal((await cliJson(...folder.args)).backup, folder.copy);
  equal((await cliJson(...folder.args)).backup, null);
  deepEqual(folder.names(), ["a.db", "a.db-shm", "a.db-wal", "it's.db"]);
  deepEqual(columnIn(folder.copy, "SELECT * FROM pet"), ["Rex", "in the log"]);
  deepEqual([versionOf(folder.copy), fs.statSync(folder.copy).mode & 0o777], [1, 0o640]);
});

Deno.test("a backup first rolls back what a crash left half written", async () => {
  using folder = await halfMigrated();
  const crashed = folder.file("crashed.db");
  withFile(folder.db, (db) => {
    db.exec("PRAGMA cache_size = 2; BEGIN; INSERT INTO pet VALUES (zeroblob(100000))");
    for (const suffix of ["", "-journal"]) fs.copyFileSync(folder.db + suffix, crashed + suffix);
  });
  equal((await cliJson(...folder.args.with(1, crashed))).to, 2);
  deepEqual([versionOf(folder.copy), columnIn(folder.copy, "SELECT * FROM pet")], [1, ["Rex"]]);
});

Deno.test("a backup is labelled with its own version, whoever migrates meanwhile", async () => {
  using folder = await halfMigrated();
  folder.write("m/003_vet.sql", "CREATE TABLE vet (name TEXT)");
  using _ = beforeCopying(() =>
    withFile(folder.db, (db) => migrate(db, readMigrations(folder.m), { to: 2 }))
  );
  match((await cli(...folder.args)).out, /^Backed up version 2 to .*\n\[3\/3\] 003_vet\n/);
  equal(versionOf(folder.copy), 2);
});

Deno.test("a copy that has nothing pending is not kept as a backup", async () => {
  using folder = await halfMigrated();
  using _ = beforeCopying(() => withFile(folder.db, (db) => migrate(db, readMigrations(folder.m))));
  const { exit, backup, applied } = await cliJson(...folder.args);
  deepEqual([exit, backup, applied, folder.names()], [0, null, [], ["a.db"]]);
});

Deno.test("a file that appears while the copy is made is not replaced", async () => {
  using folder = await halfMigrated();
  using _ = beforeCopying(() => fs.writeFileSync(folder.copy, "another's"));
  await assertFails(1, folder.args, "never overwritten", "Nothing was migrated");
  deepEqual([fs.readFileSync(folder.copy, "utf8"), versionOf(folder.db)], ["another's", 1]);
  deepEqual(folder.names(), ["a.db", "it's.db"]);
});

Deno.test("a backup waits for a lock, and one that fails leaves no file", async () => {
  using folder = await halfMigrated();
  using _ = beforeCopying((db) => {
    throw new Error(`waited ${db.prepare("PRAGMA busy_timeout").get().timeout}`);
  });
  await assertFails(1, folder.args, `Cannot back up to ${folder.copy}: waited 30000. Nothing`);
  await assertFails(1, [...folder.args, `--timeout=${2 ** 40}`], `waited ${2 ** 31 - 1}.`);
  deepEqual([folder.names(), versionOf(folder.db)], [["a.db"], 1]);
});
