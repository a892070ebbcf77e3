// The table of a program's own runner, which only its rows can tell from any other table.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf, written } from "../support/rows.ts";
import { assertError, assertRefused } from "../support/wording.ts";
import { testRows } from "../folder/support.ts";
import {
  entriesOf,
  insert,
  isTime,
  NEEDS_BASELINE,
  recorded,
  rehearse,
  step,
  stepsFrom,
  TAKE_OVER,
} from "./support.ts";

const tool = "another runner";
const count = oneOf(1, 2, 3);
const usual = oneOf("migrations", "_migrations", "schema_version", "Migrations");
const COLUMNS = ("name filename file_name file migration migration_name migration_id script " +
  "script_name tag version id").split(" ");
const path = written(/(|db\/|C:\\app\\db\\|\.\/a\/b\/)@/)
  .chain((start) => written(/(|\.{1,2}(up\.)?(sql|[cm]?[jt]s))/i).map((end) => start + end));

property("it is read by the column that names the files", 60, [
  oneOf(...COLUMNS),
  usual,
  path,
  count,
  fc.boolean(),
], (column, table, path, count, hasId) => {
  // The ids count from 1 and the files from 0, so to go by them would be to skip a file.
  const steps = stepsFrom(0, { title: "é.sql." });
  const rows = steps.slice(0, count).map(({ name, number }) => (
    { ...hasId && { id: number + 1 }, [column]: path.replace("@", name.normalize("NFD")) }
  ));
  using db = memory(insert(table, rows));
  assert.deepEqual(rehearse(db, steps, TAKE_OVER).takenOver, { tool, table, count });
});

/** Rows with numbers, and whether they are about the list even if the numbers are small. */
const NUMBERED = [
  ["version=#", true],
  ["name=nothing version=#", true],
  ["version=# name=nothing tag=1", true],
  ["id=# name=%", true],
  ["id=# description=%", true],
  ["id=# name=swallow", false],
  ["id=#", false],
];

const CASES = NUMBERED.flatMap((row) => [1, 20240101].map((first) => [...row, first]));

testRows("a version counts, but an id only beside a title", CASES, ([row, counts, first]) => {
  const table = "_migrations", count = 2;
  const steps = stepsFrom(first);
  using db = memory(recorded({ table, row }, steps.slice(0, count)));
  const isRead = counts || isTime(first);
  assert.equal(rehearse(db, steps, TAKE_OVER).to, isRead ? count : 0);
  if (isRead) return;
  const mentions = ["Cannot set a baseline", "no table of a known tool", "`to` must say", "(--to)"];
  assertRefused(() => baseline(db, entriesOf(steps)), NEEDS_BASELINE, ...mentions);
  const reason = row.includes("name") ? "swallow matches no migration" : "cannot be read";
  assertError(rehearse(db, steps, { takeOver: table }), {}, reason);
});

Deno.test("names outweigh numbers, however many of those fit", () => {
  const steps = stepsFrom(1);
  const rows = steps.map(({ number, name }, at) => ({ tag: number, version: at < 2 ? name : 1 }));
  using db = memory(insert("migrations", rows));
  assert.equal(rehearse(db, steps, TAKE_OVER).to, 2);
});

const MARKS = ["dirty", "success"].flatMap((column) =>
  ["1", "T", "true", "0", "f", "FALSE", "", "10", "01", "often"].map((mark) => [column, mark])
);

testRows("a row may say that its migration failed", MARKS, ([column, mark]) => {
  const table = column === "dirty" ? "migrations" : "schema_migrations";
  const isFailure = (column === "dirty" ? ["1", "T", "true"] : ["0", "f", "FALSE"]).includes(mark);
  const steps = stepsFrom(1);
  using db = memory(recorded({ table, row: `name=@ ${column}=${mark}` }, steps.slice(0, 1)));
  const report = rehearse(db, steps, TAKE_OVER);
  if (isFailure) assertError(report, { code: "history", index: 0 }, "as failed", `with ${tool}`);
  else assert.deepEqual(report.takenOver, { tool, table, count: 1 });
});

const SUSPECT = ["Applied_Migrations", "app_schemaversion", "schema_history", "schema_changes"];

testRows(
  "under an unusual name it is only a suspicion, and only at first",
  [...SUSPECT, "versions", "history", "changes", "schema_of_version"],
  (table) => {
    const steps = stepsFrom(1), count = 2, done = steps.slice(0, count);
    using numbers = memory(recorded({ table, row: "version=#" }, done));
    assert.equal(rehearse(numbers, steps).to, 0);

    const names = recorded({ table, row: "file=@.sql" }, done);
    using db = memory(names);
    const report = rehearse(db, steps, TAKE_OVER);
    if (SUSPECT.includes(table)) {
      assertError(report, NEEDS_BASELINE, `${tool} may have been`, `to "${table}"`);
    } else assert.equal(report.to, 0);
    assert.equal(rehearse(db, steps, { takeOver: table }).to, count);

    using later = memory();
    baseline(later, entriesOf(steps), { to: 0 });
    later.exec(names);
    assert.equal(migrate(later, entriesOf(steps), TAKE_OVER).from, 0);
  },
);

testRows("rows about other things are left alone", COLUMNS, (column) => {
  using db = memory(recorded({ table: "migrations", row: `${column}=@` }, [step(9, "other")]));
  assert.equal(rehearse(db, stepsFrom(1)).to, 0);
});
