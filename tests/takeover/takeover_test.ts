import { deepEqual, equal, throws } from "node:assert/strict";
import { baseline, migrate } from "../../src/migrate/mod.ts";
import { journal, listOf, logging } from "../folder/folder_support.ts";
import { simulate, SIMULATED, toolNamed } from "./other_tools.ts";
import { column, failure, memory, snapshot, table, tables } from "../migrate/support.ts";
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
  deepEqual(migrate(db, list.slice(0, 2), TAKE_OVER), {
    from: 2,
    to: 2,
    applied: [],
    ahead: false,
  });
});

Deno.test("where user_version counts, as with rusqlite_migration, that is the baseline", () => {
  const list = listOf(logging("01-a/up.sql", "02-b/up.sql", "03-c/up.sql"));
  const db = memory("PRAGMA user_version = 1");
  equal(baseline(db, list).to, 1);
  equal(baseline(db, list, { to: 3 }).to, 3);
  failure(() => baseline(db, list, { to: 0, force: true }), "history", /already reached 3/);
  equal(baseline(db, list, { undo: true }).to, 1);
  migrate(db, list, TAKE_OVER);
  deepEqual(log(db), ["02-b/up.sql", "03-c/up.sql"]);
});

Deno.test("a row that a later one takes back does not count, and a baseline's covers the earlier", () => {
  const goose = begunBy("goose", 1, 2);
  goose.db.exec("INSERT INTO goose_db_version VALUES (10, 2, false, NULL)");
  equal(baseline(goose.db, goose.list).to, 1);

  const { db, list, apply } = begunBy("Flyway");
  db.exec(`INSERT INTO flyway_schema_history VALUES (1, '1.2.5', 'BASELINE', '<< Baseline >>', 1),
    (10, '1.4', 'UNDO_SQL', 'U1_4__step.sql', 1), (11, '1.9', 'DELETE', '', 1); ${apply(3, 4, 9)}`);
  equal(baseline(db, list).to, 3);
});

Deno.test("Drizzle's rows are found by time if a file was edited, and by text without a journal", () => {
  const { db, paths } = begunBy("Drizzle", 1, 2);
  const edited = { [paths[0]]: "", [paths[1]]: "", [paths[2]]: "" };
  equal(baseline(db, listOf({ ...edited, ...journal("0000_step", "0001_step") })).to, 2);
  equal(baseline(begunBy("Drizzle", 1, 2).db, listOf(logging(...paths))).to, 2);
});

Deno.test("a version that two files have is refused, unless the row has the name", () => {
  const list = listOf(logging("1_a.sql", "1_b.sql"));
  const dbmate = memory("CREATE TABLE schema_migrations AS SELECT '1' AS version");
  failure(() => baseline(dbmate, list), "history", /its row for 1 fits 1_a and 1_b/);
  dbmate.exec("ALTER TABLE schema_migrations ADD name DEFAULT 'a'");
  equal(baseline(dbmate, list).to, 1);
});

Deno.test("a target that contradicts the table is refused, and once forced it holds", () => {
  const { db, list, paths, apply } = begunBy("Prisma", 1, 2);
  failure(() => baseline(db, list, { to: 3 }), "history", /not applied migration 3 .*never run/);
  failure(() => baseline(db, list, { to: 1 }), "history", /applied migration 2 .*run again/);
  equal(baseline(db, list, { to: 3, force: true }).to, 3);
  equal(baseline(db, list, { to: 1, force: true }).to, 1);
  migrate(db, list, { ...TAKE_OVER, to: 2 });
  db.exec(apply(3));
  migrate(db, list);
  deepEqual(log(db), [paths[0], paths[1], ...paths.slice(1)]);
});

Deno.test("a baseline that is forced to 0 still holds once the first migration has run", () => {
  const { db, list, paths } = begunBy("Prisma", 1, 2, 3);
  baseline(db, list, { to: 0, force: true });
  migrate(db, list, { to: 1 });
  const { from, takenOver } = migrate(db, list);
  deepEqual([from, takenOver], [1, undefined]);
  deepEqual(log(db), [...paths.slice(0, 3), ...paths]);
});

Deno.test("a baseline can be taken back, until something is applied on top of it", () => {
  const { db, list } = begunBy("sqlx", 1, 2);
  const before = snapshot(db);
  failure(() => baseline(db, list, { undo: true }), "history", /its history shows none/);
  baseline(db, ["a", "b", "c"].map(table), { to: 3 });
  deepEqual(baseline(db, list, { undo: true }), { from: 3, to: 0, applied: [], ahead: false });
  deepEqual(snapshot(db), before);

  baseline(db, list, { to: 4, force: true });
  equal(baseline(db, list, { to: 2 }).to, 2);
  migrate(db, list, { to: 3 });
  failure(() => baseline(db, list, { undo: true }), "history", /migration 3 .* applied on top/);
  failure(() => baseline(db, list, { to: 2, force: true }), "history", /already reached 3/);
  equal(baseline(db, list, { to: 4 }).to, 4);
  equal(baseline(db, list, { undo: true }).to, 3);
});

Deno.test("a list without names leaves no trace of its baseline, so only force lowers it", () => {
  const db = memory(), list = [{ sql: "" }, { sql: "" }];
  baseline(db, list, { to: 2 });
  failure(() => baseline(db, list, { to: 1 }), "history", /use `force`/);
  equal(baseline(db, list, { to: 1, force: true }).to, 1);
});

Deno.test("what the other tool skips or fails at after a takeover stops the next run", () => {
  const { db, list, apply, fail } = begunBy("sqlx", 1);
  baseline(db, list);
  db.exec(apply(3));
  failure(() => migrate(db, list), "history", /has migration 3 .* but not migration 2/);
  db.exec(fail(2));
  failure(() => migrate(db, list), "history", /0002_a_step as failed/);
});

Deno.test("a table that a library adds later, with numbers of its own, is not this list's", () => {
  const { list, paths, setUp } = simulate(toolNamed("golang-migrate"), 4);
  const db = memory();
  migrate(db, list, { to: 1 });
  db.exec(`${setUp} INSERT INTO schema_migrations VALUES (30, false)`);
  migrate(db, list, TAKE_OVER);
  deepEqual(log(db), paths);
});

Deno.test("of two tools' tables, the one that knows the files counts, or the one that is named", () => {
  const { db, list } = begunBy("dbmate", 1, 2);
  db.exec("CREATE TABLE d1_migrations AS SELECT 'older.sql' AS name");
  equal(migrate(db, list, { ...TAKE_OVER, dryRun: true }).from, 2);
  db.exec(`UPDATE d1_migrations SET name = '${list[0].name}.sql'`);
  failure(() => migrate(db, list, TAKE_OVER), "needs-baseline", /do not agree/);
  equal(migrate(db, list, { takeOver: "schema_migrations" }).from, 2);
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

Deno.test("history tables are told by name and columns, and other tables are left alone", () => {
  const list = listOf(logging("1_a.sql", "2_b.sql"));
  const histories: [string, RegExp][] = [
    ["migrations AS SELECT 1 id, 2 timestamp, 'A1' name", /TypeORM .* cannot be read/],
    ["gorp_migrations AS SELECT '1_a.sql' id, 0 applied_at", /sql-migrate/],
    ["_migrations AS SELECT '1_a.sql' filename", /another runner/],
    ["shop_versions AS SELECT 1 version, 0 dirty", /golang-migrate may .* "shop_versions"/],
  ];
  for (const [sql, message] of histories) {
    failure(() => migrate(memory(`CREATE TABLE ${sql}`), list), "needs-baseline", message);
  }
  const others = `CREATE TABLE migrations AS SELECT 'swallow' name, 'south' heading;
    CREATE TABLE pgmigrations AS SELECT 1 other; CREATE TABLE changes AS SELECT 1 change_id;
    CREATE TABLE gorp_migrations (id, applied_at); CREATE VIRTUAL TABLE history USING fts5(a)`;
  equal(migrate(memory(others), list).applied.length, 2);
});

Deno.test("a baseline says what it lacks, and writes nothing", () => {
  const db = memory(), list = [table("a")];
  failure(() => baseline(db, list), "needs-baseline", /the option `to` .*must say/);
  for (const options of [{ force: true }, { undo: true, to: 1 }, { undo: 1 }, { takeOver: "" }]) {
    throws(() => baseline(db, list, options), TypeError);
  }
  deepEqual(tables(db), []);
});

Deno.test("beside the table that was taken over, a library's small numbers are not believed", () => {
  const { db, list } = begunBy("goose", 1);
  migrate(db, list, { ...TAKE_OVER, to: 2 });
  db.exec("CREATE TABLE schema_migrations AS SELECT 4 version, 0 dirty");
  failure(() => migrate(db, list, TAKE_OVER), "needs-baseline", /takeOver to "schema_migrations"/);
  equal(migrate(db, list, { takeOver: "goose_db_version" }).applied.length, 2);
});

Deno.test("a user_version that counts something else neither hides nor outweighs the table", () => {
  const { db, list, paths } = begunBy("goose", 1, 2);
  db.exec("PRAGMA user_version = 70");
  failure(() => migrate(db, list, TAKE_OVER), "needs-baseline", /user_version is 70, but/);
  db.exec("PRAGMA user_version = 1");
  equal(migrate(db, list, TAKE_OVER).from, 2);
  deepEqual(log(db), paths);
});

Deno.test("a latest version does not vouch for an entry that has none", () => {
  const { db, list } = begunBy("golang-migrate", 1, 2, 3);
  const spliced = list.toSpliced(1, 0, () => {});
  failure(() => migrate(db, spliced, TAKE_OVER), "history", /but not migration 2\./);
});

Deno.test("a name of digits alone, and a version with letters, are matched", () => {
  const wrangler = memory("CREATE TABLE d1_migrations AS SELECT '20240101_120000.sql' name");
  equal(baseline(wrangler, listOf(logging("20240101_120000.sql"))).to, 1);
  const diesel = memory("CREATE TABLE __diesel_schema_migrations AS SELECT '20240101pets' version");
  equal(baseline(diesel, listOf(logging("2024-01-01-pets/up.sql"))).to, 1);
});
