import { deepEqual, equal, throws } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { pathToFileURL } from "node:url";
import { readMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../src/migrate/mod.ts";
import { column, failure, folderOf, memory } from "../migrate/support.ts";

const TEXT = `-- +goose Up
CREATE TABLE pet (name TEXT); -- née
INSERT INTO pet VALUES ('Zoë 😀
second line');
-- +goose Down
DROP TABLE pet;
`;

function read(files: Record<string, string | Uint8Array>) {
  using folder = folderOf(files);
  return readMigrations(folder.path);
}

const utf16 = (text: string) => Buffer.from(text, "utf16le");
const SAVED_AS = {
  "a byte-order mark": `\ufeff${TEXT}`,
  "CRLF": TEXT.replaceAll("\n", "\r\n"),
  "carriage returns alone": TEXT.replaceAll("\n", "\r"),
  "a DOS end-of-file mark": `${TEXT}\x1a`,
  "UTF-16 and CRLF": utf16(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`),
  "big-endian UTF-16": utf16(`\ufeff${TEXT}`).swap16(),
  "UTF-16 without a mark": utf16(TEXT),
  "big-endian UTF-16 without a mark": utf16(TEXT).swap16(),
};
for (const [form, content] of Object.entries(SAVED_AS)) {
  Deno.test(`a file saved with ${form} reads as the clean one`, () => {
    const list = read({ "1_pets.sql": content });
    deepEqual(list, read({ "1_pets.sql": TEXT }));
    const db = memory();
    migrate(db, list);
    deepEqual(column(db, "SELECT name FROM pet"), ["Zoë 😀\nsecond line"]);
  });
}

Deno.test("among plain line feeds, a carriage return is data, and markers still count", () => {
  const db = memory();
  const text = TEXT.replace("😀", "😀\r").replace("Down", "Down\r");
  migrate(db, read({ "1_pets.sql": text }));
  deepEqual(column(db, "SELECT name FROM pet"), ["Zoë 😀\r\nsecond line"]);
});

Deno.test("the case of an extension, and how a system spells an accent, do not change a name", () => {
  const names = read({
    "1_a.SQL": "",
    "2_b.UP.Sql": "",
    "2_b.DOWN.SQL": "",
    "3_c/UP.SQL": "",
    "4_e\u0301.sql": "",
  });
  deepEqual(names.map(({ name }) => name), ["1_a", "2_b", "3_c", "4_\u00e9"]);
});

Deno.test("backups, hidden files and notes beside the migrations are ignored", () => {
  const litter = [
    "1_a.sql~",
    "1_a.sql.bak",
    "1_a.sql.orig",
    "1_a.sql.~2~",
    "#1_a.sql#",
    ".1_a.sql.swp",
    "._1_a.sql",
    ".DS_Store",
    "Thumbs.db",
    "1_a.sql:Zone.Identifier",
    "1_a.sql___jb_tmp___",
    "README.md",
    "1_a.md",
    "1_rows.csv",
    "_seed.sql",
    "archive/0_old.sql",
    "2_b/._up.sql",
    "2_b/up.sql~",
  ];
  const files = Object.fromEntries(litter.map((name) => [name, new Uint8Array([0xff, 0])]));
  deepEqual(read({ ...files, "1_a.sql": "SELECT 1", "2_b/up.sql": "SELECT 2" }), [
    { name: "1_a", sql: "SELECT 1" },
    { name: "2_b", sql: "SELECT 2" },
  ]);
});

const REFUSED: [string, Record<string, string | Uint8Array>, RegExp][] = [
  [
    "a legacy code page",
    { "1_a.sql": Buffer.from("SELECT 1;\nSELECT 'Zoë'", "latin1") },
    /1_a\.sql, line 2: it is not valid UTF-8/,
  ],
  [
    "UTF-16 cut short",
    { "1_a.sql": utf16("\ufeffSELECT 1").subarray(0, -1) },
    /not valid UTF-16LE/,
  ],
  ["a lone surrogate", { "1_a.sql": utf16("\ufeffSELECT '\ud800'") }, /not valid UTF-16LE/],
  ["UTF-32", { "1_a.sql": new Uint8Array([0xff, 0xfe, 0, 0, 59, 0, 0, 0]) }, /UTF-32/],
  [
    "two files with one name",
    { "1_a.sql": "", "1_a.up.sql": "" },
    /1_a\.sql and 1_a\.up\.sql have the same number, and the same name/,
  ],
  ["a copy of a file", { "1_a.sql": "", "1_a copy.sql": "" }, /same number/],
  ["one version written two ways", { "V1__a.sql": "", "V1.0__b.sql": "" }, /same number/],
  [
    "a migration in Go",
    { "1_a.sql": "", "2_b.go": "" },
    /2_b\.go: it is numbered like a migration/,
  ],
  ["Python with the number of a SQL file", { "1_a.sql": "", "1_b.py": "" }, /1_b\.py/],
  ["a migration in Java", { "V1__a.java": "" }, /V1__a\.java/],
  ["a migration saved as text", { "1_a.sql.txt": "" }, /1_a\.sql\.txt/],
  ["a folder without SQL", { "1_a/up.py": "" }, /1_a: it must hold one up\.sql.*holds up\.py/],
  [
    "a folder with more SQL",
    { "1_a/up.sql": "", "1_a/data.sql": "" },
    /data\.sql: only up\.sql is run/,
  ],
  [
    "a down file without its up",
    { "1_a.sql": "", "2_b.down.sql": "" },
    /2_b\.down\.sql: it undoes/,
  ],
  [
    "SQL without a number",
    { "1_a.sql": "", "R__views.sql": "" },
    /R__views\.sql: its name begins with no number/,
  ],
  [
    "a folder without a number",
    { "init/migration.sql": "" },
    /init: its name begins with no number/,
  ],
  ["the folder above the migrations", { "sqlite/1_a.sql": "" }, /no migration, but .*sqlite does/],
  [
    "SQL above the up marker",
    { "1_a.sql": "SELECT 1;\n-- +goose Up\n" },
    /line 2: there is SQL above/,
  ],
  [
    "a down section alone",
    { "1_a.sql": "SELECT 1;\n-- migrate:down\nSELECT 2" },
    /line 2: .*no up section/,
  ],
  ["goose's substitution", { "1_a.sql": "-- +goose Up\n-- +goose ENVSUB ON\n" }, /not substituted/],
];
for (const [what, files, message] of REFUSED) {
  Deno.test(`refused by name: ${what}`, () => void failure(() => read(files), "invalid", message));
}

Deno.test("the folder is a path or a URL, may be empty, and must exist", () => {
  using folder = folderOf({ "a b/1_a.sql": "", "empty/.keep": "" });
  equal(readMigrations(pathToFileURL(folder.file("a b"))).length, 1);
  equal(readMigrations(pathToFileURL(folder.file("a b")).href).length, 1);
  deepEqual(readMigrations(folder.file("empty")), []);
  failure(() => readMigrations(folder.file("gone")), "invalid", /gone: it does not exist/);
  failure(() => readMigrations(folder.file("a b/1_a.sql")), "invalid", /it is not a folder/);
  throws(() => readMigrations(""), TypeError);
});

Deno.test("a link is followed, and a dangling one is refused", () => {
  using folder = folderOf({ "_real": "SELECT 1" });
  Deno.symlinkSync(folder.file("_real"), folder.file("1_a.sql"));
  equal(readMigrations(folder.path)[0].sql, "SELECT 1");
  Deno.removeSync(folder.file("_real"));
  failure(() => readMigrations(folder.path), "invalid", /1_a\.sql: it does not exist/);
});

Deno.test("a folder past the size limit is refused before any file is read", () => {
  using folder = folderOf({ "1_unreadable.sql": new Uint8Array([0xff]), "2_huge.sql": "" });
  Deno.truncateSync(folder.file("2_huge.sql"), 256 * 2 ** 20);
  failure(
    () => readMigrations(folder.path),
    "invalid",
    /2_huge\.sql: .*257 MiB, and the limit is 256/,
  );
});

Deno.test("a file of 50 MB of inserts is applied", () => {
  const rows = 200_000;
  const insert = `INSERT INTO t VALUES ('${"it''s; -- not the end ".repeat(11)}');\r\n`;
  const text = `CREATE TABLE t (x);\r\nBEGIN;\r\n${insert.repeat(rows)}COMMIT;\r\n`;
  equal(text.length > 50e6, true);
  using db = memory();
  migrate(db, read({ "1_dump.sql": text }));
  deepEqual(column(db, "SELECT count(*) FROM t"), [rows]);
});
