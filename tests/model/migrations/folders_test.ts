// Folders in every tool's style, with the other files that gather in them.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { loadMigrations, readMigrations } from "../../../src/migrate/folder/mod.ts";
import { journal, listOf } from "../../migrate/folder_support.ts";
import { folderOf } from "../../migrate/support.ts";
import { asyncProperty, property } from "../../support/property.ts";
import { assertMentions, assertWellWorded } from "../../support/wording.ts";
import { folders } from "./folder_styles.ts";
import { assertError, assertRefused } from "./spelling.ts";

const namesOf = (list) => list.map(({ name }) => name);
const refuses = (files, ...mentions) =>
  assertRefused(() => listOf(files), { code: "invalid" }, "Cannot read ", ...mentions);

/** Files that are never looked at. `%` is the name of a migration. */
const IGNORED = [
  ...[".", "_", "#", "~"].map((mark) => `${mark}%.sql`),
  ...["~", "___jb_tmp___", ".bak", ".backup", ".orig", ".OLD", ".rej", ".save", ".swp", ".tmp"]
    .map((ending) => `%.sql${ending}`),
  ...["%.sql.temp", "%.sql.bak.12", "%.sql.orig2", "%.sql:Zone.Identifier"],
  ...["md", "d.ts", "test.js", "spec.mts", "js.map", "csv", "json", "yml", "yaml", "txt", "tsv"]
    .map((ending) => `%.${ending}`),
  ...["README.md", "helpers.ts", "seeds/notes.txt", "meta/0000_snapshot.json"],
  "lib/node_modules/tool/V99__theirs.sql",
];

property("a folder gives its migrations in order, and nothing else", 250, [
  folders,
  fc.subarray(IGNORED, { maxLength: 5 }),
  fc.constantFrom(String, pathToFileURL, (path) => pathToFileURL(path).href),
], ({ style, migrations, files }, ignored, locate) => {
  const strays = ignored.map((path) => [path.replace("%", migrations[0].name), "DROP x"]);
  using folder = folderOf({ ...files, ...Object.fromEntries(strays) });
  const list = readMigrations(locate(folder.path), { onLeftOut: assert.fail });
  assert.deepEqual(namesOf(list), namesOf(migrations));
  for (const [at, { n }] of migrations.entries()) {
    assert.match(list[at].sql, RegExp(`^[;\\n]*CREATE TABLE t${n} \\(x\\);[;\\n]*$`));
  }

  folder.write("schema.sql", "CREATE TABLE everything (x)");
  const leftOut = [];
  const read = () => readMigrations(folder.path, { onLeftOut: (file) => leftOut.push(file) });
  if (!style.tool || ["Flyway", "node-pg-migrate"].includes(style.tool)) {
    return assertRefused(read, { code: "invalid" }, "schema.sql: ", "no number", "with _");
  }
  assert.deepEqual(namesOf(read()), namesOf(migrations));
  assert.deepEqual(leftOut.map(({ path }) => path), [folder.file("schema.sql")]);
  assertMentions(leftOut[0].reason, "no number", style.tool, "does not run it");
});

/** Each gives a file that would be skipped or misread beside a folder, and what is said of it. */
const STRAYS = [
  ({ name }) => [`${name(28)}x.py`, "not a .sql", "module of the same name"],
  ({ name }) => [`${name(28)}x.csv`, "would be skipped"],
  ({ name }) => [`${name(28)}x.down.sql`, "undoes a migration that is not in the folder"],
  ({ name }) => [`${name(28)}x.ts`, "it is a module", "loadMigrations"],
  ({ name }) => [`${name(28)}x/notes.txt`, "one up.sql or migration.sql", "holds notes.txt"],
  () => ["first/up.sql", "begins with no number"],
  () => ["first.up.sql", "Give it a number"],
];

property("a file that would be skipped is refused by name", 120, [
  folders,
  fc.constantFrom(...STRAYS),
], ({ style, files }, stray) => {
  const [path, ...mentions] = stray(style);
  fc.pre(style.tool !== "Prisma" || path !== "first/up.sql");
  refuses({ ...files, [path]: "SELECT 1" }, `${path.split("/")[0]}: `, ...mentions);
});

const word = (...words) => fc.constantFrom(...words);
const [MAKES, UNDOES] = ["CREATE TABLE pet (x)", "SELECT 1"];
const pair = (a, b, mention, sql = [MAKES, UNDOES]) => ({ a, b, mention, sql });
/** Two titles with one number. With a mention they are refused, and without one both run. */
const twins = fc.oneof(
  word(" copy", " - Copy", " 2", " copy 12", "(1)", " (2)", " (conflicted copy 2024)")
    .map((ending) => pair("pets", `pets${ending}`, "named like a copy")),
  word("sqlite", "sqlite3", "pg", "postgres", "postgresql", "psql", "mysql", "mariadb", "mssql")
    .map((database) => pair("pets", `pets_${database}`, "different databases")),
  word("undo", "rollback", "revert", "reverse", "backward", "teardown", "downgrade", "down")
    .chain((it) => word(`${it}_pets`, `${it}_migration_2`, `${it}_this_change_script`))
    .map((title) => pair("pets", title, "looks like a down file")),
  fc.tuple(word("create", "add", "insert", "install", "setup"), word("drop", "remove", "delete"))
    .map(([make, remove]) => pair(`${make}_pets`, `${remove}_pets`, "looks like a down file")),
  word(
    ["CREATE TABLE IF NOT EXISTS s.pet (x)", 'SELECT 1; drop table if exists "pet"'],
    ["CREATE UNIQUE INDEX CONCURRENTLY i ON t (x)", "DROP INDEX s.i"],
    ["ALTER TABLE t ADD COLUMN c", "ALTER TABLE t DROP c"],
    ["SELECT 1; INSERT INTO t VALUES (1)", "DELETE FROM ONLY t"],
  ).map((sql) => pair("a", "b", "ends in .down.sql", sql)),
  word("vets", "pets2", "drop_vets", "undo_stack", "pg_vets", "xcopy", "zundo", "undo_pets.up")
    .map((title) => pair("pets", title)),
  word("DROP TABLE vet", "DROP TABLE pet; CREATE TABLE pet (y)", "DELETE FROM pet")
    .map((sql) => pair("a", "b", undefined, [MAKES, sql])),
);

property("two files with one number run by name, unless one may not be meant to", 200, [
  fc.noBias(twins),
  fc.constantFrom("1_", "0007-", "20240101120000_"),
], ({ a, b, mention, sql }, number) => {
  const paths = [a, b].map((title) => `${number}${title}.sql`);
  const files = Object.fromEntries(paths.map((path, at) => [path, sql[at]]));
  const sorted = paths.toSorted();
  if (mention) return refuses(files, `${sorted.join(" and ")} have the same number`, mention);
  assert.deepEqual(namesOf(listOf(files)), sorted.map((it) => it.replace(/(\.up)?\.sql$/, "")));
  refuses({ [`V1__${a}.sql`]: "", "V1.0__z.sql": "" }, "Flyway gives them no order");
  refuses({ "1_a.sql": "", "1_a.up.sql": "" }, "the same name");
});

property("an ending says down only beside its up file", 60, [
  word("_", "-", " ", "__"),
  word("down", "undo", "ROLLBACK", "revert"),
  word("", "_up", "-up", ".up"),
], (gap, down, up) => {
  const filesOf = (...paths) => Object.fromEntries(paths.map((path) => [`${path}.sql`, ""]));
  const lone = `2_scale${gap}${down}`;
  assert.equal(listOf(filesOf(`1_a${up}`, `1_A${gap}${down}`)).length, 1);
  assert.deepEqual(namesOf(listOf(filesOf("1_a", lone))), ["1_a", lone]);
  refuses(filesOf("1_a", "1_a_down", lone), lone, "named like a down file", ".up.sql");
  refuses(filesOf("1_scale_up", lone), lone, "no up file has its number");
  assert.equal(listOf(filesOf("V1__a", "U1__a")).length, 1);
  assert.equal(listOf(filesOf("1.do.a", "1.undo.a")).length, 1);
});

const order = fc.shuffledSubarray([1, 2, 3, 4, 10], { minLength: 2 });

property("what a tool would not run is left out, with the reason", 40, [order], (numbers) => {
  const check = (files, names, reasons) => {
    using folder = folderOf(files);
    const found = {};
    const onLeftOut = ({ path, reason }) => found[path.slice(folder.path.length + 1)] = reason;
    assert.deepEqual(namesOf(readMigrations(folder.path, { onLeftOut })), names);
    assert.deepEqual(Object.keys(found).sort(), Object.keys(reasons).sort());
    for (const [path, reason] of Object.entries(reasons)) {
      assertMentions(found[path], reason);
      assertWellWorded({ message: found[path] });
    }
  };
  const filesOf = (paths) => Object.fromEntries(paths.map((path) => [path, ""]));
  const tags = numbers.map((n) => `${n}_a`);
  const drizzle = filesOf([...tags, "0_old", "11_new"].map((tag) => `${tag}.sql`));
  check({ ...drizzle, ...journal(...tags) }, [...tags, "11_new"], { "0_old.sql": "does not list" });
  refuses({ ...drizzle, ...journal(...tags, "5_b") }, "_journal.json", "there is no 5_b.sql");
  refuses({ ...drizzle, ...journal(...tags, tags[0]) }, `lists ${tags[0]} twice`);
  refuses({ "meta/_journal.json": "<<<<" }, "not valid JSON", "merge");
  refuses({ "meta/_journal.json": '{"entries":[{}]}' }, '"entries" must be', '"tag"');

  const prisma = tags.map((tag) => `${tag}/migration.sql`);
  const extra = `${tags[0]}/seed.sql`;
  const asText = tags.toSorted(new Intl.Collator("en").compare);
  check(filesOf([...prisma, extra, "0_x.sql", "migration_lock.toml"]), asText, {
    [extra]: "Prisma runs only the migration.sql",
    "0_x.sql": "only folders",
  });
  refuses(filesOf([`${tags[0]}/up.sql`, extra]), "only up.sql is run");
  refuses(filesOf([prisma[0], `${tags[0]}/up.sql`]), "holds migration.sql, up.sql");
  refuses(filesOf(tags.map((tag) => `inner/${tag}.sql`)), "holds no migration", "inner does");

  const versions = numbers.map((n) => `V${n}__a`);
  const flyway = filesOf(versions.map((name, at) => `${"sub/".repeat(at % 3)}${name}.sql`));
  const others = filesOf(["sub/V7__java.java", `twin/${versions[0]}.sql`, "sub/V8__off.sql"]);
  const sorted = numbers.toSorted((a, b) => a - b).map((n) => `V${n}__a`);
  check({ ...flyway, ...others, "sub/V8__off.sql.conf": "shouldExecute = FALSE # no" }, sorted, {
    "sub/V7__java.java": "in a subfolder",
    "sub/V8__off.sql": "shouldExecute=false",
    "twin": `a second V${numbers[0]}`,
  });
  refuses(filesOf(["a", "b"].map((it) => `${it}/${versions[0]}.sql`)), "several of its folders");
  assertRefused(() => readMigrations(import.meta.filename), { code: "invalid" }, "not a folder");
  assertRefused(() => readMigrations(`${import.meta.dirname}/${tags[0]}`), {}, "does not exist");
});

const flags = fc.record(
  { transaction: fc.boolean(), breaking: fc.boolean(), everyRun: fc.boolean() },
  { requiredKeys: [], noNullPrototype: true },
);
const UNFIT = [
  ["export const run = () => {}", "has no default export", "with _"],
  ["export default class {}", "its default export is a class"],
  ['export default "SQL"', "of type string", "export default function"],
  ["export default () => {}; export const breaking = 1", "export breaking must be true or false"],
  ['throw new Error("why")', "importing it failed: why"],
];

asyncProperty("a module is an entry with the flags that it exports", 25, [
  flags,
  word("js", "mjs", "ts", "mts"),
  fc.noBias(fc.constantFrom(...UNFIT)),
], async (flags, extension, [source, ...mentions]) => {
  const exports = Object.entries(flags).map(([name, value]) => `export const ${name} = ${value};`);
  const module = `export default (db) => db + 1; ${exports.join("")}`;
  using folder = folderOf({ "1_a.sql": "", [`2_b.${extension}`]: module, "2_b.go": "" });
  const [, { run, ...rest }] = await loadMigrations(folder.path);
  assert.deepEqual([run(1), rest], [2, { name: "2_b", ...flags }]);
  folder.write("3_c.js", source);
  const error = await loadMigrations(folder.path).catch((error) => error);
  assertError(error, { code: "invalid" }, "3_c.js: ", ...mentions);
});
