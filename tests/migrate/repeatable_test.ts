import { deepEqual, equal, match, throws } from "node:assert/strict";
import { checkCompatibility, migrate } from "../../src/migrate/mod.ts";
import { cli, cliJson } from "../cli/support.ts";
import { listOf, logging } from "../folder/folder_support.ts";
import { checkRepeatables } from "./repeatable_contract.ts";
import { column, failure, folderOf, memory, tables } from "./support.ts";
import { openSqlite } from "../takeover/takeover_contract.ts";

const log = (db) => column(db, "SELECT path FROM log");

Deno.test("a repeatable migration runs last, and again when it changes", () =>
  checkRepeatables(openSqlite));

Deno.test("a repeatable migration that fails takes the whole run back", () => {
  const db = memory(), list = listOf({ ...logging("V1__a.sql"), "R__v.sql": "nonsense" });
  failure(() => migrate(db, list), "failed", /repeatable migration R__v/);
  deepEqual(tables(db), []);
  throws(() => checkCompatibility(memory(), list), /repeatable migration R__v/);
});

Deno.test("it follows what a program adds to the list, survives JSON, and then needs no lock", () => {
  const db = memory();
  const read = JSON.parse(JSON.stringify(listOf(logging("R__v.sql", "x/V1__a.sql"))));
  const list = [...read, { sql: "INSERT INTO log VALUES ('own')" }];
  migrate(db, list);
  db.exec("PRAGMA query_only = ON");
  equal(migrate(db, list).to, 2);
  deepEqual(log(db), ["x/V1__a.sql", "own", "R__v.sql"]);
  throws(() => migrate(memory(), [...read, ...listOf(logging("R__v.sql", "V2__b.sql"))]), /twice/);
});

Deno.test("it runs for a placeholder's new value, and always with Flyway's timestamp", () => {
  const db = memory();
  const files = {
    ...logging("V1__a.sql"),
    "R__always.sql": "-- ${flyway:timestamp}\nINSERT INTO log VALUES ('always')",
    "R__mail.sql": "INSERT INTO log VALUES ('${mail}')",
  };
  failure(() => migrate(db, listOf(files)), "invalid", /R__mail: the placeholder/);
  for (const mail of ["a", "a", "b"]) {
    migrate(db, listOf(files, { placeholders: { mail } }), { commit: "each" });
  }
  deepEqual(log(db), ["V1__a.sql", "always", "a", "always", "always", "b"]);
});

Deno.test("one that is switched off, or for another database, is left out", () => {
  const db = memory(), leftOut: string[] = [];
  const files = logging("V1__a.sql", "R__off.sql", "R__v.sql", "h2/R__v.sql");
  const list = listOf({ ...files, "R__off.sql.conf": "shouldExecute=false" }, {
    onLeftOut: ({ reason }) => leftOut.push(reason),
  });
  deepEqual(migrate(db, list).repeated, ["R__v"]);
  deepEqual(leftOut, ["it holds a second R__v", "its settings say shouldExecute=false"]);
});

Deno.test("Flyway's callbacks and baselines are refused, each with its own remedy", () => {
  const beside = (file) => () => listOf(logging("V1__a.sql", file));
  failure(beside("afterMigrate.sql"), "invalid", /callback .* R__, .*flyway:timestamp/);
  failure(beside("B1__all.sql"), "invalid", /baseline .* If none is, begin it with V/);
});

Deno.test("the command line shows them as pending, backs up before them, and bundles them", async () => {
  using folder = folderOf(logging("m/V1__a.sql", "m/R__v.sql"));
  const [db, m, backup] = ["app.db", "m", "before.db"].map((name) => folder.file(name));
  match((await cli("migrate", db, m)).out, /version 0 to 1\.\nRan 1 repeatable migration\.$/);
  equal((await cli("status", db, m, "--strict")).code, 0);

  Deno.writeTextFileSync(folder.file("m/R__v.sql"), "SELECT '${mail}'");
  const { exit, pending, repeatables } = await cliJson("status", db, m, "--strict");
  deepEqual([exit, pending, repeatables], [1, 1, ["R__v"]]);
  match((await cli("bundle", m)).err, /R__v: the placeholder/);
  match((await cli("bundle", m, "--no-placeholders")).out, /"name":"R__v"/);
  const report = await cliJson("migrate", db, m, "--no-placeholders", "--backup", backup);
  deepEqual([report.repeated, report.backup], [["R__v"], backup]);
});
