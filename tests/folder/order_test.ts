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

const ascending = (a, b) => a < b ? -1 : Number(a > b);
const ORDERS = {
  number: (a, b) => ascending(BigInt(a.text), BigInt(b.text)),
  time: (a, b) => ascending(a.time, b.time),
  text: (a, b) => ascending(a.name, b.name),
};
const DATES = ["day", "minute", "second"];
const [GOOSE, DBMATE] = ["-- +goose Up", "-- migrate:up"];
/** A file whose number is `%`, its text, the numbers in its folder, and their order. */
const FOLDERS = [
  ["V%__a.sql", "", DATES, "number"],
  ["%.do.a.sql", "", DATES, "number"],
  ["%_a.up.sql", "", DATES, "number"],
  ["%_a.sql", GOOSE, DATES, "number"],
  ["%_a.sql", DBMATE, DATES, "text"],
  ["%_a.sql", DBMATE, ["small", "day", "hour"], "time"],
  ["%_a.sql", "", DATES, "time"],
  ["%_a/up.sql", "", DATES, "time"],
  ["%_a.sql", "", ["epoch", "millisecond"], "time"],
  // Without dates to the millisecond, thirteen digits are only a number.
  ["%_a.sql", "", ["epoch", "second"], "number"],
  ["%_a.sql", "", ["long", "day"], "number"],
];

const folder = oneOf(...FOLDERS).chain((row) =>
  fc.tuple(fc.constant(row), ...[...row[2], ...row[2]].map((precision) => stampOf(precision)))
);

property("a folder is in its own tool's order", 45, [folder], ([row, ...stamps]) => {
  const [pattern, text, , order] = row;
  const files = [...new Map(stamps.map(([text, time]) => [time, text]))].map(([time, text]) => {
    const path = pattern.replace("%", text);
    return { text, time, path, name: path.replace(/(.up)?\.sql$/, "") };
  }).sort(ORDERS[order]);
  const beside = text === DBMATE ? { "schema.sql": "" } : {};
  assertListed(
    { ...filesOf(files.map(({ path }) => path), text), ...beside },
    files.map(({ name }) => name),
    text === DBMATE ? { "schema.sql": "no number" } : {},
  );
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
