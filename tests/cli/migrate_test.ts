import { deepEqual, equal, match } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { column, folderOf, PARENTS, pragma } from "../migrate/support.ts";
import { cli, cliJson, filesIn, PETS } from "./support.ts";

Deno.test("migrate prints a line for each migration, and then has nothing to do", async () => {
  using folder = folderOf(PETS);
  const args = ["migrate", folder.file("a.db"), folder.file("m")];
  deepEqual(await cli(...args), {
    code: 0,
    out: "[1/2] 001_pets\n[2/2] 002_age\nApplied 2 migrations: version 0 to 2.",
    err: "",
  });
  match((await cli(...args)).out, /^Nothing to apply/);
  match((await cli(...args, "--to", "1")).out, /never go down/);
  Deno.removeSync(folder.file("m/002_age.sql"));
  match((await cli(...args)).out, /ahead of the folder/);
});

Deno.test("--to takes a version, a name or a file's number", async () => {
  using folder = folderOf({ "m/0000_a.sql": "", "m/0001_b.sql": "", "m/20240101120000_c.sql": "" });
  const targets = { "0": 0, "1": 1, "0001": 2, "0000_a": 1, "20240101120000": 3 };
  for (const [target, version] of Object.entries(targets)) {
    equal((await cliJson("migrate", ":memory:", folder.file("m"), "--to", target)).to, version);
  }
});

Deno.test("--json keeps standard output for the report or the error", async () => {
  using folder = folderOf(PETS);
  const args = ["migrate", folder.file("a.db"), folder.file("m")];
  const { out, err } = await cli("--json", ...args, "--to=1");
  equal(err, "[1/1] 001_pets");
  const applied = [{ index: 0, name: "001_pets" }];
  deepEqual(JSON.parse(out), {
    from: 0,
    to: 1,
    applied,
    ahead: false,
    dryRun: false,
    backup: null,
  });

  folder.write("m/003_bad.sql", "\nDROP TABLE vet");
  const message = "Cannot apply migration 3 (003_bad), line 2: no such table: vet";
  deepEqual(await cliJson(...args), {
    exit: 1,
    error: { code: "failed", message, index: 2, line: 2 },
  });
});

Deno.test("--dry-run creates no file and changes none", async () => {
  using folder = folderOf(PETS);
  const args = ["migrate", folder.file("a.db"), folder.file("m")];
  match((await cli(...args, "--dry-run")).out, /Dry run: 2 migrations ran and rolled back/);
  equal(filesIn(folder.path).size, 0);
  await cli(...args, "--to", "1");
  const before = filesIn(folder.path);
  equal((await cliJson(...args, "--dry-run", "--backup", folder.file("b.db"))).to, 2);
  deepEqual(filesIn(folder.path), before);
});

Deno.test("--backup first rolls back what a crash left half written", async () => {
  using folder = folderOf(PETS);
  const [busy, crashed, backup, m] = ["busy.db", "crashed.db", "b.db", "m"].map(folder.file);
  await cli("migrate", busy, m, "--to", "1");
  using db = new DatabaseSync(busy);
  db.exec("PRAGMA cache_size = 2; BEGIN; INSERT INTO pet VALUES (zeroblob(500000))");
  for (const suffix of ["", "-journal"]) Deno.copyFileSync(busy + suffix, crashed + suffix);

  equal((await cliJson("migrate", crashed, m, "--backup", backup)).to, 2);
  using copy = new DatabaseSync(backup);
  deepEqual([pragma(copy, "user_version"), column(copy, "SELECT * FROM pet")], [1, ["Rex"]]);
});

Deno.test("--backup copies the old state, rows still in the log too, and never overwrites", async () => {
  using folder = folderOf(PETS);
  const args = ["migrate", folder.file("a.db"), folder.file("m")];
  const backup = folder.file("it's.db");
  await cli(...args, "--to", "1");
  Deno.chmodSync(folder.file("a.db"), 0o600);
  using db = new DatabaseSync(folder.file("a.db"));
  db.exec("PRAGMA journal_mode = WAL; INSERT INTO pet VALUES ('in the log')");

  for (const path of [folder.file("a.db"), folder.file("a.db-journal"), folder.file("gone/b.db")]) {
    const { code, err } = await cli(...args, "--backup", path);
    match(err, /Cannot back up to .*Nothing was migrated/);
    deepEqual([code, pragma(db, "user_version")], [1, 1]);
  }
  equal((await cliJson(...args, "--backup", backup)).backup, backup);
  equal((await cliJson(...args, "--backup", backup)).backup, null);

  using copy = new DatabaseSync(backup);
  deepEqual([pragma(copy, "user_version"), pragma(db, "user_version")], [1, 2]);
  deepEqual(column(copy, "SELECT name FROM pet"), ["Rex", "in the log"]);
  equal(Deno.statSync(backup).mode! & 0o777, 0o600);
});

Deno.test("the runner's options are passed on", async () => {
  using folder = folderOf({ "m/1_a.sql": PARENTS, "m/2_b.sql": "DROP TABLE owner" });
  const args = ["migrate", folder.file("a.db"), folder.file("m")];
  equal((await cliJson(...args)).error.code, "foreign-key");
  equal((await cliJson(...args, "--enforce-compatibility")).error.code, "incompatible");
  {
    using writer = new DatabaseSync(folder.file("a.db"));
    writer.exec("BEGIN IMMEDIATE");
    equal((await cliJson(...args, "--timeout", "10")).error.code, "locked");
  }
  equal((await cliJson(...args, "--foreign-keys", "off")).to, 2);
});

Deno.test("a missing folder or a wrong file gets a plain message", async () => {
  using folder = folderOf({ ...PETS, "notes.txt": "not a database ".repeat(20) });
  const before = filesIn(folder.path);
  const cases: [string, string, RegExp][] = [
    ["a.db", "gone", /Cannot read .*gone: it does not exist/],
    ["gone/a.db", "m", /the folder .*gone does not exist/],
    ["notes.txt/a.db", "m", /Cannot open .*a\.db/],
    ["notes.txt", "m", /not a SQLite database/],
  ];
  for (const command of ["migrate", "status"]) {
    for (const [db, migrations, message] of cases) {
      const { code, err } = await cli(command, folder.file(db), folder.file(migrations));
      match(err, message);
      equal(code, 1);
    }
  }
  deepEqual(filesIn(folder.path), before);
});

Deno.test("baseline takes over another tool's database", async () => {
  using folder = folderOf(PETS);
  const args = [folder.file("a.db"), folder.file("m")];
  match((await cli("baseline", ...args, "--to", "1")).err, /a\.db: it does not exist/);
  using db = new DatabaseSync(folder.file("a.db"));
  db.exec(`CREATE TABLE goose_db_version (id); ${PETS["m/001_pets.sql"]}`);

  match((await cli("migrate", ...args)).err, /goose has been migrating it. Use baseline/);
  equal(
    (await cli("baseline", ...args, "--to", "001")).out,
    "Recorded version 1, up to 001_pets. Nothing was run.",
  );
  equal((await cliJson("migrate", ...args)).from, 1);
  deepEqual(column(db, "SELECT name FROM pet WHERE age IS NULL"), ["Rex"]);
});

Deno.test("a file that is still as new wrote it is refused until it has SQL", async () => {
  for (const marker of ["", "-- +goose Up\n", "-- migrate:up\n"]) {
    using folder = folderOf({ "m/1_a.sql": `${marker}CREATE TABLE a (x);` });
    const args = ["migrate", folder.file("a.db"), folder.file("m")];
    const { path } = await cliJson("new", "b", folder.file("m"));
    const first = await cli(...args);
    match(first.err, /migration 2 \(2_b\), line \d: it has no SQL yet/);
    deepEqual([first.code, filesIn(folder.path).size], [1, 0]);
    equal((await cliJson(...args, "--to", "1")).to, 1);
    equal((await cliJson(...args)).error.code, "invalid");
    const text = Deno.readTextFileSync(path).replace("here.\n", "here.\nCREATE TABLE b (x);\n");
    Deno.writeTextFileSync(path, text);
    equal((await cli(...args)).out, "[2/2] 2_b\nApplied 1 migration: version 1 to 2.");
  }
});

Deno.test("an empty migration is applied with a note, and blocks nothing afterwards", async () => {
  using folder = folderOf({ "m/1_a.sql": "", "m/2_b.sql": "-- +goose Up\n-- +goose Down\n" });
  const args = ["migrate", folder.file("a.db"), folder.file("m")];
  match(
    (await cli(...args)).out,
    /^\[1\/2\] 1_a \(no statement\)\n\[2\/2\] 2_b \(no statement\)\n/,
  );
  const { path } = await cliJson("new", "c", folder.file("m"));
  await cli("baseline", ...args.slice(1), "--to", "3");
  match(Deno.readTextFileSync(path), /SQL here/);
  match((await cli(...args)).out, /^Nothing to apply/);
});

Deno.test("--commit each keeps what came before a failure", async () => {
  using folder = folderOf({ ...PETS, "m/003_bad.sql": "DROP TABLE vet" });
  const args = [folder.file("a.db"), folder.file("m")];
  match((await cli("migrate", ...args, "--commit", "each")).err, /up to version 2 are committed/);
  equal((await cliJson("status", ...args)).version, 2);
});

Deno.test("--history-table lets two folders share a database", async () => {
  using folder = folderOf({ ...PETS, "n/1_vets.sql": "CREATE TABLE vet (name TEXT)" });
  const db = folder.file("a.db"), second = [db, folder.file("n"), "--history-table", "vets"];
  await cli("migrate", db, folder.file("m"));
  equal((await cliJson("status", ...second)).pending, 1);
  equal((await cliJson("migrate", ...second)).to, 1);
  equal((await cliJson("status", ...second)).pending, 0);
  equal((await cliJson("status", db, folder.file("m"))).version, 2);
});

Deno.test("the error for an edited last migration says how to start again", async () => {
  using folder = folderOf(PETS);
  const args = ["migrate", folder.file("a.db"), folder.file("m")];
  await cli(...args);
  folder.write("m/002_age.sql", "ALTER TABLE pet ADD COLUMN years INTEGER;");
  match((await cli(...args)).err, /was edited.*start again: delete/);
});

Deno.test("a long conversion of records prints a line for each tenth", async () => {
  const imports = `import { recordMigration, saveRecords, t, Vec } from
    "${new URL("../../mod.ts", import.meta.url)}";
    const Old = t.struct({ pad: t.array(t.u8, 65536) });`;
  using folder = folderOf({
    "1_fill.js": `${imports} export default (db) => {
      const rows = Vec.new(Old), pad = new Uint8Array(65536);
      while (rows.length < 400) rows.push({ pad });
      saveRecords(db, "rows", rows);
    };`,
    "2_grow.js": `${imports} export default recordMigration(
      "rows", Old, t.struct({ pad: t.array(t.u8, 65536), n: t.u8 }), { n: 1 });`,
  });
  const { out, err } = await cli("migrate", ":memory:", folder.path);
  match(out, /^.*1_fill\n.*2_grow\n(\[2\/2\] 2_grow: \d+ of 400 records\n){10,11}Applied/, err);
  match(out, / 400 of 400 records\n/);
});
