// What every command makes of a folder: modules, placeholders, and files that are left out.
import { deepEqual, equal, match } from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { cli, cliJson, cliWith, filesIn, PETS } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";
import { columnIn } from "./sqlite_files.ts";

Deno.test("modules run in order among the SQL, in every command", async () => {
  const add = (name: string) =>
    `export default (db) => db.exec("INSERT INTO pet VALUES ('${name}')");`;
  using folder = folderOf({
    "m/1_pets.sql": "CREATE TABLE pet (name TEXT)",
    "m/2_a.ts": `type Unused = never; ${add("ts")}`,
    "m/3_b.sql": "INSERT INTO pet VALUES ('sql')",
    "m/4_c.js": add("js"),
    "m/5_d.mts": add("mts"),
    "m/6_e.mjs": add("mjs"),
  });
  const args = [folder.file("a.db"), folder.file("m")];
  equal((await cliJson("check", args[1])).checked, 6);
  equal((await cliJson("migrate", ...args, "--to", "2_a")).to, 2);
  equal((await cliJson("status", ...args)).pending, 4);
  match((await cli("migrate", ...args)).out, /^\[3\/6\] 3_b\n\[4\/6\] 4_c\n/);
  deepEqual(columnIn(args[0], "SELECT name FROM pet"), ["ts", "sql", "js", "mts", "mjs"]);
});

Deno.test("every command takes a folder's file URL", async () => {
  using folder = folderOf({
    "m #1/1_a.sql": "CREATE TABLE a (x)",
    "m #1/2_b.sql": "-- migrate:up\nCREATE TABLE b (x);\n-- migrate:down\nDROP TABLE b;",
    "m #1/3_c.js": "export default () => {}; export const down = () => {};",
  });
  const db = folder.file("a.db"), url = pathToFileURL(folder.file("m #1")).href;
  match((await cliWith({ DATABASE_URL: db }, "migrate", url)).out, /version 0 to 3/);
  equal((await cliJson("rollback", db, url, "--to", "1")).to, 1);
  match((await cli("bundle", url, "--out", folder.file("list.js"))).out, /^Wrote 3 /);
  match(Deno.readTextFileSync(folder.file("list.js")), /from "\.\/m %231\/3_c\.js"/);
  equal((await cliJson("squash", url, "--to", "2")).path, folder.file("m #1/2_b.sql"));
  equal((await cliJson("new", "d", url)).path, folder.file("m #1/4_d.sql"));
});

Deno.test("a module with no function is refused by name before anything runs", async () => {
  using folder = folderOf({ ...PETS, "m/003_up.ts": "export function up() {}" });
  const { code, err } = await cli("migrate", folder.file("a.db"), folder.file("m"));
  match(err, /003_up\.ts: it has no default export/);
  deepEqual([code, filesIn(folder.path).size], [1, 0]);
});

Deno.test("every command says which files the folder's own tool leaves out", async () => {
  const entries = [{ tag: "0000_a", when: 1 }, { tag: "0002_c", when: 2 }];
  using folder = folderOf({
    "m/meta/_journal.json": JSON.stringify({ dialect: "sqlite", entries }),
    "m/0000_a.sql": "SELECT 1",
    "m/0001_lost.sql": "nonsense",
    "m/0002_c.sql": "SELECT 1",
  });
  const db = folder.file("a.db"), m = folder.file("m");
  const lines = [["migrate", db], ["status", db], ["baseline", "--to=2", db], ["check"], [
    "bundle",
  ]];
  for (const args of lines) {
    match((await cli(...args, m)).err, /^Left out .*0001_lost\.sql: .*does not list it/);
    const { exit, leftOut } = await cliJson(...args, m);
    deepEqual([exit, leftOut.map(({ path }) => path)], [0, [folder.file("m/0001_lost.sql")]]);
  }
});

Deno.test("each --placeholder counts, and --no-placeholders leaves the text", async () => {
  using folder = folderOf({ "m/V1__a.sql": "CREATE TABLE a AS SELECT '${x} ${y}' AS v" });
  const run = (db: string, ...options: string[]) =>
    cli("migrate", folder.file(db), folder.file("m"), ...options);
  match((await run("a.db", "--placeholder", "x=1")).err, /--placeholder y=/);
  await run("a.db", "--placeholder", "x=it's", "--placeholder=y=");
  await run("b.db", "--no-placeholders");
  deepEqual(columnIn(folder.file("a.db"), "SELECT v FROM a"), ["it's "]);
  deepEqual(columnIn(folder.file("b.db"), "SELECT v FROM a"), ["${x} ${y}"]);
});

Deno.test("strings in double quotes need the switch that the error names", async () => {
  using folder = folderOf({
    "m/1_a.sql": 'CREATE TABLE a (x CHECK (x IN ("on", "off"))); INSERT INTO a VALUES ("on")',
    "m/2_b.sql": "CREATE TABLE b (x)",
  });
  const args = [folder.file("a.db"), folder.file("m")];
  for (const line of [["check", args[1]], ["migrate", ...args, "--to", "1"]]) {
    match((await cli(...line)).err, /no such column: "on".* add --double-quoted-strings$/);
    equal((await cli(...line, "--double-quoted-strings")).code, 0);
  }
  equal((await cliJson("status", ...args)).version, 1);
  equal((await cliJson("migrate", ...args, "--backup", folder.file("b.db"))).to, 2);
  deepEqual(columnIn(folder.file("b.db"), "SELECT x FROM a"), ["on"]);
});

Deno.test("a module registers a SQL function for a later run's files", async () => {
  const register = 'export default (db) => db.function("shout", (text) => text.toUpperCase());';
  for (const everyRun of [false, true]) {
    using folder = folderOf({
      "m/1_functions.js": `${register} export const everyRun = ${everyRun};`,
      "m/2_pets.sql": "CREATE TABLE pet AS SELECT shout('rex') AS name",
    });
    const args = ["migrate", folder.file("a.db"), folder.file("m")];
    await cli(...args, "--to", "1");
    const { err } = await cli(...args);
    if (everyRun) deepEqual(columnIn(args[1], "SELECT name FROM pet"), ["REX"]);
    else match(err, /no such function: shout.*export const everyRun = true/);
  }
});
