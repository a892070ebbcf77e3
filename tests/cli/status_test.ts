// What `status` prints, and how a command that only reads opens a SQLite file.
import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import fs from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { Box, Heap, migrate, saveRecords, t } from "../../mod.ts";
import { cli, cliJson, filesIn, PETS, runCli } from "../support/cli.ts";
import { replaced } from "../support/replaced.ts";
import { project, withFile } from "./sqlite_files.ts";

Deno.test("status lists what only the database has, with its numbers aligned", async () => {
  using folder = project({ "m/1_a.sql": "SELECT 1" });
  const list = [{ name: "1_a", sql: "SELECT 1" }, ...Array(9).fill({ sql: "SELECT 1" })];
  withFile(folder.db, (db) => migrate(db, list));
  const { code, out } = await cli("status", folder.db, folder.m, "--strict");
  match(
    out,
    /^ 1 {2}applied {3}1_a {2}\S+Z\n 2 {2}ahead {5}\(unnamed\) {2}\S+Z\n[^]*\n10 {2}ahead/,
  );
  deepEqual([code, out.split("\n").at(-1)], [0, "Version 10: ahead of the folder."]);
});

/** A journal mode, and which of a busy database's files a crash leaves behind. */
const LEFT_BEHIND = [["wal", "-wal", "-shm"], ["wal", "-wal"], ["delete", "-journal"]];

Deno.test("status sees what was committed before a crash, and leaves the data alone", async () => {
  for (const [mode, ...suffixes] of LEFT_BEHIND) {
    using folder = project({ "m/.keep": "" });
    const crashed = folder.file("crashed #1?%41.db");
    withFile(folder.db, (db) => {
      // A cache this small writes the open transaction to the file.
      db.exec(`PRAGMA journal_mode = ${mode}; PRAGMA user_version = 7; PRAGMA cache_size = 2;
        BEGIN; PRAGMA user_version = 9; CREATE TABLE big AS SELECT zeroblob(100000)`);
      for (const suffix of ["", ...suffixes]) fs.copyFileSync(folder.db + suffix, crashed + suffix);
    });
    fs.symlinkSync(crashed, folder.file("link.db"));
    const data = () => ["", suffixes[0]].map((suffix) => fs.readFileSync(crashed + suffix));
    const before = data();
    equal((await cliJson("status", folder.file("link.db"), folder.m)).version, 7);
    deepEqual(data(), before);
  }
});

Deno.test("a reader holds SQLite's lock, even on a WAL database that was closed", async () => {
  using folder = project();
  withFile(folder.db, (db) => {
    db.exec("PRAGMA journal_mode = WAL");
    saveRecords(db, "numbers", Box.new(t.slice(t.u8), [1, 2], new Heap()));
  });
  let isHeld = false;
  function log() {
    using program = new DatabaseSync(folder.db);
    program.exec("CREATE TABLE t (x)");
    isHeld = program.prepare("PRAGMA wal_checkpoint(TRUNCATE)").get().busy === 1;
  }
  equal(await runCli(["records", folder.db, "numbers"], { log, error: console.error }), 0);
  ok(isHeld, "The program could rewrite the file under the reader");
});

Deno.test("no file is made beside a database that the user cannot write", async () => {
  for (const mode of ["wal", "delete"]) {
    using folder = project({ ...PETS, "a #1?.db": "" });
    const path = folder.file("a #1?.db"), { openSync } = fs;
    withFile(path, (db) => db.exec(`PRAGMA journal_mode = ${mode}; PRAGMA user_version = 1`));
    // Permissions would not stop root, whom tests may run as.
    using _ = replaced(fs, {
      openSync: (file, flags) => openSync(flags === "r" ? file : "/", flags),
    });
    throws(() => fs.openSync(path, "r+"));
    const before = filesIn(folder.path);
    equal((await cliJson("status", path, folder.m)).version, 1);
    deepEqual(filesIn(folder.path), before);

    using program = new DatabaseSync(path);
    program.exec(`PRAGMA user_version = 2; BEGIN EXCLUSIVE`);
    const { version, error } = await cliJson("status", path, folder.m, "--timeout=0");
    equal(version ?? error.code, mode === "wal" ? 2 : "locked");
  }
});
