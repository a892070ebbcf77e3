import { deepEqual, equal } from "node:assert/strict";
import { readMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../src/migrate/mod.ts";
import { column, failure, folderOf, memory } from "../migrate/support.ts";

const UP = "CREATE TABLE pet (name TEXT); INSERT INTO pet VALUES ('Rex');";
const DOWN = "DELETE FROM pet;";

function read(files: Record<string, string>) {
  using folder = folderOf(files);
  return readMigrations(folder.path);
}

function petsAfter(files: Record<string, string>) {
  using db = memory();
  migrate(db, read(files));
  return column(db, "SELECT name FROM pet");
}

Deno.test("a down marker whose meaning is certain is honoured, however it is decorated", () => {
  const pairs = [
    ["-- Up", "-- Down:"],
    ["-- Up", "-- !Downs"],
    ["-- Up", "-- migrate:down"],
    ["-- ==== Up ====", "-- ==== Down ===="],
    ["-- UP MIGRATION:", "--- [down migration] ---\r"],
    ["/* Up */", "/* Down */"],
    ["/*\n * Up\n */", "/*\n * Down\n */"],
    ["-- !Ups", "-- !Downs"],
    ["# --- !Ups", "# --- !Downs"],
    ["-- // Create pets", "-- //@UNDO"],
  ];
  for (const [up, down] of pairs) {
    deepEqual(petsAfter({ "1_a.sql": `${up}\n${UP}\n${down}\n${DOWN}\n` }), ["Rex"], down);
  }
});

Deno.test("a marker of several lines leaves every statement on its line", () => {
  const list = read({ "1_a.sql": `/*\n Up\n*/\nnonsense;\n/* Down */\n${DOWN}` });
  equal(failure(() => migrate(memory(), list), "failed", /syntax error/).line, 4);
});

Deno.test("a comment that may begin a down section is refused, with its line", () => {
  const pairs = [
    ["", "-- Down:"],
    ["", "/* Down */"],
    ["", "-- !Downs"],
    ["", "-- ROLLBACK SCRIPT"],
    ["", "-- 2. Roll back"],
    ["-- Up", "--rollback"],
    ["-- Up", "-- ** Undo **"],
    ["-- Up", "/* revert */"],
    ["-- Up", "SELECT 1; -- Down"],
    ["-- Up: add pets", "-- Down: remove them"],
    ["-- +goose Up", "-- Down"],
    ["-- +goose Up", "-- goose Down"],
    ["SELECT $$it's$$;", "-- undo\nSELECT $$it's$$;"],
    ["SELECT 1 AS [it's];", "-- undo\nSELECT 1 AS [it's];"],
  ];
  for (const [up, down] of pairs) {
    const files = { "1_a.sql": `${up}\n${UP}\n${down}\n${DOWN}\n` };
    failure(() => read(files), "invalid", /1_a\.sql, line 3: .*migrate:down.*reword/);
  }
});

Deno.test("prose, data and a marker with nothing after it are left alone", () => {
  const texts = [
    `-- down from 5 columns\n${UP}`,
    `-- Rollback: DROP TABLE pet;\n-- undo the last change\n${UP}`,
    `CREATE TABLE vote (\n  a, -- up\n  b, -- down\n  /* undo */\n  c\n);\n${UP}`,
    `SELECT '\n-- Down:\n/* undo */\n';\n${UP}`,
    `/*\n-- Down:\n${DOWN}\n*/\n${UP}`,
    `${UP}\n-- Rollback\n-- ${DOWN}\n`,
    `-- migrate:up\n${UP}\n-- undo\n-- migrate:down\n-- revert\n${DOWN}`,
  ];
  for (const text of texts) deepEqual(petsAfter({ "1_a.sql": text }), ["Rex"], text);
  const body = "DO $$ BEGIN\n-- rollback\nRAISE 'no'; END $$;";
  equal(read({ "1_a.sql": body })[0].sql, body);
});

Deno.test("a file named as the down of another never runs", () => {
  const pairs = [
    ["1_a_up.sql", "1_a_down.sql"],
    ["1-a-up.sql", "1-a-DOWN.sql"],
    ["1_up.sql", "1_down.sql"],
    ["1_a.sql", "1_a_rollback.sql"],
    ["1_a.up.sql", "1_a.undo.sql"],
  ];
  for (const [up, down] of pairs) deepEqual(petsAfter({ [up]: UP, [down]: DOWN }), ["Rex"], down);
});

Deno.test("a file that may be a down file is refused, with advice that does not run it", () => {
  const refused = (names: string[], message: RegExp) =>
    failure(() => read(Object.fromEntries(names.map((name) => [name, ""]))), "invalid", message);
  refused(["1_a_up.sql", "2_a_down.sql"], /2_a_down\.sql: it is named like a down file/);
  refused(["1_a_up.sql", "1_a_down.sql", "2_b_down.sql"], /2_b_down\.sql: it is named like/);
  refused(["1_a.sql", "2_a.rollback.sql"], /it undoes a migration that is not in the folder/);
  refused(["1_create.sql", "1_drop.sql"], /If one undoes the other.*\.down\.sql/);
  equal(read({ "1_scale_up.sql": "", "2_scale_down.up.sql": "" })[1].name, "2_scale_down");
});

Deno.test("a decorated up inside a down section does not run the rest of it", () => {
  const files = { "1_a.sql": `-- Up\n${UP}\n-- Down\n/* up... */\n${DOWN}` };
  failure(() => read(files), "invalid", /line 4: this comment may end the down section/);
});
