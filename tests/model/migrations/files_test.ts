// What is inside a migration's file: its encoding, its sections and its placeholders.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { migrate } from "../../../mod.ts";
import { listOf } from "../../migrate/folder_support.ts";
import { column, memory } from "../../migrate/support.ts";
import { property } from "../../support/property.ts";
import { character } from "../leaf_arbitraries.ts";
import { assertRefused } from "./spelling.ts";

const oneOf = (...choices) => fc.noBias(fc.constantFrom(...choices));
const logs = (text) => `INSERT INTO log VALUES ('${text}')`;
const entryOf = (text) => listOf({ "1_a.sql": text })[0];

function logOf(...list) {
  using db = memory("CREATE TABLE log (x)");
  migrate(db, list);
  return column(db, "SELECT x FROM log");
}

const utf16 = (text) => Buffer.from(text, "utf16le");
const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}\x1a`),
  ...["", "\ufeff"].flatMap((mark) => [
    (text) => utf16(mark + text),
    (text) => utf16(mark + text).swap16(),
  ]),
];

property("a file reads the same in any encoding, with any line ends", 100, [
  fc.array(character, { maxLength: 5 }),
  oneOf(...ENCODINGS),
  oneOf("\n", "\r\n", "\r"),
  fc.nat(3),
], (characters, encode, lineEnd, blanks) => {
  const text = `-- a\n${"\n".repeat(blanks)}SELECT '${characters.join("").replaceAll("'", "")}\n'`;
  assert.equal(entryOf(encode(text.replaceAll("\n", lineEnd))).sql, text);
  assert.equal(entryOf(`${text}\r\n`).sql, `${text}\r\n`);
  const latin1 = () => entryOf(Buffer.from(`-- a\n${"\n".repeat(blanks)}'é'`, "latin1"));
  const line = blanks + 2;
  assertRefused(latin1, { code: "invalid", line }, `line ${line}: `, "not valid UTF-8. Save it");
  const mark = blanks % 2 ? [0xff, 0xfe, 0, 0] : [0, 0, 0xfe, 0xff];
  assertRefused(() => entryOf(Uint8Array.from(mark)), { code: "invalid" }, "UTF-32");
});

/** What begins an up section and a down section. */
const MARKERS = [
  ["-- +goose Up", "-- +goose Down"],
  ["--+goose  up", "  --\t+GOOSE DOWN "],
  ["-- +migrate Up", "-- +migrate Down"],
  ["-- migrate:up", "-- migrate:down"],
  ["--migrate: up", "-- migrate:down transaction:false"],
  ["-- Up Migration", "-- Down Migration"],
  ["-- Up Migration: pets", "--- down migration (drops them)"],
  ["-- Up", "-- Down"],
  ["-- Up:", "-- DOWN:"],
  ["-- == Up Migration ==", "-- == Down Migration =="],
  ["/* Up */", "/* Migrate down */"],
  ["# --- !Ups", "# --- !Downs"],
  ["-- !Ups", "-- !Downs"],
  ["", "---- create above / drop below ----"],
  ["", "-- //@UNDO"],
];
/** Lines that mark nothing. */
const PROSE = [
  "",
  "-- down from 5 columns",
  "-- undo the damage of the last one",
  "-- no rollback plan",
  "-- a countdown",
  "-- see -- migrate:down below",
  "SELECT (\n-- undo\n1);",
  "SELECT 1 -- undo\n;",
  "SELECT '\n-- rollback\n';",
];

property("only a file's up section runs, and its lines keep their numbers", 150, [
  oneOf(...MARKERS),
  fc.array(oneOf(...PROSE), { maxLength: 2 }),
  oneOf("", ";"),
  oneOf("\n", "\r\n"),
], ([up, down], prose, end, lineEnd) => {
  const above = ["-- A title", up, ...prose, ""].join("\n");
  const fileOf = (sql) =>
    `${above}${sql}${end}\n${down}\n${logs("down")};\n`.replaceAll("\n", lineEnd);
  assert.deepEqual(logOf(entryOf(fileOf(logs("up")))), ["up"]);
  assert.equal(entryOf(fileOf(logs("up"))).transaction, undefined);
  const line = above.split("\n").length;
  assertRefused(() => logOf(entryOf(fileOf("SELECT nothing_"))), { code: "failed", line });
  assert.deepEqual(logOf(entryOf([...prose, logs("all"), "-- Down"].join("\n"))), ["all"]);
});

const undoing = fc.tuple(
  oneOf("-- %", "/* % */", "-- ### % ###", "-- 2. %:", "-- begin % script", "-- % changes"),
  oneOf("undo", "ROLLBACK", "Roll back", "revert", "downgrade"),
).map(([frame, word]) => frame.replace("%", word));
const DOUBT = ["may begin a down section", "-- migrate:down", "reword the comment"];
/** Lines above SQL that may or may not be meant to run, the line refused, and what is said. */
const doubtful = fc.oneof(
  undoing.map((comment) => [["SELECT 1;", comment], 2, ...DOUBT]),
  oneOf("-- Down", "-- migrate:down", "-- +goose Down")
    .map((down) => [["SELECT 1;", down], 2, "no up section is marked", "-- migrate:up"]),
  oneOf(...MARKERS.slice(0, 6))
    .map(([up, down]) => [["SELECT 1;", up, "SELECT 2;", down], 2, "SQL above this marker"]),
  oneOf(
    [["-- migrate:up", "SELECT 1;", "-- Down"], 3, ...DOUBT],
    [["SELECT 1; -- down"], 1, ...DOUBT],
    [["-- Up", "SELECT 1;", "-- Down: drops it"], 3, ...DOUBT],
    [["-- Up", "SELECT 1;", "-- Down", "SELECT 2;", "-- == up =="], 5, "may end the down section"],
    [["-- +goose Up", "-- +goose ENVSUB ON"], 2, "not substituted"],
    [["SELECT $$ ' $$;", "-- undo"], 2, ...DOUBT],
    [["SELECT [$$];", "-- undo"], 2, ...DOUBT],
  ),
);

property("a comment that may begin a down section is refused with its line", 150, [
  fc.noBias(doubtful),
  fc.nat(2),
], ([lines, at, ...mentions], blanks) => {
  const text = "\n".repeat(blanks) + [...lines, "DROP TABLE log;"].join("\n");
  const line = at + blanks;
  assertRefused(
    () => entryOf(text),
    { code: "invalid", line },
    `1_a.sql, line ${line}`,
    ...mentions,
  );
});

const SQL = `${logs("a")};`;
/** Files whose entry runs outside a transaction, and look-alikes whose entry does not. */
const TRANSACTIONS = [
  [false, { "1_a.sql": `-- no-transaction because\n${SQL}` }],
  [false, { "1_a.sql": `${SQL}\n --NO-TRANSACTION ` }],
  [false, { "1_a.sql": `-- +goose NO TRANSACTION\n-- +goose Up\n${SQL}` }],
  [false, { "1_a.sql": `-- migrate:up transaction:false\n${SQL}` }],
  [false, { "1_a.sql": `-- +migrate Up notransaction\n${SQL}` }],
  [false, { "1_a.sql": `\n-- title\n-- atlas:txmode none\n${SQL}` }],
  [false, { "1_a.sql": `-- migrate:up\n${logs("a")}\n-- migrate:up transaction:false\nSELECT 1` }],
  [false, { "V1__a.sql": SQL, "V1__a.sql.conf": "executeInTransaction=false" }],
  [false, { "1_a/up.sql": SQL, "1_a/metadata.toml": '# x\n run_in_transaction = "false" # y' }],
  [undefined, { "1_a/up.sql": SQL, "1_a/metadata.toml": "# run_in_transaction = false" }],
  [undefined, { "V1__a.sql": SQL, "V1__a.sql.conf": "executeInTransaction: true" }],
  [undefined, { "1_a.sql": `${SQL}\n-- atlas:txmode none` }],
  [undefined, { "1_a.sql": `${SQL}\n-- no-transaction is needed` }],
];
const SEPARATORS = [
  "--> statement-breakpoint\n",
  "\n--> statement-breakpoint \n",
  " -->statement-breakpoint ",
  "\n-- +goose StatementEnd\n",
  "\n-- +migrate StatementEnd\n",
  "; /* TEMPLATE: schema */",
];

property("a tool's own marks end a statement, or take it out of the transaction", 80, [
  oneOf(...TRANSACTIONS),
  fc.array(oneOf(...SEPARATORS), { maxLength: 3 }),
], ([transaction, files], separators) => {
  const [entry] = listOf(files);
  assert.deepEqual([entry.transaction, logOf(entry)], [transaction, ["a"]]);
  const text = separators.map((mark, at) => logs(at) + mark).join("") +
    logs("/* TEMPLATE: schema */--> statement-breakpoint z");
  const last = "--> statement-breakpoint z";
  assert.deepEqual(logOf(entryOf(text)), [...separators.keys().map(String), last]);
});

const value = fc.array(oneOf("a", "b", " ", "'", '"', ";", "--", "/*", "\\", "$&", "é"), {
  maxLength: 3,
}).map((pieces) => pieces.join(""));

property("a placeholder's value stays text, and is no part of the checksum", 50, [
  value,
  oneOf("name", "NAME"),
  fc.nat(2),
], (value, key, blanks) => {
  const read = (sql, placeholders = { [key]: value }, more) =>
    listOf({ "V1__a.sql": "\n".repeat(blanks) + sql, ...more }, { placeholders })[0];
  const sql = `${logs("<${Name}>")} -- \${unset}`;
  assert.deepEqual(logOf(read(sql)), [`<${value}>`]);
  const off = { "V1__a.sql.conf": "placeholderReplacement=false" };
  for (const entry of [read(sql, false), read(sql, {}, off), entryOf(sql)]) {
    assert.deepEqual(logOf(entry), ["<${Name}>"]);
  }
  const place = `\${Name} on line ${blanks + 1}`;
  assertRefused(
    () => logOf(read(sql, {})),
    { code: "invalid" },
    place,
    "--placeholder Name=",
    "-no-",
  );
  const condition = { "V1__a.sql.conf": "shouldExecute=${name}==a" };
  assertRefused(() => logOf(read(SQL, {}, condition)), {}, "is a condition", "true or false");
  assert.equal(read("E'${name}'").sql.trim(), `E'${value.replace(/['\\]/g, "$&$&")}'`);

  const isRisky = /;|--|\/\*|['"]/.test(value);
  const refused = (sql) => /could end the string/.test(read(sql).origin.refusal);
  assert.equal(refused("$$ x${name}x $$"), isRisky || /\\|^\$/.test(value));
  if (!/['"]/.test(value)) assert.equal(refused("SELECT ${name}"), isRisky);

  using db = memory("CREATE TABLE log (x)");
  migrate(db, [read(sql)]);
  assert.deepEqual(migrate(db, [read(sql, { name: "another" })]).applied, []);
});
