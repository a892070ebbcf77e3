// The commands that work on a folder: new, check and bundle, and what all of them say of one.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { runCli } from "../../src/cli/run.ts";
import { readMigrations } from "@evolvebox/core/folder";
import { cli, cliJson } from "./support.ts";
import { logging } from "../folder/folder_support.ts";
import { simulate, SIMULATED } from "../takeover/other_tools.ts";
import { folderOf, pragma } from "../migrate/support.ts";
import { asyncProperty } from "../support/property.ts";
import { assertMentions } from "../support/wording.ts";
import { folders } from "../folder/folder_styles.ts";
import { assertFails, counted, look, oneOf, upTo } from "./command_line_support.ts";

asyncProperty("new puts an unwritten migration last, in the folder's own style", 40, [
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

asyncProperty("new takes a title of letters and digits, and joins its words", 30, [
  fc.array(oneOf("a", "É", "7", "名", "e\u0301", "कि", "a_b", "a-b"), {
    minLength: 1,
    maxLength: 3,
  }),
  oneOf(" ", " \t "),
  oneOf("_%", "%.", "%/a", "\u0301%"),
], async (words, space, mistake) => {
  using folder = folderOf();
  const { path } = await cliJson("new", space + words.join(space) + space, folder.path);
  assert.equal(path, folder.file(`0001_${words.join("_").normalize()}.sql`));
  const title = mistake.replace("%", words[0]);
  await assertFails(2, ["new", title, folder.path], `"${title}": use letters, digits, _ and -`);
});

const denied = (name) => () => {
  throw Object.assign(new Error("denied"), { name });
};
/** What reading DATABASE_URL does, and whether that shows a server. */
const URLS = [
  [() => " jdbc:postgresql:///d", true],
  [() => "postgres.db", false],
  [() => ""],
  [denied("NotCapable")],
];
/** Manifests, and whether Node takes a `.ts` file under them for CommonJS. */
const PACKAGES = [
  [{ "package.json": '{"type":"commonjs"}' }, true],
  [{ "db/package.json": '{ "type"  :  "commonjs" }' }, true],
  [{ "package.json": '{"type":"commonjs"}', "db/package.json": "{}" }, false],
  [{}, false],
];

asyncProperty("new --ts writes a module for the right client, which throws until written", 30, [
  oneOf(...URLS),
  oneOf("", "CREATE TABLE t (id)", "CREATE TABLE t (id SERIAL)"),
  oneOf(...PACKAGES),
], async ([variable, isServer], sql, [manifests, isCommonJs]) => {
  using folder = folderOf(manifests);
  const m = folder.file("db/scripts");
  if (sql) folder.write("db/scripts/0000_a.sql", sql);
  const path = `${m}/0001_b.${isCommonJs ? "mts" : "ts"}`;
  async function run(variable) {
    const lines = [];
    const print = (line) => lines.push(line);
    return [
      await runCli(["new", "b", m, "--ts"], { log: print, error: print }, variable),
      ...lines,
    ];
  }
  assert.deepEqual(await run(denied("Other")), [1, "error: denied"]);
  assert.deepEqual(await run(variable), [0, ...sql ? [] : [`Created the folder ${m}`], path]);
  const client = isServer ?? sql.includes("SERIAL") ? "pg" : "node:sqlite";
  assert.ok(Deno.readTextFileSync(path).includes(`from "${client}"`));
  const { default: migration } = await import(pathToFileURL(path).href);
  await assert.rejects(async () => await migration(), /no code yet/);
  const { error } = await cliJson("bundle", m);
  assert.deepEqual([error.code, error.index], ["invalid", sql ? 1 : 0]);
  assertMentions(error.message, "0001_b", "no code yet");
  assert.match((await cli("new", "c", m)).out, /0002_c\.sql$/);
});

const CHANGES = {
  fine: "ADD COLUMN n%",
  break: "RENAME COLUMN c% TO d%",
  accepted: "DROP COLUMN c% -- evolvebox: breaking",
  warning: "ADD COLUMN n% DEFAULT CURRENT_DATE",
};

asyncProperty("check counts what follows a version, and fails for a break", 20, [
  fc.noBias(fc.array(oneOf(...Object.keys(CHANGES)), { minLength: 1, maxLength: 3 })),
  oneOf(0, 0, 1, 2, 3),
  fc.boolean(),
], async (kinds, stop, strict) => {
  using folder = folderOf({ "0_t.sql": 'CREATE TABLE t (x CHECK (x <> "no"), c1, c2, c3)' });
  for (const [at, kind] of kinds.entries()) {
    folder.write(`${at + 1}_a.sql`, `ALTER TABLE t ${CHANGES[kind].replaceAll("%", at + 1)}`);
  }
  await assertFails(1, ["check", folder.path], "single-quotes? To read", "--double-quoted-strings");
  const lenient = await cliJson("check", folder.path, "--double-quoted-strings");
  assert.equal(lenient.checked, kinds.length + 1);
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

asyncProperty("check and migrate say so if a folder that fails is for PostgreSQL", 4, [
  oneOf("SELECT 1::int", "CREATE EXTENSION citext"),
  fc.stringMatching(/^1_[a-z]+$/),
], async (sql, name) => {
  using folder = folderOf({ [`${name}.sql`]: sql });
  for (const command of [["check"], ["migrate", ":memory:"]]) {
    await assertFails(1, [...command, folder.path], `is for PostgreSQL, as ${name} shows`);
  }
});

asyncProperty("each command tells of a takeover, and of a file that is left out", 6, [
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
  const baseline = (...more) => cli("baseline", db, m, ...own, ...more);
  assert.equal((await cliJson("status", db, m)).problem.code, "needs-baseline");
  assert.ok((await cli("status", ...flags)).out.includes(`The next run takes ${what}`));
  assert.match(
    (await cli("migrate", ...flags, "--dry-run")).out,
    RegExp(`Would take ${what}[^]* 0.$`),
  );
  assertMentions((await baseline("--to", "3")).err, "--force");
  assertMentions((await baseline("--to", "3", "--force")).out, "Recorded version 3, up to ");
  assert.deepEqual(JSON.parse((await baseline("--undo", "--json")).out), { from: 3, to: 0 });
  assertMentions(
    (await baseline()).out,
    `Recorded version ${count}, up to `,
    `${count}`,
    "Nothing",
  );
  await baseline("--undo");
  // A takeover alone is worth a backup.
  const stop = ["--to", `${count}`, "--backup", folder.file("b.db")];
  assertMentions((await cli("migrate", ...flags, ...stop)).out, "Backed up", `Took ${what}`);
  await cli("migrate", ...flags);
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
  oneOf(["list.mjs", "./m %231%3F%25/"], ["a/b/list.mjs", "../../m %231%3F%25/"]),
  fc.boolean(),
], async (text, [out, specifier], isThere) => {
  const sql = `SELECT '</script><!--\${a}' < 1 -- ${text.replace(/[\r\n${}]/g, "")}`;
  using folder = folderOf({
    "m #1?%/V1__a.sql": sql,
    "m #1?%/V2__b.mjs": "export default () => 7",
    "m #1?%/V3__c.mjs": "export default () => 8",
    "m #1?%/R__view.sql": "SELECT '${z}'",
    ...isThere && { [out]: "" },
  });
  const [m, path] = [folder.file("m #1?%"), folder.file(out)];
  const args = ["bundle", m, "--placeholder", "a=b=c", "--placeholder", "z=", "--out", path];
  await assertFails(1, ["bundle", m], "${a}", "has no value");
  await assertFails(1, args.slice(0, 4), "R__view", "${z}", "has no value");
  await assertFails(1, args.with(-1, `${m}/V1__a.sql`), "is no bundle");
  assert.equal((await cli(...args)).out, `Wrote 3 migrations to ${path}.`);
  const { names, source } = await cliJson(...args);
  assert.deepEqual(names, ["V1__a", "V2__b", "V3__c"]);
  assert.equal(Deno.readTextFileSync(path), `${source}\n`);
  assertMentions(source, '"evolvebox bundle"', `from "${specifier}V2__b.mjs"`, "' < 1");
  assert.doesNotMatch(source, /[^\n -~]|<[/!]/);
  const { default: [first, ...others] } = await import(pathToFileURL(path).href);
  assert.equal(first.sql, sql.replace("${a}", "b=c"));
  assert.deepEqual(others.map(({ name, run }) => [name, run()]), [["V2__b", 7], ["V3__c", 8]]);
  assert.ok((await cli("bundle", m, "--no-placeholders")).out.includes("${a}"));
});
