import { deepEqual, equal, match, ok, rejects } from "node:assert/strict";
import { relative } from "node:path";
import { pathToFileURL } from "node:url";
import { readMigrations } from "@evolvebox/core/folder";
import { assertFails, cli, cliJson, runCli } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";

Deno.test("new follows the folder's style, and its file comes last", async () => {
  const styles: [string, RegExp][] = [
    ["0009_a.sql", /^0010_add_vet\.sql$/],
    ["99_a.up.sql", /^100_add_vet\.up\.sql$/],
    ["001.do.a.sql", /^002\.do\.add_vet\.sql$/],
    ["001.do.sql", /^002\.do\.add_vet\.sql$/],
    ["V1.2__a.sql", /^V2__add_vet\.sql$/],
    ["01-a/up.sql", /^02-add_vet\/up\.sql$/],
    ["20200101120000_a.sql", /^20(?!200101)\d{12}_add_vet\.sql$/],
    ["20200101_01_a.sql", /^20(?!20)\d{6}_add_vet\.sql$/],
    ["20990101120000_a/migration.sql", /^20990101120001_add_vet\/migration\.sql$/],
    ["2020-01-01-120000_a/up.sql", /^20(?!20)\d\d-\d\d-\d\d-\d{6}_add_vet\/up\.sql$/],
  ];
  for (const [existing, expected] of styles) {
    using folder = folderOf({ [existing]: "" });
    const { path } = await cliJson("new", "add vet", folder.path);
    match(relative(folder.path, path), expected);
    match(readMigrations(folder.path)[1].name, /add_vet$/);
  }
});

Deno.test("new writes the markers that the folder's tool needs, around no SQL", async () => {
  for (
    const markers of [[], ["-- +goose Up", "-- +goose Down"], ["-- migrate:up", "-- migrate:down"]]
  ) {
    using folder = folderOf({ "1_a.sql": markers.join("\n") });
    const text = Deno.readTextFileSync((await cli("new", "b", folder.path)).out);
    deepEqual(text.split("\n").filter((line) => /^(?!-- Write)./.test(line)), markers);
    for (const command of [["migrate", ":memory:"], ["bundle"]]) {
      await assertFails(1, [...command, folder.path], "2_b", "no SQL yet", "delete this comment");
    }
  }
});

Deno.test("new takes a title of letters and digits, and joins its words", async () => {
  using folder = folderOf();
  for (const title of [" 2024 \t e\u0301 ", "名 कि", "a_b-c"]) await cli("new", title, folder.path);
  const names = readMigrations(folder.path).map(({ name }) => name);
  deepEqual(names, ["0001_2024_é", "0002_名_कि", "0003_a_b-c"]);
  for (const title of ["_a", "a.", "../a", "\u0301a"]) {
    await assertFails(2, ["new", title, folder.path], `"${title}": use letters, digits, _ and -`);
  }
});

Deno.test("a name that sounds like a down migration still gives one that runs", async () => {
  using folder = folderOf({ "1_a_up.sql": "", "1_a_down.sql": "" });
  const { path } = await cliJson("new", "rollback", folder.path);
  Deno.writeTextFileSync(path, "SELECT 1;", { append: true });
  const { name, sql } = readMigrations(folder.path)[1];
  equal(name, "2_rollback");
  match(sql, /SELECT 1/);
});

const denied = (name) => () => {
  throw Object.assign(new Error("denied"), { name });
};
const COMMONJS = { "package.json": '{ "type" : "commonjs" }' };
const SERIAL = { "db/m/0000_a.sql": "CREATE TABLE t (id SERIAL)" };
/** What reading DATABASE_URL does, the project's files, and the module's client and extension. */
const MODULES = [
  [() => " jdbc:postgresql:///d", COMMONJS, "pg", "mts"],
  [() => "postgres.db", SERIAL, "node:sqlite", "ts"],
  [() => "", { ...COMMONJS, "db/package.json": "{}" }, "node:sqlite", "ts"],
  [denied("NotCapable"), SERIAL, "pg", "ts"],
];

Deno.test("new --ts writes a module for the right client, which throws until written", async () => {
  for (const [variable, files, client, extension] of MODULES) {
    using folder = folderOf(files);
    const m = folder.file("db/m"),
      path = `${m}/0001_b.${extension}`,
      output = { log() {}, error() {} };
    equal(await runCli(["new", "b", m, "--ts"], output, denied("Other")), 1);
    equal(await runCli(["new", "b", m, "--ts"], output, variable), 0);
    ok(Deno.readTextFileSync(path).includes(`from "${client}"`));
    await rejects(async () => (await import(pathToFileURL(path).href)).default(), /no code yet/);
    await assertFails(1, ["bundle", m], "0001_b", "no code yet");
    match((await cli("new", "c", m)).out, /0002_c\.sql$/);
  }
});

Deno.test("the example in a new module runs", async () => {
  using folder = folderOf({ "1_a.up.sql": "CREATE TABLE pet (id, name)" });
  const { path } = await cliJson("new", "--ts", "fill", folder.path);
  folder.write("2_fill.ts", Deno.readTextFileSync(path).replace("// ", "").replace(/throw .*/, ""));
  equal((await cliJson("migrate", ":memory:", folder.path)).to, 2);
  equal((await cli("new", "b", folder.path)).out, folder.file("3_b.up.sql"));
});
