// The command check, with --base.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { assertFails, cli, cliJson } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";

const BASE = {
  "1_a.sql": "CREATE TABLE a (x)",
  "3_b.sql": "DROP TABLE a",
  "5_c.js": "export default () => {}",
};
const OVERTAKING = { "2_new.sql": "CREATE TABLE n (x)" };
const SQUASH = "3_b";

/** Changes to the base, flags, and what is found. `null` deletes a file, and `late` follows a squash. */
const CASES = [
  [{ "1_a.sql": "-- migrate:up\nCREATE TABLE a(x);\n-- migrate:down\nDROP TABLE a" }, [], []],
  [{ "6_d.sql": "CREATE TABLE d (x)", "7_e.sql": "DROP TABLE d" }, [], ["break 7_e"]],
  [{}, ["--since", "0"], ["break 3_b"]],
  [{ "1_a.sql": "CREATE TABLE a (y)" }, ["--out-of-order"], ["edited 1_a"]],
  [{ "1_a.sql": "-- evolvebox: replaces b716e20ef7b7\nCREATE TABLE a (y)" }, [], []],
  [{ "5_c.js": "export default () => 1" }, [], ["warning 5_c"]],
  [{ "3_b.sql": null }, [], ["removed 3_b"]],
  [{ "3_b.sql": null }, ["--out-of-order"], ["warning 3_b"]],
  [{ "3_b.sql": null, "6_b.sql": "DROP TABLE a" }, ["--out-of-order"], [
    "removed 3_b",
    "break 6_b",
  ]],
  [OVERTAKING, [], ["overtaken 2_new"]],
  [OVERTAKING, ["--out-of-order"], []],
  [{ "6_d.sql": "CREATE EXTENSION citext", ...OVERTAKING }, ["--postgres"], ["overtaken 2_new"]],
  [{ "6_d.sql": "TRUNCATE t" }, ["--postgres"], []],
  [{ SQUASH }, [], []],
  [{ "1_a.sql": "CREATE TABLE a (y)", SQUASH }, [], ["edited 1_a"]],
  [{ ...OVERTAKING, SQUASH }, ["--out-of-order"], ["squashed 2_new"]],
  [{ SQUASH, late: OVERTAKING }, ["--out-of-order"], ["overtaken 2_new"]],
];

Deno.test("check --base finds what a database at that commit would refuse", async () => {
  using repository = folderOf({ "README": "", "other/1_a.sql": "" });
  const git = (...args) => execFileSync("git", args, { cwd: repository.path, encoding: "utf8" });
  const m = repository.file("db/m");
  const write = (files) => {
    for (const [name, text] of Object.entries(files)) {
      if (text === null) Deno.removeSync(`${m}/${name}`);
      else repository.write(`db/m/${name}`, text);
    }
  };
  write(BASE);
  git("init", "-q");
  git("add", "db");
  git("-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "base");

  for (const [{ SQUASH: to, late = {}, ...changes }, flags, expected] of CASES) {
    Deno.removeSync(m, { recursive: true });
    write(BASE);
    write(changes);
    if (to) await cli("squash", m, "--to", to);
    write(late);
    const { exit, findings, compared } = await cliJson("check", m, "--base", "HEAD", ...flags);
    assert.deepEqual(findings.map(({ kind, name }) => `${kind} ${name}`), expected);
    assert.deepEqual([exit, compared], [Number(expected.some((it) => !/^warn/.test(it))), 3]);
  }
  // Production has dropped that table by the time that this runs.
  Deno.removeSync(m, { recursive: true });
  write({ ...BASE, "2_new.sql": "ALTER TABLE a ADD y" });
  await assertFails(1, ["check", m, "--base", "HEAD", "--out-of-order"], "no such table: a");
  assert.equal(git("diff", "--cached", "--name-only"), "");
  const { out } = await cli(
    "check",
    pathToFileURL(repository.file("other")).href,
    "--base",
    "HEAD",
  );
  assert.match(out, /Compared with 0 migrations in HEAD: 0 conflicts/);
  await assertFails(1, ["check", m, "--base=--help"], "no such commit", "Fetch it");
  await assertFails(2, ["check", m, "--out-of-order"], "without --base");
});

/** A folder whose one migration is committed. */
function released(sql) {
  const folder = folderOf({ "1_a.sql": sql });
  const git = (...args) => execFileSync("git", args, { cwd: folder.path });
  git("init", "-q");
  git("add", ".");
  git("-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "base");
  return folder;
}

const ONLY_POSTGRES = [
  "ALTER TABLE a ALTER COLUMN x TYPE text",
  "ALTER TABLE a ADD CONSTRAINT one UNIQUE (x)",
  "ALTER TABLE a ADD y DEFAULT now()",
  "UPDATE a SET x = x::int",
];

Deno.test("check --base runs a new migration that has PostgreSQL's SQL by mistake", async () => {
  for (const base of ["CREATE TABLE a (x)", "CREATE TABLE a (x jsonb)"]) {
    using folder = released(base);
    for (const sql of ONLY_POSTGRES) {
      folder.write("2_b.sql", sql);
      await assertFails(1, ["check", folder.path, "--base", "HEAD"], "(2_b)", "add --postgres");
    }
  }
});

Deno.test("check --base only compares where the base shows that it is for PostgreSQL", async () => {
  using folder = released("CREATE EXTENSION citext");
  folder.write("2_b.sql", ONLY_POSTGRES[0]);
  const check = ["check", folder.path, "--base", "HEAD"];
  assert.deepEqual(await cli(...check), {
    code: 0,
    out: "Compared with 1 migration in HEAD: 0 conflicts.",
    err: "The folder is for PostgreSQL, as 1_a shows, so it is not run on SQLite",
  });
  folder.write("0_early.sql", "");
  assert.equal((await cliJson(...check)).findings[0].kind, "overtaken");
});
