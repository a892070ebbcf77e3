// Which statements of a file run, on which lines and in which transaction. SQLite is the judge:
// each statement logs the number of its own line.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { upSection } from "./internals.ts";
import { listOf } from "./folder_support.ts";
import { memory, tables } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf, propertyOfRows, written } from "../support/rows.ts";
import { assertMentions, assertRefused } from "../support/wording.ts";
import { INVALID, testRows } from "./support.ts";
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

propertyOfRows("only the up sections of a file run, each on its own line", 15, MARKERS, (row) => [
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

property("a file with no down section runs whole", 40, [
  fc.array(fc.oneof(prose, fc.constant(`${LOG};`))),
  oneOf(
    ...["-- Up", "/* up */", "-- Up Migration: pets"].map((comment) => [comment, ""]),
    ...["-- Down", "-- migrate:down\n-- none", "/* Rollback */;"].map((comment) => ["", comment]),
  ),
], (parts, [first, last]) => {
  const { text, lines } = fileOf([first, ...parts, first, `${LOG};`, last]);
  const { sql } = upSection(text, "a.sql");
  assert.deepEqual(run(sql).lines, lines.flat());
  if (!last) assert.equal(sql, text);
});

property("node-pg-migrate's file is split at its first marker of each direction", 40, [
  fc.array(oneOf("Up Migration", "Down migration"), { minLength: 1, maxLength: 4 }),
], (markers) => {
  const { text, lines } = fileOf(markers.map((marker) => `-- ${marker} of pets\n${LOG};`));
  const [up, down] = ["Up Migration", "Down migration"].map((it) => markers.indexOf(it));
  const runs = up < 0 ? lines : lines.slice(up, down > up ? down : undefined);
  const { sql, refusal } = upSection(text, "a.sql");
  assert.deepEqual([run(sql).lines, refusal], [runs.flat(), undefined]);
});

const TXTAR = "-- atlas:txtar\n";
/** A file with `%` for each statement, the lines that run, and why it is refused, if it is. */
const FILES = [
  ["-- Up Migration: a\n%;\n-- Down Migration: a\n-- Down migration loses all\n%;", [2]],
  ["-- Up Migration\n%;\n-- Down Migration: a\n%;\n-- Down Migration\n%;", [2]],
  ["-- Up Migration: a\n%;\n-- Down Migration\n%;", [2]],
  ["-- Up\n-- Down migration is below\n%;\n-- Down\n%;", [3]],
  ["-- migrate:up\n-- Up migration: a\n-- Down migration: none\n%;", [4]],
  ["%;\n-- Up Migration: a\n%;\n-- Down Migration: a\n%;", [1, 3], "line 2, there is SQL above"],
  ["-- Up\n%;\n-- Down Migration: a\n%;", [2], "line 3, this comment may begin"],
  ["-- Up migration: adds\n-- Down migration: drops\n%;", [], "line 2, this comment may begin"],
  ["-- Up migration: a\n-- Down migration: a", []],
  ["-- +goose Up\n/* Not yet:\n-- +goose Down\n*/ %;\n-- +goose Down\n%;", [4]],
  [`${TXTAR}-- checks.sql --\n-- migration.sql --\n%;\n-- down.sql --\n%;`, [4]],
  [
    `${TXTAR}-- checks/a.sql --\n%;\n-- migration.sql --\n%;\n-- down.sql --\n%`,
    [5],
    "line 2, Atlas's section checks/a",
  ],
  ["-- migration.sql --\n%;\n-- checks.sql --\n%;", [2, 4]],
  ["-- atlas:delimiter \\n\\n\n\n%\n-- a\n\n% + (1\n\n)\n\n% || '\n\n'", [3, 6, 10]],
  ["-- atlas:delimiter -- end \n%\n-- end\n% -- end\n%", [2, 4, 5]],
  ["-- atlas:delimiter $|\n%$|%", [2, 2]],
];

testRows("a file is split as its own tool splits it", FILES, ([pattern, lines, reason]) => {
  const { sql, refusal } = upSection(fileOf([pattern.replaceAll("%", LOG)]).text, "a.sql");
  assert.deepEqual(run(sql).lines, lines);
  if (reason) assertMentions(refusal, reason);
  else assert.equal(refusal, undefined);
});

property("a mere up marks a section only if no tool's marker does", 20, [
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
  [/-- no-transaction(: why| because)|-- pg-delta: transaction=false/, "top"],
  [/(~\r?\n|~--( title)?\r?\n){0,3}~--~atlas:txmode~~none( why)?/, "top"],
  [/-- (transactional: true|atlas:txmode (file|nonesuch)|use -- no-transaction)/, "nowhere"],
];

propertyOfRows("a tool's comment takes a file out of the transaction", 15, OUTSIDE, ([pattern]) => [
  written(pattern),
  oneOf("", "", "SELECT 1;\n", "SELECT 1; -- a\n"),
], ([, where], comment, above) => {
  const isOutside = where === "anywhere" || (where === "top" && !above);
  assert.equal(upSection(`${above}${comment}\nSELECT 2`, "a.sql").transaction, !isOutside);
});

property("beside a section with no transaction, each other one has its own", 50, [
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

property("a tool's own marks end a statement, and what follows on the line runs", 50, [
  fc.array(separator, { minLength: 1, maxLength: 4 }),
], (separators) => {
  const { text, lines } = fileOf([[...separators, ""].map((mark) => LOG + mark).join("")]);
  assert.deepEqual(run(upSection(text, "a.sql").sql).lines, lines.flat());
});

const MARKS = [POINT, "-- migrate:down", "-- +goose StatementEnd", "-- no-transaction", "# !Ups"];

property("a string keeps its text, but for River's schema and Play's doubled semicolon", 80, [
  fc.array(oneOf("a", ";", ";;", `${POINT} b`, "/* TEMPLATE: schema */", ...MARKS)),
  oneOf("'", "$$"),
  oneOf("", "-- migrate:up\n", "# --- !Ups\n", "\n-- !Ups\n"),
], (pieces, quote, marker) => {
  const text = `\n${pieces.join("\n")}\n`;
  const meant = marker.includes("!Ups") ? text.replaceAll(";;", ";") : text;
  const { sql, transaction } = upSection(`${marker}SELECT ${quote}${text}${quote}`, "a.sql");
  assert.equal(sql.split(quote)[1], meant.replaceAll("/* TEMPLATE: schema */", ""));
  assert.ok(transaction);
});

/** A file, and what an earlier release ran of it. */
const REREAD = [
  [`SELECT '\n${POINT}\n';${POINT} SELECT 2`, "SELECT '\n;\n'"],
  [`SELECT '\n${POINT}\n';${POINT} SELECT 2`, "SELECT '\n;\n'; SELECT 2"],
  ["SELECT '\n-- +goose StatementEnd\n' AS [a b]", "SELECT '\n;\n' AS [a b]"],
  ["A;\n-- Up migration 1\nB;\n-- Down migration 1\nC", "A; B; C"],
  [`${TXTAR}-- checks.sql --\nSELECT 1;\n-- migration.sql --\nSELECT 2`, "SELECT 1; SELECT 2"],
];

testRows("a database may have a file as an earlier release read it", REREAD, ([text, sql]) => {
  using db = memory();
  baseline(db, [{ name: "1_a", sql }], { to: 1 });
  assert.equal(migrate(db, listOf({ "1_a.sql": text, "2_b.sql": "" })).applied.length, 1);
});

Deno.test("a file that is refused stops a run before anything is applied", () => {
  using db = memory();
  const list = listOf({ "0_a.sql": "CREATE TABLE pet (a)", "1_b.sql": REREAD.at(-1)[0] });
  assertRefused(() => migrate(db, list), INVALID, "1_b", "checks.sql", "delete the section");
  assert.deepEqual(tables(db), []);
  const faulty = listOf({ "1_a.sql": "/*\n Up\n*/\nnonsense;\n/* Down */\nSELECT 1" });
  assertRefused(() => migrate(db, faulty), { code: "failed", line: 4 }, "1_a");
});
