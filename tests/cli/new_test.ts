import { equal, match } from "node:assert/strict";
import { relative } from "node:path";
import { readMigrations } from "../../src/migrate/folder/mod.ts";
import { folderOf } from "../migrate/support.ts";
import { cli, cliJson } from "./support.ts";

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
