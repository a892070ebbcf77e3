// The commands that work on a folder: new, check and bundle, and what all of them say of one.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { readMigrations } from "../../../src/migrate/folder/mod.ts";
import { cli, cliJson, cliWith } from "../../cli/support.ts";
import { logging } from "../../migrate/folder_support.ts";
import { simulate, SIMULATED } from "../../migrate/other_tools.ts";
import { folderOf, pragma } from "../../migrate/support.ts";
import { asyncProperty } from "../../support/property.ts";
import { folders } from "../migrations/folder_styles.ts";
import { assertFails, counted, look, upTo } from "./support.ts";

asyncProperty("new puts an unwritten migration last, in the folder's own style", 80, [
  folders,
  fc.constantFrom("add age", " a ", "Ünï-2", "scale_down"),
], async ({ style, migrations, files }, title) => {
  using folder = folderOf(files);
  const { exit, path } = await cliJson("new", title, folder.path);
  const list = readMigrations(folder.path);
  assert.deepEqual(list.slice(0, -1).map(({ name }) => name), migrations.map(({ name }) => name));
  const { name } = list.at(-1);
  const ending = title === "scale_down" && style.file[0] === "." ? ".up.sql" : style.file;
  assert.deepEqual([exit, path], [0, folder.file(name + ending.toLowerCase())]);

  const [number, last] = [name.slice(0, -title.trim().length), style.name(migrations.at(-1).n)];
  assert.equal(name.slice(number.length), title.trim().replace(" ", "_"));
  assert.equal(number.replace(/.*\d/, ""), last.replace(/.*\d/, ""));
  if (/^V?\d{1,6}\D+$/.test(last)) assert.equal(number, style.name(migrations.at(-1).n + 1));
  const markers = ["goose", "dbmate"].includes(style.tool) ? style.markers : [];
  const text = Deno.readTextFileSync(path);
  assert.deepEqual(text.split("\n").filter((line) => /^(?!-- Write)./.test(line)), markers);
  for (const command of [["migrate", ":memory:"], ["bundle"]]) {
    await assertFails(1, [...command, folder.path], name, "no SQL yet", "delete this comment");
  }
  Deno.writeTextFileSync(path, text.replace(/-- Write.*/, ""));
  assert.ok((await cli("migrate", ":memory:", folder.path)).out.includes(`${name} (no statement)`));
});

asyncProperty("new --ts writes a module for the right client, which throws until written", 12, [
  fc.constantFrom({}, { DATABASE_URL: "jdbc:postgresql:///d" }, { DATABASE_URL: "postgres.db/x" }),
  fc.constantFrom("", "CREATE EXTENSION citext", "CREATE TABLE t (id SERIAL)"),
  fc.constantFrom("commonjs", "module"),
], async (variables, sql, type) => {
  using folder = folderOf({ "package.json": JSON.stringify({ type }, null, 1) });
  const m = folder.file("db/m");
  if (sql) folder.write("db/m/0000_a.sql", sql);
  const path = `${m}/0001_b.${type === "module" ? "ts" : "mts"}`;
  const err = sql ? "" : `Created the folder ${m}`;
  assert.deepEqual(await cliWith(variables, "new", "b", m, "--ts"), { code: 0, out: path, err });
  const client = variables.DATABASE_URL ?? sql ? "pg" : "node:sqlite";
  assert.ok(Deno.readTextFileSync(path).includes(`from "${client}"`));
  const { default: run } = await import(pathToFileURL(path).href);
  await assert.rejects(async () => await run(), /no code yet/);
});

const CHANGES = {
  fine: "ADD COLUMN n%",
  break: "RENAME COLUMN c% TO d%",
  accepted: "DROP COLUMN c% -- evolvebox: breaking",
  warning: "ADD COLUMN n% DEFAULT CURRENT_DATE",
};

asyncProperty("check counts what follows a version, and fails for a break", 30, [
  fc.array(fc.constantFrom(...Object.keys(CHANGES)), { maxLength: 3 }),
  fc.nat(3),
  fc.boolean(),
], async (kinds, stop, strict) => {
  using folder = folderOf({ "0_t.sql": 'CREATE TABLE t (x CHECK (x <> "no"), c1, c2, c3)' });
  for (const [at, kind] of kinds.entries()) {
    folder.write(`${at + 1}_a.sql`, `ALTER TABLE t ${CHANGES[kind].replaceAll("%", at + 1)}`);
  }
  await assertFails(1, ["check", folder.path], "single-quotes? To read", "--double-quoted-strings");
  folder.write("0_t.sql", "CREATE TABLE t (x, c1, c2, c3)");
  const since = stop % (kinds.length + 1);
  const args = ["check", folder.path, "--since", `${since}`, ...strict ? ["--strict"] : []];
  const found = kinds.flatMap((kind, at) =>
    kind !== "fine" && at + 1 >= since ? [[kind, at + 1]] : []
  );
  const [breaks, accepted, warnings] = ["break", "accepted", "warning"]
    .map((wanted) => found.filter(([kind]) => kind === wanted).length);
  const [checked, exit] = [kinds.length + 1 - since, breaks || (strict && warnings) ? 1 : 0];
  const { findings, ...counts } = await cliJson(...args);
  assert.deepEqual(counts, { exit, checked, breaks, accepted, warnings });
  assert.deepEqual(findings.map(({ kind, index }) => [kind, index]), found);
  const lines = (await cli(...args)).out.split("\n");
  if (breaks > 0) assert.match(lines.pop(), /"-- evolvebox: breaking"/);
  assert.deepEqual(lines, [
    ...findings.map(({ kind, name, message }) => `${kind.padEnd(8)}  ${name}: ${message}`),
    `Checked ${counted(checked, "migration")}: ${counted(breaks, "break")}, ${accepted} accepted, ${
      counted(warnings, "warning")
    }.`,
  ]);
});

const POSTGRES_ONLY = [
  ...["1::int", "$$a$$", "a ? 'k'", "a @> b", "a ?| array[1]"].map((it) => `SELECT ${it}`),
  ...["EXTENSION", "TYPE", "SCHEMA", "OR REPLACE FUNCTION", "SEQUENCE", "INDEX CONCURRENTLY"]
    .map((it) => `create ${it} x`),
  ...["CREATE INDEX i ON t USING gin (a)", "SET search_path = a", "COMMENT ON TABLE t IS ''"],
  "CREATE TABLE t (a DEFAULT now())",
];
const POSTGRES_HABITS = ["bigserial", "JSONB", "bytea", "timestamp with time zone"]
  .map((type) => `CREATE TABLE t (a ${type}); ALTER TABLE t SET x`);

asyncProperty("check says so if a folder that fails is for PostgreSQL", 60, [
  fc.noBias(fc.constantFrom(...POSTGRES_ONLY, ...POSTGRES_HABITS)),
], async (sql) => {
  using folder = folderOf({ "1_a.sql": "SELECT '::'", "2_b.sql": `${sql}; fails` });
  const args = ["check", folder.path];
  const [is, sign] = POSTGRES_ONLY.includes(sql) ? ["is", "shows"] : ["may be", "suggests"];
  await assertFails(1, args, `folder ${is} for PostgreSQL, as 2_b ${sign}`, "--dry-run");
  folder.write("3_c.sql", "PRAGMA optimize");
  await assertFails(1, args, "error: Cannot apply migration 2");
  folder.write("migration_lock.toml", 'provider = "postgresql"');
  await assertFails(1, args, "is for PostgreSQL, as migration_lock.toml says");
});

asyncProperty("each command tells of a takeover, and of a file that is left out", 10, [
  fc.noBias(fc.constantFrom(...SIMULATED.filter(({ name }) => /migrate$|Postgrator/.test(name)))),
  fc.integer({ min: 1, max: 2 }),
  fc.constantFrom(undefined, "ours"),
], async (simulated, count, historyTable) => {
  const tool = simulate(simulated, 3);
  using folder = folderOf(logging(...tool.paths.map((path) => `m/${path}`)));
  const [db, m] = [folder.file("a.db"), folder.file("m")];
  look(
    db,
    (db) => db.exec(`PRAGMA synchronous = OFF; ${tool.setUp} ${tool.apply(...upTo(count))}`),
  );
  const own = historyTable ? ["--history-table", historyTable] : [];
  const flags = [db, m, ...own, ...count > 1 ? ["--take-over"] : ["--take-over-from", tool.table]];
  const what = `over ${counted(count, "migration")} from ${simulated.name}`;
  assert.equal((await cliJson("status", db, m)).problem.code, "needs-baseline");
  assert.ok((await cli("status", ...flags)).out.includes(`The next run takes ${what}`));
  assert.match(
    (await cli("migrate", ...flags, "--dry-run")).out,
    RegExp(`Would take ${what}[^]* 0.$`),
  );
  assert.ok((await cli("migrate", ...flags)).out.includes(`Took ${what}`));
  assert.equal(look(db, (db) => pragma(db, "user_version")), historyTable ? 0 : 3);

  using other = folderOf({ "1_a.up.sql": "", "schema.sql": "" });
  for (const command of [["status", ":memory:"], ["migrate", ":memory:"], ["check"], ["bundle"]]) {
    const { out, err } = await cli(...command, other.path, "--json");
    const [{ path, reason }] = JSON.parse(out).leftOut;
    assert.equal(err.split("\n")[0], `Left out ${path}: ${reason}`);
  }
});

asyncProperty("a bundle is the folder's list, wherever it is written", 15, [
  fc.string({ unit: "grapheme" }),
  fc.constantFrom("list.mjs", "a/b/list.mjs", "m #1/../list.mjs"),
], async (text, out) => {
  const sql = `SELECT '</script>\${a}' -- ${text.replace(/[\r\n${}]/g, "")}`;
  using folder = folderOf({ "m #1/V1__a.sql": sql, "m #1/V2__b.mjs": "export default () => 7" });
  const [m, path] = [folder.file("m #1"), folder.file(out)];
  const args = ["bundle", m, "--placeholder", "a=b=c", "--placeholder", "z=", "--out", path];
  await assertFails(1, ["bundle", m], "${a}", "has no value");
  await assertFails(1, args.with(-1, `${m}/V1__a.sql`), "is no bundle");
  assert.equal((await cli(...args)).out, `Wrote 2 migrations to ${path}.`);
  const { names, source } = await cliJson(...args);
  assert.deepEqual([names, Deno.readTextFileSync(path)], [["V1__a", "V2__b"], `${source}\n`]);
  assert.doesNotMatch(source, /[^\n -~]|<\//);
  const { default: [first, second] } = await import(pathToFileURL(path).href);
  assert.deepEqual([first.sql, second.name, second.run()], [
    sql.replace("${a}", "b=c"),
    "V2__b",
    7,
  ]);
  assert.ok((await cli("bundle", m, "--no-placeholders")).out.includes("${a}"));
});
