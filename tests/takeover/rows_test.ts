// Which migration a row of another tool's table is about.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { journal, listOf } from "../folder/folder_support.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf, written } from "../support/rows.ts";
import { assertError, assertRefused } from "../support/wording.ts";
import { testRows } from "../folder/support.ts";
import { known, READ } from "./known_tables.ts";
import {
  assertShown,
  assertStopped,
  entriesOf,
  insert,
  isTime,
  NEEDS_BASELINE,
  OVERRULE,
  recorded,
  rehearse,
  sha256,
  step,
  stepsFrom,
  TAKE_OVER,
} from "./support.ts";

const namesFile = ({ row }) => /[%@$]/.test(row);
const listed = (names) => names.map((name) => ({ name, sql: "" }));

testRows("if a tool goes on, a small number alone is not believed", READ, (it) => {
  const first = READ.indexOf(it) % 3 ? 9_999_990 : 10_000_000, count = 1;
  const { tool, table } = it, steps = stepsFrom(first, it);
  using db = memory(recorded(it, steps.slice(0, count)));
  baseline(db, entriesOf(steps));
  db.exec(recorded(it, steps.slice(count, count + 2)));
  const isProven = namesFile(it) || isTime(first);
  if (!isProven) {
    const news = `by its table ${table}, ${tool} has gone on and applied migration ${count + 1} `;
    assertError(rehearse(db, steps), NEEDS_BASELINE, news, "(--take-over)", OVERRULE);
  }
  const { to, takenOver } = rehearse(db, steps, { takeOver: !isProven });
  assert.deepEqual([to, takenOver], [count + 2, { tool, table, count: 2 }]);
});

testRows("a number that two files share needs a title beside it", READ, (it) => {
  const number = 7, steps = ["a_x", "a_x2"].map((title) => step(number, title, it.tool));
  using db = memory(recorded(it, steps.slice(0, 1)));
  const report = rehearse(db, steps, TAKE_OVER);
  if (namesFile(it)) return assert.equal(report.to, 1);
  const reason = `its row for ${number} fits ${steps[0].name} and ${steps[1].name}`;
  assertError(report, { code: "history", index: 0 }, reason, OVERRULE);
});

property("a title is known by its letters, with or without the number and the extension", 30, [
  written(/(7_|V7__|v7\.|007-|7\.do\.|7\.DO\.)/),
  written(/(todo\.|v)?é(_|-)?(a|2)/),
  oneOf("%", "%.sql", "@", "sql/@.up.sql"),
  oneOf(" ", "_", ""),
], (number, title, form, gap) => {
  const name = number + title, others = [`${name}b`, name.replace("é", "ü"), `${number}9${title}x`];
  const spelled = form.replace("%", title.replace(/[_-]/, gap)).replace("@", name);
  using db = memory(insert("schemaversion", [{ version: 7, name: spelled }]));
  assertShown(db, listed([name, ...others]), [0]);

  using untitled = memory(insert("schemaversion", [{ version: 7, name: gap || null }]));
  const twins = listed([number, name]);
  assertRefused(() => baseline(untitled, twins), { code: "history" }, "its row for 7 fits");
});

/** A table, the name of a file, and versions in that table which are that file's, and are not. */
const VERSIONS = [
  ["dbmate", /(V|v|0|)12(_a|\.3_a|)/, /0{0,2}12((\.|_)00?){0,2}/, /(1|120|12\.3|12a|a12|12\.)/],
  ["dbmate", /0{1,3}_a/, /0{1,2}(\.0)?/, /(1|0\.1)/],
  ["Flyway", /(V|v)10(\.|_)20(\.0)?__a/, /10(\.|_)0?20(\.0){0,2}/, /(10|10\.2|1020|10\.20\.1)/],
  ["Diesel", /2024-01-01-120000_a_b/, /20240101120000/, /(2024|20240101)/],
  ["Diesel", /2024-01-pets_a/, /202401pets/, /202401/],
  ["Graphile", /012-a/, /(a\/)?012(-b|\.sql)/, /(a012|012\/a|1\.sql)/],
];

property(
  "a version fits a file however it is written",
  40,
  [oneOf(...VERSIONS).chain(([tool, ...it]) => fc.tuple(fc.constant(tool), ...it.map(written)))],
  ([tool, name, own, other]) => {
    const list = [...listed([name, "x12_a", "xV10.20__a"]), () => {}];
    const having = (number) => memory(recorded(known(tool), [{ number, name: "x" }]));
    using db = having(own), unmatched = having(other);
    assertShown(db, list, [0]);
    assertRefused(
      () => baseline(unmatched, list),
      { code: "history", index: undefined },
      "matches no",
    );
  },
);

const FAILING = READ.filter(({ failed }) => failed)
  .concat({ ...known("Atlas"), failed: "error=why" });

testRows("a failed row stops a run, until a baseline passes it", FAILING, (it) => {
  const first = 1, count = FAILING.indexOf(it) % 3, isTakenOver = FAILING.indexOf(it) % 2 === 1;
  const steps = stepsFrom(first, it), list = entriesOf(steps);
  using db = memory(recorded(it, steps.slice(0, count)));
  if (isTakenOver) baseline(db, list, { to: count });
  const failing = { ...it, row: `${it.row} ${it.failed}` };
  db.exec(recorded(failing, [steps[count]]));
  const mentions = [
    `Cannot take over from the table ${it.table} of ${it.tool}: `,
    `it has ${steps[count].name} as failed or unfinished`,
    `settle that row with ${it.tool}`,
    OVERRULE,
  ];
  const fields = { code: "history", index: count };
  assertStopped(db, () => migrate(db, list, TAKE_OVER), fields, ...mentions);
  assertStopped(db, () => baseline(db, list, { to: count }), fields, ...mentions);

  baseline(db, list, { to: count + 1, force: true });
  db.exec(recorded(it, [steps[count + 1]]));
  assert.equal(migrate(db, list, TAKE_OVER).from, count + 2);

  using lost = memory(recorded(failing, [{ number: 0.5, name: "0.5" }]));
  assertError(rehearse(lost, steps, TAKE_OVER), { index: undefined }, "it has 0.5 as failed");
});

const TAGS = ["0_a", "1_b", "2_c", "3_d"];
const texts = fc.array(oneOf("SELECT 1", "SELECT 'é'", "SELECT 2\r\n"), {
  minLength: 4,
  maxLength: 4,
});

property("Drizzle's row fits by its text and time, by its text, or else by its time", 30, [
  texts,
  fc.subarray([0, 1, 2, 3]),
  oneOf("as it was", "edited", "retimed", "no journal"),
], (texts, applied, change) => {
  const isByText = change === "retimed" || change === "no journal";
  const rows = applied.map((at) => ({
    hash: sha256(change === "no journal" ? texts[at].replace("\r", "") : texts[at]),
    created_at: 1000 * (change === "retimed" ? 4 - at : at + 1) + Number(isByText),
  }));
  const files = TAGS.map((tag, at) => [`${tag}.sql`, texts[at] + (change === "edited" ? ";" : "")]);
  const list = listOf({
    ...Object.fromEntries(files),
    ...change !== "no journal" && journal(...TAGS),
  });
  // Of several files with one text, the rows stand for the first.
  const alike = (indexes, at) => indexes.filter((other) => texts[other] === texts[at]);
  const byText = [0, 1, 2, 3].filter((at) =>
    alike([0, 1, 2, 3], at).indexOf(at) < alike(applied, at).length
  );
  const twice = isByText || texts.some((text, at) => texts.indexOf(text) < at) ? [] : rows;
  using db = memory(insert("__drizzle_migrations", [...rows, ...twice], ["hash", "created_at"]));
  assertShown(db, [...list, () => {}], isByText ? byText : applied);
});

Deno.test("a file that Drizzle ran keeps its row when the times of the journal change", () => {
  const times = [3000, 1000];
  const files = Object.fromEntries(TAGS.map((tag, at) => [`${tag}.sql`, `SELECT ${at}`]));
  const rows = times.map((created_at, at) => ({ hash: sha256(`SELECT ${at}`), created_at }));
  using db = memory(insert("__drizzle_migrations", rows));
  assertShown(db, listOf({ ...files, ...journal(...TAGS) }), [...times.keys()]);
});

testRows("a row for a file that is left out is no fault", ["dbmate", "Wrangler"], (tool) => {
  const steps = stepsFrom(1).slice(0, 3), at = 1;
  const files = Object.fromEntries(steps.map(({ name }) => [`${name}.sql`, ""]));
  const list = listOf({ ...files, ...journal(...steps.toSpliced(at, 1).map(({ name }) => name)) });
  using db = memory(recorded(known(tool), steps));
  assertShown(db, list, [0, 1]);
});
