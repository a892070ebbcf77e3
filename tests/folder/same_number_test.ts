// Two files with one number: both run, unless one is a down file or may not be meant to run.
import assert from "node:assert/strict";
import fc from "fast-check";
import { listFolder } from "./internals.ts";
import { folderOf } from "../support/files.ts";
import { property } from "../support/property.ts";
import { oneOf, written } from "../support/rows.ts";
import { assertListed, filesOf, refuses, testRows } from "./support.ts";

const COPY = ["named like a copy", "Remove it"];
const VARIANT = ["different databases", "a folder of its own"];
const DOWN = ["looks like a down file", "ends in .down.sql", "in .up.sql"];

/** Both files are listed, or else they are refused together with these mentions. */
function checkPair(files, mentions) {
  const items = Object.keys(files).map((path) => path.split("/")[0]).sort();
  if (mentions) return refuses(files, `${items.join(" and ")} have the same number`, ...mentions);
  using folder = folderOf(files);
  assert.deepEqual(listFolder(folder.path).sources.map(({ item }) => item), items);
}

const UNDOES = "down|downgrade|undo|rollback|revert|reverse|backward|backwards|teardown";
const FILLER = "migration|script|sql|change|changes|it|this|2|10";
const REMOVES = "drop|remove|delete|uninstall";
const MAKES = "up|upgrade|do|apply|forward|forwards|create|add|insert|install|setup";
const DATABASES = "sqlite|sqlite3|postgres|postgresql|pg|psql|mysql|mariadb|mssql|oracle|" +
  "cockroach|cockroachdb";
const COPIES = " copy| - Copy| 2| 12| copy 3|(1)| (12)";

/** Two titles, the words that may stand for `%` in them, and why the pair is then refused. */
const TITLES = [
  ["pets", "pets%", COPIES, COPY],
  ["pets", "pets_%", DATABASES, VARIANT],
  ["pets_mysql_2", "pets-%-2", "sqlite|PG", VARIANT],
  ["pets_2", "%_all_pets", UNDOES, DOWN],
  ["pets", "undo_%", FILLER, DOWN],
  ["%_pets", "drop_pets", MAKES, DOWN],
  ["pets", "%_pets", REMOVES, DOWN],
];

const WORDS = TITLES.flatMap(([a, b, words, why]) => words.split("|").map((it) => [a, b, it, why]))
  .concat([" (conflict)", " (Al's copy 2024)"].map((remark) => ["pets", "pets%", remark, COPY]));

testRows("a name like a copy, a variant or an undoing is refused", WORDS, ([a, b, word, why]) => {
  const pairWith = (word) => filesOf([a, b].map((it) => `01-${it.replace("%", word)}.sql`));
  checkPair(pairWith(word), why);
  checkPair(pairWith(word.length % 2 ? `${word}k` : word.replace(/^|$/g, "k")));
});

/** Titles that have such a word, and are plainly about something else. */
const UNRELATED = [
  ["pets", "vets,pets2,drop_vets,undo_stack,undo_2_stack,pg_vets,pets_pg_stats,add_pets,_"],
  ["pets", "vets copy,pets_ 2,undo_pets.up,drop_pets.up,kundo_pets,kdrop_pets,pets_kpg"],
  ["add_pets", "create_pets,pets"],
  ["a_b", "a-b,drop_ab,ab_pg"],
].flatMap(([title, others]) => others.split(",").map((other) => [title, other]));

testRows("two migrations from two branches both run", UNRELATED, (titles) => {
  checkPair(filesOf(titles.map((title) => `1_${title}.sql`)));
});

Deno.test("one name twice, or one version of Flyway's, is refused", () => {
  for (const ending of [".up.sql", ".SQL", "/up.sql", ".ts", "..sql"]) {
    checkPair(filesOf(["1_a.sql", `1_a${ending}`]), ["the same name. Remove one"]);
  }
  checkPair(filesOf(["V1__a.sql", "V1.0_0__b.sql"]), ["Flyway gives them no order"]);
  const apart = filesOf(["a", "a 0 b", "a 1 b", "a 2"].map((title) => `1_${title}.sql`));
  refuses(apart, "1_a 2.sql and 1_a.sql", ...COPY);
});

const KINDS = ["TABLE", "INDEX", "VIEW", "TRIGGER", "TYPE", "FUNCTION", "SEQUENCE", "SCHEMA"];
/** A statement that makes the thing `%`, and one that takes it away. */
const CHANGES = [
  ...KINDS.map((kind) => [
    RegExp(`CREATE (TEMP )?${kind} (CONCURRENTLY )?(IF NOT EXISTS )?%`),
    RegExp(`DROP ${kind} (IF EXISTS )?%`),
  ]),
  [/ALTER TABLE t ADD (COLUMN |CONSTRAINT )?%/, /ALTER TABLE t DROP (COLUMN |CONSTRAINT )?%/],
  [/INSERT (OR IGNORE )?INTO % VALUES \(1\)/, /DELETE FROM (ONLY )?%/],
];
/** Statements about `%` that neither make it nor take it away. */
const idle = written(
  /(SELECT \* FROM %|SELECT 1 INTO %|ALTER TABLE % RENAME TO b|SELECT \$\$; DROP TABLE %\$\$|DROP)/,
);
// Each of these names only begins or ends like a keyword.
const name = oneOf("notes", "motif", "types", "subtype");
const spelling = oneOf("%", '"%"', "main.%", 'a.b."%"');

property("a file that only takes away what the other makes is refused", 30, [
  oneOf(...CHANGES).chain((row) => fc.tuple(...row.map(written))),
  idle,
  name,
  fc.tuple(spelling, spelling),
  fc.boolean(),
], ([makes, drops], idle, name, spellings, swaps) => {
  const sqlOf = (at, ...statements) =>
    statements.join(";\n").replaceAll("%", spellings[at].replace("%", name));
  const [first, second] = swaps ? ["1_b.sql", "1_a.sql"] : ["1_a.sql", "1_b.sql"];
  const pair = (up, down) => ({ [first]: sqlOf(0, ...up), [second]: sqlOf(1, ...down) });
  const other = (sql) => sql.replace("%", "main.other");

  const mentions = [`${second} ${DOWN[0]}`, ...DOWN.slice(1)];
  checkPair(pair(swaps ? [makes] : ["SELECT 1", makes], [other(drops), drops, idle]), mentions);
  checkPair(pair([makes], [other(drops), idle]));
  checkPair(pair([makes], [drops, other(makes)]));
  checkPair(pair([other(makes), idle], [drops]));
});

Deno.test("only a plain file of SQL can be a down file, and only for SQL", () => {
  const pair = (up, down) => ({ [up]: "CREATE TABLE t", [down]: "DROP TABLE t" });
  checkPair(pair("1_a/up.sql", "1_b.up.x.sql"), DOWN);
  checkPair(pair("1_a.js", "1_b.sql"));
  for (const other of ["1_b.up.sql", "1_b/up.sql", "1_b.ts"]) checkPair(pair("1_a.sql", other));
});

const ENDINGS = [["_down", "_up", "sql"], ["--UNDO", " Up", "mts"], [" revert", "-up", "SQL"]];

testRows("an ending says down only beside its up file", ENDINGS, ([down, up, extension]) => {
  const paths = (...stems) => filesOf(stems.map((stem) => `${stem}.${extension}`));
  const count = (...stems) => {
    using folder = folderOf(paths(...stems));
    return listFolder(folder.path).sources.length;
  };
  for (const stem of ["1_a", "1_a.up", `1_a${up}`]) assert.equal(count(stem, `1_A${down}`), 1);
  const lone = `20_scale${down}`;
  assert.equal(count("1_scale", `2_other${up}`, lone), 3);
  assert.equal(count(`1_scale${up}`, `${lone}.up`), 2);
  const mentions = [`${lone}.${extension}: `, "no up file has", "name it after", ".up.sql"];
  refuses(paths("1_a", `1_a${down}`, lone), ...mentions);
  refuses(paths(`1_scale${up}`, lone), ...mentions);
});

/** An up file and its down file, with `#` for their number and `%` for a word such as "down". */
const DOWN_FILES = [
  ["#_a.sql", "#_a.%.sql"],
  ["#_a.up.sql", "#_b.%.js"],
  ["#_a.sql", "#_a_down.%.mts"],
  ["#.do.a.sql", "#.undo.a.sql"],
  ["V#__a.sql", "U#__a.sql"],
];

property("a down file never runs, and is refused without its up", 25, [
  oneOf(...DOWN_FILES),
  written(/[1-9]\d(\.\d)?/),
  written(/(down|undo|rollback|revert)/i),
  // None of these titles makes a down file.
  oneOf("x.1.undo.y", "menu1", "x.down.sql.y", "x_down.sql.y"),
], (paths, number, word, title) => {
  const [up, down] = paths.map((path) => path.replace("#", number).replace("%", word));
  const other = `${/^V/.test(up) ? "V0__" : "0_"}${title}`;
  const names = [other, up.replace(/(\.up)?\.sql$/, "")];
  assertListed(filesOf([`${other}.sql`, up, down]), names);
  refuses(filesOf([`${other}.sql`, down]), `${down}: `, "undoes a migration that is not in");
});
