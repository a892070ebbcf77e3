// Flyway's placeholders, and the files of settings that it and Diesel keep beside a migration.
import assert from "node:assert/strict";
import fc from "fast-check";
import { readMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../mod.ts";
import { fillPlaceholders } from "./internals.ts";
import { listOf } from "./folder_support.ts";
import { column, memory } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { property } from "../support/property.ts";
import { oneOf, propertyOfRows, written } from "../support/rows.ts";
import { assertMentions, assertRefused } from "../support/wording.ts";
import { INVALID, testRows } from "./support.ts";

const HARMLESS = ["a", " ", "é", "1-2", "1/2", "a$&b"];
const textOf = (...pieces) => fc.string({ unit: oneOf(...HARMLESS, ...pieces), maxLength: 3 });
const anyText = textOf("'", '"', "`", ";", "--", "/*", "\\", "]", "${name}");
const name = written(/name/i);

property("in a string or a quoted name, any value stays text", 40, [anyText, name, name], (
  value,
  key,
  used,
) => {
  using db = memory();
  const fill = (sql) => fillPlaceholders(sql.replaceAll("%", `\${${used}}`), { [key]: value }).sql;
  for (const quote of ['"', "`"]) {
    const row = db.prepare(fill(`SELECT '<%|%>' AS ${quote}<%>${quote} -- \${unset}`)).get();
    assert.deepEqual({ ...row }, { [`<${value}>`]: `<${value}|${value}>` });
  }
  const [, escaped] = /^SELECT E'((?:[^'\\]|''|\\\\)*)'$/.exec(fill("SELECT E'%'"));
  assert.equal(escaped.replace(/(['\\])\1/g, "$1"), value);
});

/** SQL with `%` for a placeholder, a value, and what comes of it. Nothing means that it is refused. */
const PLACES = [
  ["SELECT %", "max('a;', \"--\")", "SELECT max('a;', \"--\")"],
  ["SELECT a_%_b, 1.%", "2", "SELECT a_2_b, 1.2"],
  ["10-% AND keep", "-5", "10- -5 AND keep"],
  ["%-1, %*2", "1/", "1/ -1, 1/ *2"],
  ["1-%-1", "", "1- -1"],
  ["1 %%1", "-", "1 - -1"],
  ["'a'%, E%, %'c'", "'b'", "'a' 'b', E 'b', 'b' 'c'"],
  ["E'\\\\%'", "'", "E'\\\\'''"],
  ["DO $$ a-% $$", "a$ b", "DO $$ a-a$ b $$"],
  ["E'\\%'", "'"],
  ["DO $$ 10-% $$", "-5"],
  ["DO $$ %* $$", "/"],
  ["SELECT [%]", "]"],
  ...["'", '"', ";", "--", "/**/", "[", " $$ ", " E'\\' "].map((value) => ["SELECT /**/%", value]),
  ...["'", '"', "\\", ";", "]", "--", "/*", "a$$a", "a$b$a", "$ ", " $"].map((
    it,
  ) => ["$$ % $$", it]),
];

testRows("elsewhere, a value never joins the text around it", PLACES, ([frame, name, filled]) => {
  const template = `\n${frame.replaceAll("%", "${name}")}`;
  const { sql, refusal } = fillPlaceholders(template, { name });
  assert.equal(sql, filled ? `\n${filled}` : template);
  if (filled) assert.equal(refusal, undefined);
  else assertMentions(refusal, "${name} on line 2 could end the string", "put a space");
});

function logOf(list) {
  using db = memory("CREATE TABLE log (x)");
  migrate(db, list);
  return column(db, "SELECT x FROM log");
}
const logs = (text) => `INSERT INTO log VALUES ('${text}')`;
const FILLED = ["V2__a.sql", "v2.sql", "sub/V2__a.sql", "R__a.sql"];

testRows(
  "only Flyway's files have placeholders, and their values are no part of the checksum",
  [...FILLED, "2_V1.sql", "2_R__a.sql", "V2__a/up.sql"],
  (path) => {
    const [value, used] = ["'); $& ${name} --", "Name"];
    const placeholder = `\${${used}}`;
    const read = (placeholders) =>
      listOf({ "V1__a.sql": "", [path]: `\n${logs(placeholder)}` }, { placeholders });
    assert.deepEqual(logOf(read(false)), [placeholder]);
    if (!FILLED.includes(path)) return assert.deepEqual(logOf(read()), [placeholder]);
    const remedies = [`--placeholder ${used}=`, "false", "--no-placeholders"];
    assertRefused(() => logOf(read()), INVALID, "on line 2 has no value", ...remedies);

    using db = memory("CREATE TABLE log (x)");
    for (const name of [value, `${value}2`]) migrate(db, read({ name }));
    const repeated = path.startsWith("R") ? [`${value}2`] : [];
    assert.deepEqual(column(db, "SELECT x FROM log"), [value, ...repeated]);
  },
);

/** A migration, its settings, a key there, and whether a list shows that key to be false. */
const SETTINGS = [
  ["V2__a.sql", "V2__a.sql.conf", "executeInTransaction", ([, it]) => it.transaction === false],
  ["a/V2__a.sql", "a/V2__a.sql.conf", "shouldExecute", (list) => list.length === 1],
  ["V2__a.sql", "V2__a.sql.conf", "placeholderReplacement", ([, it]) => it.sql === "${a}"],
  ["2_a/up.sql", "2_a/metadata.toml", "run_in_transaction", ([, it]) => it.transaction === false],
];

const BLANK = "( |\\t|\u00a0){0,2}";
const quoted = (word) => written(RegExp(`(${word}|"${word}"|'${word}')`, "i"));
const listWith = ([path, settings], text) =>
  listOf({ "V1__a.sql": "", [path]: "${a}", [settings]: text }, { placeholders: { a: "1" } });

propertyOfRows("a setting counts however it is spelled", 14, SETTINGS, ([, , key]) => [
  written(RegExp(`(# a remark\\n|other = 1(\\r|\\n|\\r\\n)){0,2}${BLANK}`)),
  oneOf("", "", "", "", "# ", "my_", "my."),
  written(RegExp(`${key}${BLANK}(=|:| )${BLANK}`, "i")),
  oneOf("false", "false", "true").chain(quoted),
  written(RegExp(`${BLANK}(#( why)?)?(\\nlast=false)?`)),
], (row, above, prefix, key, value, below) => {
  const list = listWith(row, above + prefix + key + value + below);
  assert.equal(row[3](list), !prefix && /false/i.test(value));
  assert.equal(list.at(-1).origin?.refusal, undefined);
});

const NEITHER = ["", "no", "${a}==true", "'true'==b", "''false", "tr'ue'", `"false'`]
  .flatMap((value, at) => [[SETTINGS[1], value], [SETTINGS[[0, 2, 3][at % 3]], value]]);

testRows("one that is neither true nor false stops its migration", NEITHER, ([row, value]) => {
  const [, , key] = row, list = listWith(row, `${key}=${value}`);
  const fault = JSON.stringify(value);
  const mentions = [list[1].name, `its setting ${key} is ${fault}`, "Make it true or false"];
  assertRefused(() => logOf(list), INVALID, ...mentions);
  using db = memory("PRAGMA user_version = 2");
  assert.deepEqual(migrate(db, list).applied, []);
});

Deno.test("settings that are a dangling link are refused, since they may switch a file off", () => {
  const pairs = { "V1__a.sql": "V1__a.sql.conf", "1_a/up.sql": "1_a/metadata.toml" };
  for (const [file, settings] of Object.entries(pairs)) {
    using folder = folderOf({ [file]: "" });
    Deno.symlinkSync("gone", folder.file(settings));
    assertRefused(() => readMigrations(folder.path), INVALID, settings, "does not exist");
  }
  using folder = folderOf({ [`V1__${"a".repeat(247)}.sql`]: "" });
  assert.equal(readMigrations(folder.path).length, 1);
});
