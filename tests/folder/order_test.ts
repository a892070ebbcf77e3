// The number in a name, and the order that each tool makes of it.
import assert from "node:assert/strict";
import fc from "fast-check";
import { dateOrderOf, numberOf } from "./internals.ts";
import { property } from "../support/property.ts";
import { oneOf, propertyOfRows, written } from "../support/rows.ts";
import { assertListed, filesOf, LOCK, testRows } from "./support.ts";

const numbersIn = (text) => text.match(/\d+/g).map(BigInt);

/** A date's fields as one number of fourteen digits, and its counter. */
function dateIn(text) {
  const [year, month, day, ...time] = text.match(/^\d{4}|(?<=\d{6}-)\d{4}$|\d\d?/g);
  const fields = [month, day, ...[0, 1, 2].map((at) => time[at] ?? "0")];
  return [year + fields.map((it) => it.padStart(2, "0")).join(""), time[3] ?? 0].map(BigInt);
}

const TITLE = /(_|-|\.| )(pets|V2__a|a_20240101_1_b|a_2024-01-02)\.sql/;
/** How a number is written, what may follow it, and how to read it. */
const FORMATS = [
  [/\d{1,3}(\.\d{1,2}){0,2}/, TITLE, numbersIn],
  [/0{1,2}(\.0){0,2}/, TITLE, numbersIn],
  [/\d{13,20}/, /_\d_a\.sql/, numbersIn],
  [/(V|U)\d{1,2}((\.|_)\d{1,2}){0,2}/i, /__\d?a\.sql|\.sql/i, numbersIn],
  [/(19|20)\d{6}(-|_)\d{1,6}/, /(-|_|\.)a\.sql/, numbersIn],
  [/(19|20)\d{6}/, /_\d{1,2}fa\.sql/, numbersIn],
  [/(19|20)\d\d((-|_)\d\d?|\.\d\d){2}/, TITLE, dateIn],
  [/20\d\d-\d\d-\d\d(-|_|\.|T)\d\d(-|_|\.)?\d\d(-|_|\.)?\d\d/, TITLE, dateIn],
  [/20\d\d-\d\d-\d\d-\d{6}-\d{4}/, TITLE, dateIn],
  [/20\d\d(\.\d\.\d\d?|\.\d\d\.\d)/, TITLE, numbersIn],
  [/20\d\d/, /_\d\d_\d{3}_a\.sql/, numbersIn],
  [/(18|21)\d\d/, /_\d\d_\d\d_a\.sql/, numbersIn],
];

propertyOfRows("a name's number is read as it is written", 15, FORMATS, ([number, rest]) => [
  written(number),
  written(rest),
], ([, , read], text, rest) => {
  const parts = read(text);
  const significant = parts.slice(0, parts.findLastIndex(Boolean) + 1 || 1);
  assert.deepEqual(numberOf(text + rest), { text, parts: significant });
  assert.equal(numberOf(`a${text}${rest}`), undefined);
});

property("Flyway's letter needs two underscores or the extension after its number", 20, [
  written(/V\d(\.\d)?(_a\.sql|a\.sql|\.sql\.txt|\.java|)/),
], (name) => assert.equal(numberOf(name), undefined));

const digitsOf = (time) => new Date(time).toISOString().replace(/\D/g, "");
const cut = (length, unit) => (time) => [digitsOf(time).slice(0, length), time - time % unit];
const [SECOND, HOUR, DAY] = [1000, 3600_000, 86_400_000];
/** Ways to write a time: each gives the text, and the time that the text stands for. */
const PRECISIONS = {
  day: cut(8, DAY),
  hour: cut(10, HOUR),
  minute: cut(12, 60 * SECOND),
  second: cut(14, SECOND),
  millisecond: cut(17, 1),
  apart: (time) => [digitsOf(time).replace(/(.{8})(.{6}).*/, "$1_$2"), time - time % SECOND],
  dashes: (time) => [digitsOf(time).replace(/(....)(..)(..).*/, "$1-$2-$3"), time - time % DAY],
  counter: (time, n) => [digitsOf(time).slice(0, 8) + n, time - time % DAY + n * SECOND],
  // These come straight after their day.
  counterApart: (time, n) => [`${digitsOf(time).slice(0, 8)}_${n}`, time - time % DAY + n / 10],
  epoch: (time) => [String(time), time],
  // No dates: they come before them all.
  small: (_, n) => [String(n * 11), n - 100],
  long: (_, n) => [`${n}020240101`, n - 10],
};
const time = fc.tuple(
  oneOf(2001, 2024),
  fc.nat(1),
  oneOf(0, 9),
  oneOf(0, 30),
  oneOf(20, 21),
  oneOf(0, 7, 500),
)
  .map(([year, day, ...rest]) => Date.UTC(year, 9, day + 1, ...rest));
const stampOf = (...precisions) =>
  fc.tuple(oneOf(...precisions), time, oneOf(1, 3, 9))
    .map(([precision, time, n]) => PRECISIONS[precision](time, n));

property("dates of any precision are in the order of their times", 150, [
  fc.array(stampOf(...Object.keys(PRECISIONS)), { maxLength: 5 }),
  stampOf("day", "second", "epoch"),
  stampOf("millisecond"),
], (some, ...others) => {
  const stamps = [...some, ...others];
  const numbers = stamps.map(([text]) => numberOf(`${text}_a`));
  const compare = dateOrderOf(numbers);
  for (const [a, [first, earlier]] of stamps.entries()) {
    for (const [b, [second, later]] of stamps.entries()) {
      assert.equal(compare(numbers[a], numbers[b]), Math.sign(earlier - later), [first, second]);
    }
  }
});

const [DAY_FIRST, TIME_FIRST] = [["20240301", "20240101120000"], ["20240101120000", "20240301"]];
/** A file whose number is `%`, its text, and the numbers in its folder, in order. */
const FOLDERS = [
  ...["V%__a.sql", "%.do.a.sql", "%_a.up.sql"].map((pattern) => [pattern, "", DAY_FIRST]),
  ["%_a.sql", "-- +goose Up", DAY_FIRST],
  ["%_a.sql", "-- migrate:up", ["20240301120000", "20240301", "20240302"]],
  ["%_a.sql", "-- migrate:up", ["9", "10", "20240301", "2024030112"]],
  ["%_a.sql", "", TIME_FIRST],
  ["%_a/up.sql", "", TIME_FIRST],
  ["%_a.sql", "", ["1700000000000", "20240101120000123", "1800000000000"]],
  // Without dates to the millisecond, thirteen digits are only a number.
  ["%_a.sql", "", ["1800000000000", "20240101120000"]],
  ["%_a.sql", "", ["20240301", "9020240101"]],
];

testRows("a folder is in its own tool's order", FOLDERS, ([pattern, text, numbers]) => {
  const paths = numbers.map((number) => pattern.replace("%", number));
  assertListed(filesOf(paths, text), paths.map((path) => path.replace(/(.up)?\.sql$/, "")));
});

/** Folders in the order of their tool, which is not that of their numbers and then their bytes. */
const SORTED = [
  ["%/migration.sql", ["1_a", "10_b", "2_c", "2_D", "2_e", "2_é", "2_f", "views"]],
  ["1700000000000%.sql", ["_a", "-b", "_C", "_v2", "_v10", "-z"]],
  ["2024%/up.sql", ["-01-01-000000_z", "0101000000-a_y", "-01-01-000000-b_x", "0101000000-c_w"]],
  ["%.sql", ["01_z", "1-y", "1_Z", "1_a", "1_v10", "1_v2", "002_a"]],
];

testRows("and so are migrations that share a number", SORTED, ([pattern, some]) => {
  const paths = some.map((it) => pattern.replace("%", it));
  const files = filesOf(pattern.endsWith("migration.sql") ? [...paths, LOCK] : paths);
  assertListed(files, paths.map((path) => path.replace(/(\/\w+)?\.sql$/, "")));
});
