import { deepEqual, equal, throws } from "node:assert/strict";
import { baseline, migrate } from "../../mod.ts";
import { listOf, logging } from "../folder/folder_support.ts";
import { simulate, SIMULATED, toolNamed } from "./other_tools.ts";
import { column, failure, memory, snapshot, table, tables } from "../support/databases.ts";
import { checkTakeover, openSqlite } from "./takeover_contract.ts";

const TAKE_OVER = { takeOver: true };
const log = (db) => column(db, "SELECT path FROM log");

for (const tool of SIMULATED) {
  Deno.test(`a database of ${tool.name} is taken over`, () =>
    checkTakeover(tool, "sqlite", openSqlite));
}

/** A database in which a tool has applied some of four migrations. */
function begunBy(name: string, ...applied: number[]) {
  const tool = simulate(toolNamed(name), 4);
  return { ...tool, db: memory(tool.setUp + tool.apply(...applied)) };
}

Deno.test("a takeover is all or nothing with its run, and a dry run keeps none of it", () => {
  const { db, list } = begunBy("dbmate", 1, 2);
  const before = snapshot(db);
  failure(() => migrate(db, [...list, { sql: "nonsense" }], TAKE_OVER), "failed", /syntax/);
  equal(migrate(db, list, { ...TAKE_OVER, dryRun: true }).from, 2);
  equal(migrate(db, list, { ...TAKE_OVER, dryRun: true, to: 1 }).to, 2);
  deepEqual(snapshot(db), before);

  equal(migrate(db, list.slice(0, 2), TAKE_OVER).takenOver?.count, 2);
  deepEqual(column(db, "SELECT applied_at FROM _evolvebox_history"), [null, null]);
  db.exec("PRAGMA query_only = ON");
  const upToDate = { from: 2, to: 2, applied: [], ahead: false };
  deepEqual(migrate(db, list.slice(0, 2), TAKE_OVER), upToDate);
});

Deno.test("a baseline that is forced to 0 still holds once the first migration has run", () => {
  const { db, list, paths } = begunBy("Prisma", 1, 2, 3);
  baseline(db, list, { to: 0, force: true });
  migrate(db, list, { to: 1 });
  const { from, takenOver } = migrate(db, list);
  deepEqual([from, takenOver], [1, undefined]);
  deepEqual(log(db), [...paths.slice(0, 3), ...paths]);
});

Deno.test("a table of any name is read when it is named, and watched from then on", () => {
  const tool = { ...toolNamed("goose"), table: `"it's ""done"""` };
  const { list, paths, setUp, apply } = simulate(tool, 4);
  const db = memory(setUp + apply(1));
  failure(() => migrate(db, list, { takeOver: "dnoe" }), "needs-baseline", /dnoe: there is none/);
  equal(baseline(db, list, { takeOver: tool.table }).to, 1);
  db.exec(apply(2));
  migrate(db, list, TAKE_OVER);
  deepEqual(log(db), paths);
  equal(migrate(memory(), list, { takeOver: tool.table }).applied.length, 4);
});

Deno.test("a baseline says what it lacks, and writes nothing", () => {
  const db = memory(), list = [table("a")];
  failure(() => baseline(db, list), "needs-baseline", /the option `to` .*must say/);
  for (const options of [{ force: true }, { undo: true, to: 1 }, { undo: 1 }, { takeOver: "" }]) {
    throws(() => baseline(db, list, options), TypeError);
  }
  deepEqual(tables(db), []);
});

Deno.test("a name of digits alone, and a version with letters, are matched", () => {
  const wrangler = memory("CREATE TABLE d1_migrations AS SELECT '20240101_120000.sql' name");
  equal(baseline(wrangler, listOf(logging("20240101_120000.sql"))).to, 1);
  const diesel = memory("CREATE TABLE __diesel_schema_migrations AS SELECT '20240101pets' version");
  equal(baseline(diesel, listOf(logging("2024-01-01-pets/up.sql"))).to, 1);
});

Deno.test("a file that golang-migrate passes over is not run by a takeover", () => {
  const list = listOf(logging("1_a.up.sql", "2_by_hand.sql"));
  const db = memory("CREATE TABLE schema_migrations AS SELECT 1 version, 0 dirty");
  failure(() => migrate(db, list, TAKE_OVER), "history", /does not run 2_by_hand.sql.*\.up\.sql/);
  equal(migrate(db, listOf(logging("1_a.up.sql")), TAKE_OVER).from, 1);
  equal(migrate(db, list).applied.length, 1);
  const sqlx = memory("CREATE TABLE _sqlx_migrations AS SELECT 1 version, 1 success, 0 checksum");
  equal(migrate(sqlx, list, TAKE_OVER).applied.length, 1);
});

Deno.test("`atlas migrate set` resolves the failures up to its version", () => {
  const { db, list, fail } = begunBy("Atlas");
  db.exec(`${fail(1)} ${fail(2)} UPDATE atlas_schema_revisions SET type = 6 WHERE rowid = 2`);
  equal(migrate(db, list, { ...TAKE_OVER, dryRun: true }).from, 2);
  db.exec(fail(3));
  failure(() => baseline(db, list), "history", /1\.3\.0_step as failed/);
});
