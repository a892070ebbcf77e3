// Which tables are taken for another tool's history, by their names and their columns.
import assert from "node:assert/strict";
import { baseline, migrate } from "../../mod.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf, written } from "../support/rows.ts";
import { assertError, assertMentions } from "../support/wording.ts";
import { testRows } from "../folder/support.ts";
import { KNOWN, known } from "./known_tables.ts";
import {
  assertStopped,
  BY_HAND,
  entriesOf,
  isTime,
  NEEDS_BASELINE,
  recorded,
  rehearse,
  small,
  step,
  stepsFrom,
  TAKE_OVER,
} from "./support.ts";

const count = oneOf(1, 2, 3);
const UNREAD = ["has been migrating it. That table cannot be read", BY_HAND];
const OFFER = ["has been migrating it. Use baseline", "(--take-over)", "already applied"];

testRows("a tool's own table stops a run until it is taken over", KNOWN, (it) => {
  const isUpperCase = KNOWN.indexOf(it) % 2 === 1, first = isUpperCase ? 1 : 20240101, count = 2;
  const table = isUpperCase ? it.table.toUpperCase() : it.table;
  const { tool, unread } = it, steps = stepsFrom(first, it);
  const row = isUpperCase ? it.row.replace(/(^| )\w+/g, (name) => name.toUpperCase()) : it.row;
  const found = `Cannot migrate the database: it has the table ${table}, so ${tool} has`;
  using db = memory(recorded({ table, row }, []));
  if (it.telling) assertError(rehearse(db, steps), NEEDS_BASELINE, found);
  assert.equal(rehearse(db, steps, { takeOver: !!it.telling }).to, 0);

  db.exec(recorded({ table, row }, steps.slice(0, count)));
  assertError(rehearse(db, steps), NEEDS_BASELINE, found.slice(0, -3), ...unread ? UNREAD : OFFER);
  const report = rehearse(db, steps, TAKE_OVER);
  if (unread) assertError(report, NEEDS_BASELINE, ...UNREAD);
  else assert.deepEqual([report.to, report.takenOver], [count, { tool, table, count }]);
});

testRows("if it knows none of the files, a baseline says how far it came", KNOWN, (it) => {
  const to = KNOWN.indexOf(it) % 4;
  const steps = stepsFrom(100, it), list = entriesOf(steps);
  using db = memory(recorded(it, [step(70, "old")]));
  const reason = it.unread ? UNREAD : ["its row for ", "70", "matches no migration", "put it back"];
  assertStopped(db, () => migrate(db, list, TAKE_OVER), {}, it.table, it.tool, ...reason);
  baseline(db, list, { to });
  assert.equal(migrate(db, list).applied.length, list.length - to);
});

const LACKING = KNOWN.flatMap((it) => it.tells.map((cell) => ({ ...it, cell })));

testRows("with a column missing, it is not read as that tool's", LACKING, (it) => {
  const { tool, table, cell } = it, steps = stepsFrom(1, it);
  const row = it.row.split(" ").map((other) => other === cell ? "odd" : other).join(" ");
  using db = memory(recorded({ table, row }, steps.slice(0, 1)));
  const { message = "" } = rehearse(db, steps);
  if (it.telling && table !== "schema_migrations") {
    return assertMentions(message, `${table}, so ${tool} `, ...UNREAD);
  }
  assert.ok(!message.includes(tool), message);
  if (it.telling) assertMentions(message, `${table}, so `, "has been migrating it");
});

Deno.test("a name that several tools use is put down to none of them", () => {
  using db = memory("CREATE TABLE schema_migrations AS SELECT 1 AS odd");
  assertError(rehearse(db, stepsFrom(1)), NEEDS_BASELINE, "so another tool ", ...UNREAD);
});

const WORDS = ["migrat", "Version", "schema", "history", "change", "revision", "evolution"];
// Under another name, db-migrate's columns are those of node-pg-migrate.
const RENAMED = KNOWN.filter(({ tool }) => tool !== "db-migrate");

testRows("under another name, only distinctive columns give it away", RENAMED, (it) => {
  const at = RENAMED.indexOf(it), table = `our_${WORDS[at % 7]}_log`;
  const first = at % 2 ? 1 : 20240101, count = 2;
  const { tool, row, distinctive } = it, steps = stepsFrom(first, it);
  using db = memory(recorded({ table, row }, steps.slice(0, count)));
  const report = rehearse(db, steps, TAKE_OVER);
  if (!distinctive) assert.equal(report.to, 0);
  else if (isTime(first) || /[@$]/.test(row)) assert.equal(report.takenOver.tool, tool);
  else {
    const remedy = [`takeOver to "${table}" (--take-over-from)`, BY_HAND];
    assertError(report, NEEDS_BASELINE, `${table}, so ${tool} may have been`, ...remedy);
  }
  if (distinctive) assert.equal(rehearse(db, stepsFrom(first + 10), TAKE_OVER).to, 0);

  // One column alone could be any tool's.
  const named = rehearse(db, steps, { takeOver: table });
  if (it.tells.length > 1 && !it.unread) assert.deepEqual(named.takenOver, { tool, table, count });
  else assertMentions(named.message ?? named.takenOver.tool, "another ");
});

property("a table with a plain name counts once it is named, and from then on", 12, [
  written(/(ledger|it's done|Main)/),
  oneOf("", "main."),
  oneOf(migrate, baseline),
  small,
  count,
], (table, schema, takesOver, first, count) => {
  const goose = { ...known("goose"), table }, steps = stepsFrom(first), list = entriesOf(steps);
  using db = memory();
  assert.equal(rehearse(db, steps, { takeOver: table }).to, 0);
  db.exec(recorded(goose, steps.slice(0, count)));
  assert.equal(rehearse(db, steps).to, 0);
  for (const takeOver of [`${table}s`, `temp.${table}`]) {
    const mention = `from the table ${takeOver}: there is none of that name`;
    assertError(rehearse(db, steps, { takeOver }), NEEDS_BASELINE, mention);
  }

  assert.equal(takesOver(db, list, { takeOver: schema + table, to: count }).to, count);
  baseline(db, list);
  db.exec(recorded(goose, [steps[count]]));
  assert.equal(migrate(db, list, { ...TAKE_OVER, to: 0 }).takenOver.count, 1);
  db.exec(`DROP TABLE "${table}"`);
  assert.equal(migrate(db, list, { takeOver: table }).from, count + 1);
});

Deno.test("neither a view nor evolvebox's own table is another tool's", () => {
  const historyTable = "schema_migrations", to = 2;
  const list = entriesOf(stepsFrom(1));
  using db = memory(`CREATE VIEW knex_migrations AS SELECT '${list[0].name}' AS name;
    CREATE VIRTUAL TABLE kysely_migration USING fts5(name)`);
  assert.equal(migrate(db, list, { historyTable, to }).applied.length, to);
  baseline(db, list, { historyTable, to: 4 });
  assert.equal(baseline(db, list, { historyTable, to }).to, to);
});
