// Folders in every tool's style, with the other files that gather in them.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { listFolder } from "./internals.ts";
import { readMigrations } from "@evolvebox/core/folder";
import { folderOf } from "../support/files.ts";
import { property } from "../support/property.ts";
import { oneOf, propertyOfRows, written } from "../support/rows.ts";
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

const GOOSE = /(-- A title\n)?--~\+goose~~up/i, DBMATE = /(-- A title\n)?--~migrate:up/i;
const UNMARKED = /(|SELECT 1; -- \+goose Up|-- \+goose Update|-- a migrate:up)/;
/** Names whose number is `#`, the tool of a folder that has no others, and whether markers outweigh it. */
const NAMINGS = [
  [/#_a\/migration\.sql/i, "Prisma"],
  [/(2024010|2024-01-01-12000)#_a\/up\.sql/, "Diesel"],
  [/(0|000000)#-a\/up\.sql/, undefined],
  [/V#__a\.sql/i, "Flyway"],
  [/0{0,2}#\.do\.a\.sql/i, "Postgrator"],
  [/0{0,2}#_(pets)?\.up\.sql/i, "golang-migrate or sqlx"],
  [/(170000000000|2024010112000000)#(_|-)a\.sql/, "node-pg-migrate", true],
  [/#_a(\.1\.do\.b|_1700000000000_b|\.up\.sql\.b)?\.sql/, undefined, true],
  [/(#-1_a\.up|2024010112000#_a)\.sql/, undefined, true],
];
const isFolder = (path) => path.includes("/");

propertyOfRows(
  "a folder is a tool's if all its SQL is named or marked so",
  12,
  NAMINGS,
  ([own]) => [
    fc.tuple(written(own), written(own)),
    fc.option(oneOf(...NAMINGS).chain((row) => written(row[0]).map((path) => [path, ...row])), {
      freq: 2,
    }),
    oneOf([GOOSE, "goose"], [DBMATE, "dbmate"], [UNMARKED])
      .chain(([text, tool]) => written(text).map((text) => [text, tool])),
    oneOf([], [], [LOCK], ["4_a.ts"]),
  ],
  ([own, tool, yields], names, other, [text, marked], beside) => {
    const paths = [...names, ...other?.slice(0, 1) ?? []].map((it, at) => it.replace("#", at + 1));
    using folder = folderOf({ ...filesOf(paths, text), ...filesOf(beside) });
    const isMixed = other && other[1] !== own;
    let expected = isMixed ? marked : yields ? marked ?? tool : tool;
    if (isMixed && paths.every(isFolder)) {
      expected = [tool, other[2]].includes("Diesel") ? "Diesel" : undefined;
    }
    if (beside[0] === LOCK && paths.some((it) => /\/migration/i.test(it))) expected = "Prisma";
    assert.equal(listFolder(folder.path).tool, expected);
  },
);

property("a folder that lies above the migrations is refused, and names them", 25, [
  fc.subarray(["1_a.sql", "2_b/up.sql", "3_c.json", "notes.md", "helper.ts"], { minLength: 1 }),
  oneOf({}, {}, { [LOCK]: "" }, { "1_own.sql": "" }, { "meta/_journal.json": '{"entries":[]}' }),
], (inner, beside) => {
  const files = { ...filesOf(["docs/notes.md", ...inner.map((it) => `inner/${it}`)]), ...beside };
  const hasOwn = "1_own.sql" in beside;
  if (hasOwn || "meta/_journal.json" in beside || !/^[12]/.test(inner[0])) {
    assertListed(files, hasOwn ? ["1_own"] : []);
  } else refuses(files, "holds no migration, but ", "inner does. Name that folder");
});

const MEBIBYTE = 2 ** 20;

property("the limit of 256 MiB is on all the files together, before any is read", 15, [
  oneOf(["1_a.sql", "2_b.sql", "3_c/up.sql"], ["V1__a.sql", "sub/V2__b.sql", "R__c.sql"]),
  fc.integer({ min: 1, max: 200 }),
  oneOf(-1, 0, 1, MEBIBYTE, 1.5 * MEBIBYTE),
], ([first, second, third], share, excess) => {
  const settings = first.startsWith("V") ? { [`${first}.conf`]: "# a" } : {};
  using folder = folderOf({ ...filesOf([first, second, third], Uint8Array.of(0xff)), ...settings });
  const rest = (256 - share) * MEBIBYTE + excess - 1 - (Object.values(settings)[0]?.length ?? 0);
  const isOver = excess > 0;
  // These take no room on the disk. Flyway's repeatable file is read first, so it is the small one.
  const [small, ...large] = third.startsWith("R") ? [third, first, second] : [first, second, third];
  Deno.truncateSync(folder.file(large[0]), share * MEBIBYTE);
  Deno.truncateSync(folder.file(large[1]), rest);
  const total = `come to ${256 + Math.ceil(excess / MEBIBYTE)} MiB`;
  const mentions = isOver ? [total, "limit is 256 MiB", "from a function"] : [small, "not valid"];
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
