// Comments after which it is not certain what is meant to run.
import assert from "node:assert/strict";
import fc from "fast-check";
import { upSection } from "./internals.ts";
import { around, property } from "../support/property.ts";
import { oneOf, propertyOfRows, written } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { MARKERS, markersOf } from "./markers.ts";
import { INVALID } from "./support.ts";

const REMEDY = ['put "-- migrate:up" above', '"-- migrate:down" on a line', "reword the comment"];
const DOUBT = ["may begin a down section", ...REMEDY];
const blanks = written(/\n{0,2}/);

/** Checks a file with `comment` in place of the `%`, which is refused if there are `mentions`. */
function check(frame, comment, mentions) {
  const [above, below] = frame.split("%");
  const [text, line] = [above + comment + below, above.split("\n").length];
  const read = () => upSection(text, "a.sql");
  if (mentions) assertRefused(read, { ...INVALID, line }, `a.sql, line ${line}: `, ...mentions);
  else assert.equal(read().sql, text);
}

const UNDO = "(downgrade|undo|roll ?back|revert)";
const FILLER = "(goose|migrate|migrations?|begin|start|section|script|sql|changes)";
const words = written(
  RegExp(`(\\d{1,2}\\. )?(${FILLER} ){0,2}${UNDO}( ${FILLER}| / ${UNDO}){0,2}`, "i"),
);
const undoing = fc.tuple(oneOf("-- %", "--%:", "/* % */", "-- ### % ###"), words)
  .map(([frame, words]) => frame.replace("%", words));

/** Places for a comment `%` in which it is a heading, with SQL under it. */
const HEADING = [
  ...["%\nB", "A;\n%\nB", "A; %\nB", "A\n%\nB", "A (1, (2))\n%\nB", "A (1;\n%\nB"],
  // Each of these would hide it if the quotes were read as the other database reads them.
  ...["$$ ' $$", "$tag$ ' $tag$", "e'\\''", "[']", "date'\\'"].map((it) => `A ${it};\n%\nB ${it}`),
  ...["A [$$];\n%\nB", "A a[1;\n%\nB", "A ['];\n%\nB '\"", "A ['a]'];\n%\nB ['a]']"],
];
/** Places in which it is a remark, or data, or has nothing under it. */
const NO_HEADING = [
  ...["A %\nB", "A (\n%\n1)", "A ((1)\n%\n2)", "A 1) (\n%\n2)", "A\nB %\nC"],
  ...["A;\n%", "A;\n%\n;", "A;\n%\n-- B", "A '\n%\n' B", "A $$\n%\nB $$"],
];

propertyOfRows(
  "a heading that only says to undo is refused with its line",
  12,
  [...HEADING, ...NO_HEADING],
  () => [undoing, blanks],
  (frame, comment, blanks) => check(blanks + frame, comment, HEADING.includes(frame) && DOUBT),
);

property("one more word, or a page of decoration, makes it an ordinary comment", 60, [
  words,
  oneOf("-- the %", "-- % pets", "-- é%", "-- % 2"),
  around(1000),
], (words, frame, length) => {
  check("A;\n%\nB", frame.replace("%", words));
  check("A;\n%\nB", `-- ${words} `.padEnd(length, "="), length <= 1000 && DOUBT);
});

const captioned = (word) => written(RegExp(`--( |- | == )${word}(:|~~-|~~\\() ?pets`, "i"));

property("a down with a caption is a heading only after an up", 80, [
  fc.oneof(captioned("up"), written(/-- up/i)),
  captioned("down"),
  written(/-- (set up: pets|up-to-date pets|up to - pets|Down: pets)/),
  written(/-- (slow down: pets|down-sized pets|down to - pets|Up: pets)/),
], (up, down, notUp, notDown) => {
  check(`${up}\nA;\n-- a remark\n%\nB`, down, DOUBT);
  check(`${notUp}\nA;\n%\nB`, down);
  check(`${up}\nA; -- undo nothing\n%\nB`, notDown);
});

const paired = MARKERS.filter(({ up, hasCaption }) => up && !hasCaption);

propertyOfRows("SQL in no section, or under a lone down, is refused", 12, paired, (row) => [
  markersOf(row),
  blanks,
], (_, { up, down }, blanks) => {
  check(`${blanks}A;\n%\nB;\n${down}\nC`, up, ["SQL above this marker", "Move it below"]);
  check(`${blanks}A;\n%\nB`, down, ["no up section is marked", ...REMEDY]);
});

property("a mere down is no marker beside a tool's, or after a statement", 40, [
  markersOf(...paired.filter(({ isTools }) => isTools)),
  markersOf(...paired.filter(({ isTools }) => !isTools)),
  oneOf("", "\n-- //@UNDO\nC"),
], (tools, mere, more) => {
  check(`${tools.up}\nA;\n%\nB${more}`, mere.down, DOUBT);
  check(`${mere.up}\nA; %\nB${more}`, mere.down, DOUBT);
  check(`A;\n%\nB;\n-- //@UNDO\nC`, mere.down, ["down section", ...REMEDY]);
});

property("a decorated up may follow an up, but not a down", 30, [
  markersOf(...paired.filter(({ repeats }) => !repeats)),
], ({ up, down }) => {
  const mentions = ["may end the down section", 'write it as "-- Up". If not, reword it'];
  check(`${up}\nA;\n${down}\nB;\n%\nC`, up, mentions);
  const { sql } = upSection(`${up}\nA;\n${up}\nB;\n${down}\nC;\n${down}\nD`, "a.sql");
  assert.deepEqual(sql.match(/\w/g), ["A", "B"]);
});

Deno.test("goose's substitution is refused where it would run", () => {
  const comment = " --+goose  ENVSUB on ";
  check(`-- +goose Up\n\n%\nA`, comment, ["not substituted", "Use a function"]);
  check("SELECT '\n%\n'", comment);
  upSection(`-- +goose Up\nA;\n-- +goose Down\n${comment}\nB`, "a.sql");
});
