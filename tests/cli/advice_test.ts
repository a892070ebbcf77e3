// What the command adds to a failure: a remedy, or that the folder is for another database.
import assert from "node:assert/strict";
import { assertFails, cli, cliJson } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";
import { assertMentions } from "../support/wording.ts";
import { adviseOn, signOfPostgres } from "./internals.ts";

Deno.test("a module's usual mistakes get their remedies", async () => {
  const remedies = {
    'export default (db) => db.query("SELECT 1");': "receives a DatabaseSync",
    'import "./_helper"; export default () => {};': "needs its extension",
    'import { Row } from "./_helper.js"; export default () => Row;': "`import type`",
  };
  for (const [source, remedy] of Object.entries(remedies)) {
    using folder = folderOf({ "1_a.js": source, "_helper.js": "export {};" });
    assertMentions((await cli("migrate", ":memory:", folder.path)).err, remedy);
  }
});

Deno.test("what other runtimes and servers say gets a remedy too, as one more sentence", () => {
  const failed = "importing it failed:";
  const remedies = {
    "permission denied for schema app": ". Migrate as the database's owner",
    [`${failed} enum is not supported in strip-only mode`]: ". A module is not compiled",
    "should this be a string literal in single-quotes?": " To read double quotes",
    [`${failed} Cannot find module '/app.v2/a' imported from /app/a.js`]: ". A module is not",
    [`${failed} Module not found "C:\\app\\a"`]: ". A module is not compiled",
    [`${failed} Cannot find package 'zod'`]: "",
    "db.other is not a function": "",
  };
  for (const [message, remedy] of Object.entries(remedies)) {
    assert.equal(
      adviseOn(message).slice(0, remedy ? (message + remedy).length : Infinity),
      message + remedy,
    );
  }
});

const each = (form, words) => words.split(",").map((word) => form.replace("%", () => word));
/** Pieces of SQL, by what they tell of its dialect. */
const SIGNS = {
  shows: [
    ...each("a %", "::int,= $$a$$,= $x$a$x$,? 'k',?| array[1],?| '{}',?& array[1],?& '{}',@> b"),
    ...each("create %", "extension,type,schema,function,sequence,domain,policy,materialized"),
    ...each("using %(a)", "gin,gist,btree"),
    ...each("%", "create or replace function,index concurrently,set search_path"),
    ...each("generated % as identity", "always,by default"),
    ...each("default %()", "now,gen_random_uuid"),
    ...each("comment on %", "table,column"),
  ],
  suggests: each(
    "a %",
    "serial,bigserial,jsonb,bytea,timestamptz,with time zone,alter column,add constraint,public.t",
  ),
  sqlite: each("a %", "autoincrement,pragma,without rowid"),
  nothing: each(
    "a %",
    "as identity,myserial,serials,mypragma,pragmas,= ?,'::',/* pragma */,-- serial,\"jsonb\"",
  ),
};

Deno.test("a folder's SQL shows or suggests PostgreSQL, unless some of it is SQLite's", () => {
  using folder = folderOf();
  const signOf = (...texts) =>
    signOfPostgres(folder.path, texts.map((sql, at) => ({ name: `m${at}`, sql })));
  const spaced = (sql) => sql.replaceAll(" ", " /* */\n");
  for (const sql of SIGNS.shows.map(spaced)) {
    assert.deepEqual(signOf("a serial", undefined, sql), { text: "m2 shows", certain: true }, sql);
  }
  for (const sql of SIGNS.suggests.map(spaced)) {
    assert.deepEqual(signOf(sql), { text: "m0 suggests", certain: false }, sql);
  }
  for (const sql of SIGNS.sqlite) assert.equal(signOf("a::int", sql), undefined, sql);
  for (const sql of SIGNS.nothing) {
    assert.deepEqual([signOf(sql), signOf(sql, "a::int").certain], [undefined, true], sql);
  }
});

Deno.test("what a folder's tool has noted counts before its SQL", () => {
  const notes = [
    ["migration_lock.toml", 'provider = "postgresql"', "migration_lock.toml says"],
    ["migration_lock.toml", 'provider="sqlite"', undefined],
    ["migration_lock.toml", 'myprovider = "sqlite"', "a shows"],
    ["meta/_journal.json", '{ "dialect":  "pg" }', "meta/_journal.json says"],
    ["meta/_journal.json", '{ "dialect"  :"notpg" }', undefined],
  ];
  for (const [file, note, text] of notes) {
    using folder = folderOf({ [file]: note });
    assert.equal(signOfPostgres(folder.path, [{ name: "a", sql: "a::int" }])?.text, text);
  }
});

Deno.test("check says that it is for SQLite when a folder for PostgreSQL fails", async () => {
  using folder = folderOf({ "1_a.sql": "DROP TABLE b" });
  const check = ["check", folder.path];
  assert.match((await cli(...check)).err, /^error: Cannot apply .*no such table: b$/);

  folder.write("1_a.sql", "CREATE TABLE a (x jsonb); DROP TABLE b");
  await assertFails(1, check, "table: b", "for PostgreSQL, as 1_a suggests", "check is for SQLite");

  folder.write("1_a.sql", "\nSELECT 1::int");
  await assertFails(1, check, "for PostgreSQL, as 1_a shows", "check is for SQLite", "--dry-run");
  const { index, line } = (await cliJson(...check)).error;
  assert.deepEqual([index, line], [0, 2]);
});
