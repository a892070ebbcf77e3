// Which statements of a file run, on which lines and in which transaction. SQLite is the judge:
// each statement logs the number of its own line.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { upSection } from "../../src/migrate/folder/sections.ts";
import { checksumOf } from "../../src/migrate/sql/checksum.ts";
import { listOf } from "./folder_support.ts";
import { memory } from "../migrate/support.ts";
import { property } from "../support/property.ts";
import { oneOf, propertyOfRows, written } from "../support/rows.ts";
import { MARKERS, markersOf, prose } from "./markers.ts";

/** Stands for a statement, until its line is known. */
const LOG = "SELECT log(@)";
const numbered = (text) =>
  text.split("\n").map((line, at) => line.replaceAll("@)", `${at + 1})`)).join("\n");
const linesIn = (text) => Array.from(text.matchAll(/log\((\d+)\)/g), ([, line]) => Number(line));

/** The lines that ran, and those of them that ran in a transaction. */
function run(sql) {
  using db = memory();
  const [lines, inside] = [[], []];
  db.function("log", (line) => {
    if (db.isTransaction) inside.push(line);
    return lines.push(line);
  });
  db.exec(sql);
  assert.equal(sql, numbered(sql.replace(/log\(\d+\)/g, "log(@)")), "a statement has moved");
  assert.equal(db.isTransaction, false);
  return { lines, inside };
}

/** The text of these parts, each on lines of its own, and the lines that log in each part. */
function fileOf(parts) {
  const text = numbered(parts.join("\n"));
  const rest = linesIn(text);
  return { text, lines: parts.map((part) => rest.splice(0, part.split(LOG).length - 1)) };
}

const body = fc.tuple(fc.array(prose, { maxLength: 2 }), oneOf("", ";", "; -- why", `;\n${LOG}`))
  .map(([prose, end]) => [...prose, LOG + end].join("\n"));

propertyOfRows("only the up sections of a file run, each on its own line", 40, MARKERS, (row) => [
  fc.array(fc.record({ markers: markersOf(row), body, isUp: fc.boolean() }), {
    minLength: 2,
    maxLength: row.repeats ? 4 : 2,
  }),
  oneOf("", "-- A title", "/* A title */\n", "\ufeff"),
  oneOf("", "\r"),
], (_, sections, title, carriageReturn) => {
  const isUp = (at) => at === 0 || (at > 1 && sections[at].isUp);
  const { text, lines } = fileOf(
    sections.map(({ markers, body }, at) =>
      `${at === 0 && title ? `${title}\n` : ""}${markers[isUp(at) ? "up" : "down"]}` +
      `${carriageReturn}\n${body}`
    ),
  );
  const { sql, transaction } = upSection(text, "a.sql");
  assert.deepEqual(run(sql), { lines: lines.filter((_, at) => isUp(at)).flat(), inside: [] });
  assert.equal(transaction, true);
});

property("a file with no down section runs whole", 150, [
  fc.array(fc.oneof(prose, fc.constant(`${LOG};`))),
  oneOf(
    ...["-- Up", "/* up */", "-- Up Migration: pets"].map((comment) => [comment, ""]),
    ...["-- Down", "-- migrate:down\n-- none", "/* Rollback */;"].map((comment) => ["", comment]),
  ),
], (parts, [first, last]) => {
  const { text, lines } = fileOf([first, ...parts, first, `${LOG};`, last]);
  const { sql, formerSql } = upSection(text, "a.sql");
  assert.deepEqual(run(sql).lines, lines.flat());
  assert.equal(formerSql, sql);
  if (!last) assert.equal(sql, text);
});

property("markers with captions count only as one pair, with no SQL above them", 80, [
  fc.array(oneOf("Up", "Down"), { minLength: 1, maxLength: 3 }),
  oneOf("", "", `${LOG};`),
], (directions, above) => {
  const sections = directions.map((direction) => `-- ${direction} Migration of pets\n${LOG};`);
  const { text, lines } = fileOf([above, ...sections]);
  const isPair = !above && directions.join() === "Up,Down";
  assert.deepEqual(run(upSection(text, "a.sql").sql).lines, isPair ? lines[1] : lines.flat());
});

property("a mere up marks a section only if no tool's marker does", 40, [
  markersOf(...MARKERS.filter(({ isTools }) => isTools)),
  markersOf(...MARKERS.filter(({ up, isTools, hasCaption }) => up && !isTools && !hasCaption)),
], (tools, mere) => {
  for (const [up, down] of [[tools.up, `${tools.down}\n${mere.up}`], [mere.up, tools.down]]) {
    const { text, lines } = fileOf([`${up}\n${LOG};`, `${down}\n${LOG};`]);
    assert.deepEqual(run(upSection(text, "a.sql").sql).lines, lines[0]);
  }
});

/** Comments that take a file out of its transaction, wherever they are or only at its top. */
const OUTSIDE = [
  [/~--~(!~)?no-transaction~/i, "anywhere"],
  [/~--~\+goose~~no~~transaction~/i, "anywhere"],
  [/~--~postgres-migrations disable-transaction~/i, "anywhere"],
  [/~--~transactional:~false~/i, "anywhere"],
  [/---- tern: disable-tx ----/, "anywhere"],
  [/-- no-transaction(: why| because)/, "top"],
  [/(~\r?\n|~--( title)?\r?\n){0,3}~--~atlas:txmode~~none( why)?/, "top"],
  [/-- (transactional: true|atlas:txmode (file|nonesuch)|use -- no-transaction)/, "nowhere"],
];

propertyOfRows("a tool's comment takes a file out of the transaction", 30, OUTSIDE, ([pattern]) => [
  written(pattern),
  oneOf("", "", "SELECT 1;\n", "SELECT 1; -- a\n"),
], ([, where], comment, above) => {
  const isOutside = where === "anywhere" || (where === "top" && !above);
  assert.equal(upSection(`${above}${comment}\nSELECT 2`, "a.sql").transaction, !isOutside);
});

property("beside a section with no transaction, each other one has its own", 120, [
  fc.array(
    fc.record({
      direction: oneOf("up", "up", "down"),
      flag: fc.oneof(fc.constant(""), written(/~~(transaction:false|notransaction)~/i)),
      body,
    }),
    { minLength: 1, maxLength: 4 },
  ),
  oneOf("", "", "", "-- no-transaction"),
], (sections, header) => {
  sections[0].direction = "up";
  const { text, lines: [, ...lines] } = fileOf([
    header,
    ...sections.map(({ direction, flag, body }) => `-- migrate:${direction}${flag}\n${body}`),
  ]);
  const ups = sections.map((section, at) => ({ ...section, lines: lines[at] }))
    .filter(({ direction }) => direction === "up");
  const isFlagged = ups.some(({ flag }) => flag);
  const wrapped = isFlagged && !header ? ups.filter(({ flag }) => !flag) : [];
  const { sql, transaction } = upSection(text, "a.sql");
  const linesOf = (sections) => sections.flatMap(({ lines }) => lines);
  assert.deepEqual(run(sql), { lines: linesOf(ups), inside: linesOf(wrapped) });
  assert.equal(transaction, !isFlagged && !header);
});

const POINT = "--> statement-breakpoint";
const separator = fc.noBias(fc.oneof(
  written(/\n?--> statement-breakpoint~\n/),
  written(/( -- a remark )?-->( |\t|\u00a0){0,2}statement-breakpoint~/),
  written(/\n~--~\+(goose|migrate)~~StatementEnd~\n/i),
  written(/; \/\* TEMPLATE: schema \*\//),
  oneOf(`;/* ${POINT} nonsense */`, `;SELECT '${POINT} text';`, "; -- a remark\n"),
));

property("a tool's own marks end a statement, and what follows on the line runs", 150, [
  fc.array(separator, { minLength: 1, maxLength: 4 }),
], (separators) => {
  const { text, lines } = fileOf([[...separators, ""].map((mark) => LOG + mark).join("")]);
  assert.deepEqual(run(upSection(text, "a.sql").sql).lines, lines.flat());
});

property("a string keeps its text, but for River's schema and Play's doubled semicolon", 80, [
  fc.array(oneOf("a", ";", ";;", `${POINT} b`, "/* TEMPLATE: schema */"), { maxLength: 4 }),
  oneOf("'", "$$"),
  oneOf("", "-- migrate:up\n", "# --- !Ups\n", "\n-- !Ups\n"),
], (pieces, quote, marker) => {
  const text = pieces.join(" ");
  const meant = marker.includes("!Ups") ? text.replaceAll(";;", ";") : text;
  const { sql } = upSection(`${marker}SELECT ${quote}${text}${quote}`, "a.sql");
  assert.equal(sql.split(quote)[1], meant.replaceAll("/* TEMPLATE: schema */", ""));
});

/** Around a statement `%`: a file, and what version 0.1.0 ran of it. */
const REREAD = [
  [`%;${POINT} SELECT 2`, "%;"],
  ["# --- !Ups\n%; SELECT ';;'", "%; SELECT ';;'"],
  ["-- Up Migration one\n%;\n-- Down Migration one\nSELECT 2", "%; SELECT 2"],
  ["-- migrate:up\n%\n-- migrate:up transaction:false\nSELECT 2", "%; SELECT 2"],
  ["%; SELECT '/* TEMPLATE: schema */'", "%; SELECT '/* TEMPLATE: schema */'"],
  ["/* TEMPLATE: schema */%", "%"],
];

propertyOfRows("a database may have a file as version 0.1.0 read it", 6, REREAD, () => [
  written(/SELECT \d{1,3} AS (a|\[a b\]|`a b`)/),
], (texts, statement) => {
  const [text, former] = texts.map((it) => it.replace("%", statement));
  const [entry] = listOf({ "1_a.sql": text });
  using db = memory();
  migrate(db, [{ name: "1_a", sql: former }]);
  assert.deepEqual(migrate(db, [entry]).applied, []);
  const accepted = ["sqlite", "postgres"].map((dialect) => checksumOf(former, dialect))
    .filter((sum, at) => sum !== checksumOf(entry.sql, ["sqlite", "postgres"][at]));
  const comments = entry.sql.split("\n-- evolvebox: replaces ").slice(1);
  assert.deepEqual(comments, [...new Set(accepted)]);
});
