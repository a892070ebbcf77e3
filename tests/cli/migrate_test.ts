// What `migrate` passes on to the runner, and what it prints. The model has the usual runs.
import { deepEqual, equal, match } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { assertFails, cli, cliJson, filesIn, PETS } from "../support/cli.ts";
import { PARENTS } from "../support/databases.ts";
import { project } from "./sqlite_files.ts";

Deno.test("a target is a name, else a version, else a number that one file has", async () => {
  const names = ["0000_é", "0001_b", "2_c", "20240101120000_d"];
  using folder = project(Object.fromEntries(names.map((name) => [`m/${name}.sql`, ""])));
  const targets = { "0": 0, "2": 2, "4": 4, "0001": 2, "0000_e\u0301": 1, "20240101120000": 4 };
  for (const [target, version] of Object.entries(targets)) {
    equal((await cliJson("migrate", ":memory:", folder.m, "--to", target)).to, version);
  }
});

Deno.test("--json gives a failure's code, migration and line", async () => {
  using folder = project({ ...PETS, "m/003_bad.sql": "\nDROP TABLE vet" });
  const message = "Cannot apply migration 3 (003_bad), line 2: no such table: vet";
  deepEqual(await cliJson("migrate", ":memory:", folder.m), {
    exit: 1,
    error: { code: "failed", message, index: 2, line: 2 },
  });
});

Deno.test("the runner's options are passed on", async () => {
  using folder = project({ "m/1_a.sql": PARENTS, "m/2_b.sql": "DROP TABLE owner" });
  const migrate = (...options) => cliJson("migrate", folder.db, folder.m, ...options);
  equal((await migrate()).error.code, "foreign-key");
  equal((await migrate("--enforce-compatibility")).error.code, "incompatible");
  match((await migrate("--commit", "each")).error.message, /up to version 1 are committed/);
  {
    using writer = new DatabaseSync(folder.db);
    writer.exec("BEGIN IMMEDIATE");
    equal((await migrate("--timeout", "10")).error.code, "locked");
  }
  equal((await migrate("--foreign-keys", "off")).to, 2);
});

Deno.test("--history-table lets two folders share a database", async () => {
  using folder = project({ ...PETS, "n/1_vets.sql": "CREATE TABLE vet (name TEXT)" });
  const second = [folder.db, folder.file("n"), "--history-table", "vets"];
  await cli("migrate", folder.db, folder.m);
  equal((await cliJson("migrate", ...second)).to, 1);
  equal((await cliJson("status", ...second)).pending, 0);
  equal((await cliJson("status", folder.db, folder.m)).version, 2);
});

Deno.test("a file that is still as new wrote it is refused until it has SQL", async () => {
  const comment = "/* a */;\n-- Write the migration's SQL here.\n";
  using folder = project({ "m/1_a.js": "export default () => {};", "m/2_b.sql": comment });
  const args = ["migrate", folder.db, folder.m];
  await assertFails(1, args, "(2_b), line 2", "no SQL yet", "would never run", "apply it empty");
  equal(filesIn(folder.path).size, 0);
  equal((await cliJson(...args, "--to", "1")).to, 1);
  equal((await cliJson(...args)).error.code, "invalid");
  folder.write("m/2_b.sql", `${comment}SELECT 1`);
  folder.write("m/3_c.sql", "-- Empty on purpose");
  match((await cli(...args)).out, /^\[2\/3\] 2_b\n\[3\/3\] 3_c \(no statement\)\nApplied 2/);

  folder.write("m/4_d.sql", comment);
  await cli("baseline", folder.db, folder.m, "--to", "4");
  match((await cli(...args)).out, /^Nothing to apply/);
});

Deno.test("repeatable migrations are pending until they have run as they now are", async () => {
  using folder = project({ "m/V1__a.sql": "SELECT 1", "m/R__view.sql": "SELECT 1" });
  const run = async (command, ...options) =>
    (await cli(command, folder.db, folder.m, ...options)).out;
  equal(
    await run("migrate"),
    "[1/1] V1__a\n[repeatable] R__view\nApplied 1 migration: version 0 to 1.\n" +
      "Ran 1 repeatable migration.",
  );
  match(await run("status"), /up to date/);

  folder.write("m/R__view.sql", "SELECT 2");
  const { exit, pending, repeatables } = await cliJson("status", folder.db, folder.m, "--strict");
  deepEqual([exit, pending, repeatables], [1, 1, ["R__view"]]);
  match(await run("status"), /\nR {2}pending {3}R__view\n/);
  equal(
    await run("migrate", "--dry-run"),
    "[repeatable] R__view\nDry run: 1 repeatable migration ran and rolled back.",
  );
  match(
    await run("migrate", "--backup", folder.file("b.db")),
    /^Backed up version 1 .*\n.*\nRan 1/,
  );
});

Deno.test("a long conversion of records prints a line as it enters each tenth", async () => {
  // As recordMigration reports, without its megabyte for each report.
  const source = `import { selfContained } from "${
    import.meta.resolve("../../src/migrate/core/entry.ts")
  }";
    export default selfContained((db, report) => [1, 19, 20, 39, 200].forEach((n) => report(n, 200)));`;
  using folder = project({ "m/1_a.js": source, "m/2_b.js": source });
  const linesOf = (head) => [head, ...[1, 20, 200].map((n) => `${head}: ${n} of 200 records`)];
  const { out } = await cli("migrate", ":memory:", folder.m);
  deepEqual(out.split("\n").slice(0, -1), ["[1/2] 1_a", "[2/2] 2_b"].flatMap(linesOf));
});
