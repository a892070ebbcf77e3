// Folders in every tool's style, with the other files that gather in them.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { listFolder } from "./internals.ts";
import { readMigrations } from "@evolvebox/core/folder";
import { folderOf } from "../support/files.ts";
import { property } from "../support/property.ts";
import { oneOf, written } from "../support/rows.ts";
import { folderIn, folders, STYLES } from "./folder_styles.ts";
import { assertRefused } from "../support/wording.ts";
import { assertListed, filesOf, INVALID, LOCK, namesOf, refuses, testRows } from "./support.ts";

const UNNUMBERED = ["begins with no number", "Give it a number, or begin its name with _"];
const NOT_SQL = ["is not a .sql", "would be skipped", "a module of the same name"];

testRows("a folder gives its migrations in order", STYLES, (style) => {
  const { migrations, files } = folderIn(style, [2, 9, 10, 27], ["zz", "Äpfel", "a-b"]);
  const locate = [String, pathToFileURL, (it) => pathToFileURL(it).href][STYLES.indexOf(style) % 3];
  using folder = folderOf(files);
  const list = readMigrations(locate(folder.path), { onLeftOut: assert.fail });
  assert.deepEqual(namesOf(list), namesOf(migrations));
  for (const [at, { n }] of migrations.entries()) {
    assert.match(list[at].sql, RegExp(`^[;\\n]*CREATE TABLE t${n} \\(x\\);[;\\n]*$`));
  }

  const withSchema = { ...files, "schema.sql": "CREATE TABLE everything (x)" };
  if (!style.tool || ["Flyway", "node-pg-migrate"].includes(style.tool)) {
    return refuses(withSchema, "schema.sql: ", ...UNNUMBERED);
  }
  const tool = style.tool.replace("golang-migrate", "$& or sqlx");
  assertListed(withSchema, namesOf(migrations), {
    "schema.sql": `number, and ${tool} does not run`,
  });
  refuses({ ...files, "schema.sql": "-- migrate:up" }, "schema.sql: ", ...UNNUMBERED);
});

/** Files that are never looked at. `%` is the name of a migration, and `@` that of none. */
const IGNORED = [
  /(\.|_|#|\x7e)@\.sql/,
  /@\.sql(\x7e|___jb_(tmp|old)___|:Zone\.Identifier)/,
  /@\.sql\.(bak|backup|orig|old|rej|save|sw[op]|tmp|temp)(\.?\d{1,2})?/i,
  /@(\.md|\.js\.map|\.(d|test|spec)\.m?[jt]s|_test\.go)/,
  /%\.(csv|json|toml|tsv|txt|yml|yaml|conf)/,
  /(README\.md|helpers\.ts|seeds\/notes\.txt|meta\/0000_snapshot\.json|notes_down\.txt)/,
  /lib\/node_modules\/tool\/V99__theirs\.sql/,
];

property("notes, backups and data beside the migrations are ignored", 12, [
  folders,
  fc.tuple(...IGNORED.map(written)),
], ({ style, migrations, files }, ignored) => {
  const paths = ignored.map((it) =>
    it.replace("%", migrations[0].name).replace("@", `${style.name(28)}x`)
  );
  assertListed({ ...files, ...filesOf(paths, "DROP x") }, namesOf(migrations));
});

property("a name is not judged by what lies in the middle of it", 12, [
  fc.array(written(/(\x7e|#|\.old|\.md|\.csv|\.sql|\.js|\.up\.sql|_test\.go|\.d\.ts|e\u0301)x/), {
    minLength: 3,
    maxLength: 3,
  }),
], ([a, b, c]) => {
  const names = [`1_${a}`, `2_${b}`, `3_${c}`];
  using folder = folderOf(filesOf([`${names[0]}.sql`, `${names[1]}/up.sql`, `${names[2]}.js`]));
  assert.deepEqual(namesOf(listFolder(folder.path).sources), names.map((it) => it.normalize()));
  for (const name of names) refuses(filesOf([`${name[0]}_a.sql`, `${name}.py`]), ...NOT_SQL);
});

/** A file that would be skipped or misread, with `@` for a new number, and what is said of it. */
const SKIPPED = [
  ...["py", "go", "csv", "sql.txt"].map((extension) => [`@x.${extension}`, ...NOT_SQL]),
  ["@x.mts", "it is a module", "Use loadMigrations"],
  ["@x/setup.sql", "must hold one up.sql or migration.sql", "holds setup.sql"],
  ["@x/up.sql.txt", "must hold one up.sql or migration.sql"],
  ["@x/.keep", "it holds nothing"],
  ["first.UP.sql", ...UNNUMBERED],
];

property("a file that would be skipped is refused by name", 35, [folders, oneOf(...SKIPPED)], (
  { style, files },
  [pattern, ...mentions],
) => {
  const path = pattern.replace("@", style.name(28));
  refuses({ ...files, [path]: "SELECT 1" }, `${path.split("/")[0]}: `, ...mentions);
});

/** The files of a folder, their text, and the tool that they show. */
const TOOLS = [
  ["1_a/migration.sql 2_a/MIGRATION.sql 4_a.ts", "", "Prisma"],
  [`1_a/migration.sql 2_a.sql ${LOCK}`, "", "Prisma"],
  [`1_a.sql ${LOCK}`, ""],
  ["20240101_a/up.sql 2_a/migration.sql", "", "Diesel"],
  ["0000001-a/up.sql", "-- +goose Up"],
  ["v1__a.sql V2__a.sql", "-- +goose Up", "Flyway"],
  ["001.DO.a.sql", "", "Postgrator"],
  ["1_.up.sql 02_a.UP.sql", "-- migrate:up", "golang-migrate or sqlx"],
  ["1700000000000-a.sql 20240101120000000_a.sql", "", "node-pg-migrate"],
  ["1700000000000_a.sql", "-- A title\n--\t+goose  UP", "goose"],
  ["V1__a.sql 2_a.sql", "--migrate:up", "dbmate"],
  ["1_a.1.do.b.sql", "SELECT 1; -- +goose Up"],
  ["1_1700000000000_b.sql", "-- +goose Update"],
  ["1_a.up.sql.b.sql", "-- a migrate:up"],
  ["1-1_a.up.sql", ""],
  ["20240101120000_a.sql 1.do.a.sql", ""],
];

testRows(
  "a folder is a tool's if all its SQL is named or marked so",
  TOOLS,
  ([paths, text, tool]) => {
    using folder = folderOf(filesOf(paths.split(" "), text));
    assert.equal(listFolder(folder.path).tool, tool);
  },
);

Deno.test("a folder that lies above the migrations is refused, and names them", () => {
  const files = filesOf(["docs/notes.md", "docs/3_c.json", "inner/1_a.sql"]);
  refuses({ ...files, [LOCK]: "" }, "holds no migration, but ", "inner does. Name that folder");
  assertListed({ ...files, "1_own.sql": "" }, ["1_own"]);
  assertListed({ ...files, "meta/_journal.json": '{"entries":[]}' }, []);
});

const MEBIBYTE = 2 ** 20;

/** Two large files, a small one that is read before them, and the bytes beyond the limit. */
const SIZES = [
  ["2_b.sql", "3_c/up.sql", "1_a.sql", 0],
  ["2_b.sql", "3_c/up.sql", "1_a.sql", 1],
  ["V1__a.sql", "sub/V2__b.sql", "R__c.sql", 1],
  ["V1__a.sql", "V1__a.sql.conf", "R__c.sql", 1],
];

testRows("the limit of 256 MiB is on all the files together", SIZES, ([a, b, small, excess]) => {
  using folder = folderOf({ ...filesOf([a, b]), [small]: Uint8Array.of(0xff) });
  // These take no room on the disk.
  Deno.truncateSync(folder.file(a), 255 * MEBIBYTE);
  Deno.truncateSync(folder.file(b), MEBIBYTE - 1 + excess);
  const mentions = excess ? ["come to 257 MiB", "limit is 256 MiB"] : [small, "not valid"];
  assertRefused(() => readMigrations(folder.path), INVALID, ...mentions);
});

/** Where the link 1_a.sql leads, the code of the cause, and what is said. */
const LINKS = [["gone", "ENOENT", "it does not exist"], ["1_a.sql", "ELOOP", "symbolic links"]];

testRows("a path that cannot be read is refused with the reason", LINKS, ([to, code, reason]) => {
  using folder = folderOf(filesOf(["file", "other/1_a/up.sql/notes.txt"]));
  Deno.symlinkSync(folder.file(to), folder.file("1_a.sql"));
  const { cause } = assertRefused(() => readMigrations(folder.path), INVALID, "1_a.sql: ", reason);
  assert.equal(cause.code, code);
  const reasons = { none: "does not exist", file: "not a folder", other: "not a regular file" };
  for (const [path, reason] of Object.entries(reasons)) {
    assertRefused(() => readMigrations(folder.file(path)), INVALID, path, reason);
  }
});

Deno.test("arguments are checked, and the index that map passes is not one", () => {
  using folder = folderOf({ _real: "SELECT 1" });
  Deno.symlinkSync(folder.file("_real"), folder.file("1_a.sql"));
  assert.deepEqual([folder.path].flatMap(readMigrations), [{ name: "1_a", sql: "SELECT 1" }]);
  assertRefused(() => readMigrations(""), TypeError, "a path or a file URL");
  const mistakes = [
    [null, "must be an object"],
    [{ values: {} }, "no option values"],
    [{ placeholders: new Map() }, "an object of strings, or false"],
    [{ placeholders: { a: 1 } }, "placeholder a must be a string"],
    [{ onLeftOut: true }, "onLeftOut must be a function"],
  ];
  for (const [options, mention] of mistakes) {
    assertRefused(() => readMigrations(folder.path, options), TypeError, mention);
  }
});
