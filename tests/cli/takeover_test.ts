import { deepEqual, equal, match } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { cli, cliJson, PETS } from "../support/cli.ts";
import { column } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";

/** A database to which dbmate has applied the first file of PETS, and the arguments for it. */
function halfMigrated(table = "schema_migrations") {
  const folder = folderOf(PETS);
  using db = new DatabaseSync(folder.file("a.db"));
  db.exec(`${PETS["m/001_pets.sql"]}
    CREATE TABLE ${table} (version varchar(128) PRIMARY KEY); INSERT INTO ${table} VALUES ('001')`);
  return Object.assign(folder, { args: [folder.file("a.db"), folder.file("m")] });
}

Deno.test("--take-over goes on from the other tool's table, after a backup", async () => {
  using folder = halfMigrated();
  const args = [...folder.args, "--take-over"];
  match((await cli("migrate", ...folder.args)).err, /--take-over/);
  equal((await cliJson("status", ...folder.args)).problem.code, "needs-baseline");
  match(
    (await cli("status", ...args)).out,
    /^1 +applied.*\n2 +pending.*\n.*\nThe next run takes over 1 migration from .*\(schema_migrations\)/,
  );
  match(
    (await cli("migrate", ...args, "--dry-run")).out,
    /Would take over 1 .*\n.*at version 0\.$/,
  );

  const { out } = await cli("migrate", ...args, "--to", "1", "--backup", folder.file("b.db"));
  match(out, /^Backed up version 0 .*\nTook over 1 migration from .*\nNothing to apply/);
  deepEqual((await cliJson("migrate", ...args)).applied, [{ index: 1, name: "002_age" }]);
  using db = new DatabaseSync(folder.args[0]);
  deepEqual(column(db, "SELECT name FROM pet"), ["Rex"]);
});

Deno.test("--take-over-from names a table that has another name", async () => {
  using folder = halfMigrated("done");
  const { takenOver, to } = await cliJson("migrate", ...folder.args, "--take-over-from", "done");
  deepEqual([takenOver.table, takenOver.count, to], ["done", 1, 2]);
});

Deno.test("baseline reads the table, is forced past it, and is taken back", async () => {
  using folder = halfMigrated();
  const baseline = (...options: string[]) => cli("baseline", ...folder.args, ...options);
  match((await baseline("--to", "2")).err, /has not applied migration 2.*--force/);
  equal((await baseline()).out, "Recorded version 1, up to 001_pets. Nothing was run.");
  match((await baseline("--to", "2", "--force")).out, /version 2, up to 002_age/);
  deepEqual(JSON.parse((await baseline("--undo", "--json")).out), { from: 2, to: 0 });
  equal((await cliJson("status", ...folder.args)).problem.code, "needs-baseline");
});

Deno.test("a database that has the folder in an older order is shown in that order", async () => {
  using folder = folderOf({
    "m/0000_a.sql": "SELECT 0",
    "m/0001_lost.sql": "SELECT 1",
    "m/0002_b.sql": "SELECT 2",
  });
  const args = [folder.file("a.db"), folder.file("m")];
  await cli("migrate", ...args);
  const entries = ["0000_a", "0002_b", "0003_c"].map((tag, when) => ({ tag, when }));
  folder.write("m/meta/_journal.json", JSON.stringify({ entries }));
  folder.write("m/0003_c.sql", "");
  deepEqual(
    (await cliJson("status", ...args)).migrations.map(({ name, state }) => `${name} ${state}`),
    ["0000_a applied", "0001_lost applied", "0002_b applied", "0003_c pending"],
  );
  match((await cli("migrate", ...args)).out, /^\[4\/4\] 0003_c \(no statement\)\nApplied 1/);
  match((await cli("migrate", ...args)).out, /^Nothing to apply/);
});
