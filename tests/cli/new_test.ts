import { equal, match } from "node:assert/strict";
import { existsSync } from "node:fs";
import { relative } from "node:path";
import { readMigrations } from "@evolvebox/core/folder";
import { folderOf } from "../migrate/support.ts";
import { cli, cliIn, cliJson, cliWith } from "./support.ts";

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

Deno.test("new makes the folder, and writes the markers that its tool needs", async () => {
  using folder = folderOf({ "goose/1_a.sql": "-- +goose Up", "dbmate/1_a.sql": "-- migrate:up" });
  equal((await cli("new", "pets", folder.file("db/m"))).out, folder.file("db/m/0001_pets.sql"));
  for (const [tool, marker] of [["goose", /goose Down/], ["dbmate", /migrate:down/]] as const) {
    match(Deno.readTextFileSync((await cli("new", "b", folder.file(tool))).out), marker);
  }
});

Deno.test("digits in a name are not taken for the number", async () => {
  using folder = folderOf({ "1_a.sql": "" });
  await cli("new", "2024 cleanup", folder.path);
  await cli("new", "next", folder.path);
  equal(readMigrations(folder.path).map(({ name }) => name).join(), "1_a,2_2024_cleanup,3_next");
});

Deno.test("a name that sounds like a down migration still gives one that runs", async () => {
  using folder = folderOf({ "1_a_up.sql": "", "1_a_down.sql": "" });
  const { path } = await cliJson("new", "rollback", folder.path);
  Deno.writeTextFileSync(path, "SELECT 1;", { append: true });
  const { name, sql } = readMigrations(folder.path)[1];
  equal(name, "2_rollback");
  match(sql, /SELECT 1/);
});

Deno.test("new --ts writes a function, which fails until it is written", async () => {
  using folder = folderOf({ "m/1_a.up.sql": "CREATE TABLE pet (id, name)" });
  const { path } = await cliJson("new", "--ts", "fill", folder.file("m"));
  equal(path, folder.file("m/2_fill.ts"));
  match((await cli("migrate", ":memory:", folder.file("m"))).err, /\(2_fill\): it has no code yet/);

  const written = Deno.readTextFileSync(path).replace("// ", "").replace(/throw .*/, "");
  folder.write("m/2_fill.ts", written);
  equal((await cliIn(folder.path, "migrate", "a.db", "m")).code, 0);
  equal((await cli("new", "b", folder.file("m"))).out, folder.file("m/3_b.up.sql"));
});

Deno.test("new --ts suits PostgreSQL, and a CommonJS project", async () => {
  using folder = folderOf({
    "package.json": '{ "type": "commonjs" }',
    "db/m/1_a.sql": "CREATE TABLE a (id bigserial)",
  });
  const bySql = await cli("new", "b", folder.file("db/m"), "--ts");
  equal(bySql.out, folder.file("db/m/2_b.mts"));
  const byUrl = await cliWith(
    { DATABASE_URL: "postgres://" },
    "new",
    "b",
    folder.file("n"),
    "--ts",
  );
  for (const { out } of [bySql, byUrl]) {
    match(Deno.readTextFileSync(out), /async function \(db: Cl/);
  }
});

Deno.test("a second word does not become a second folder", async () => {
  using folder = folderOf({ "migrations/1_a.sql": "", "src/main.ts": "", "other/1_a.sql": "" });
  for (const word of ["age", "src"]) {
    const { code, err } = await cliIn(folder.path, "new", "add", word);
    match(err, new RegExp(`write "add ${word}" in quotes. For a new folder, write ./${word}`));
    equal(code, 2);
  }
  equal(existsSync(folder.file("age")), false);
  equal((await cliIn(folder.path, "new", "add", "other")).code, 0);
  match((await cliIn(folder.path, "new", "add", "./age")).err, /^Created the folder \.\/age$/m);
});
