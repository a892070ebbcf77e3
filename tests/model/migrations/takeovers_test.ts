// Other tools' tables in each state that they can be in: what is concluded, and what is said.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate } from "../../../mod.ts";
import { simulate, SIMULATED, toolNamed } from "../../migrate/other_tools.ts";
import { column, memory, pragma, snapshot, tables } from "../../migrate/support.ts";
import { property } from "../../support/property.ts";
import { assertRefused } from "./spelling.ts";

const COUNT = 6;
const TOOLS = SIMULATED.map((tool) => ({ ...tool, ...simulate(tool, COUNT) }));
const tools = (matches = () => true) => fc.noBias(fc.constantFrom(...TOOLS.filter(matches)));
const reached = fc.integer({ min: 1, max: 3 });
const upTo = (count) => Array.from({ length: count }, (_, at) => at + 1);
const migratedBy = (tool, count) => memory(tool.setUp + tool.apply(...upTo(count)));
const logOf = (db) => column(db, "SELECT path FROM log");
const TAKE_OVER = { takeOver: true };

function refusing(db, list) {
  return (options, fields, ...mentions) => {
    const before = snapshot(db);
    const run = () =>
      (options.baseline ? baseline : migrate)(db, list, options.baseline ?? options);
    assertRefused(run, fields, ...mentions);
    assert.deepEqual(snapshot(db), before);
  };
}

property("a takeover says whose table it read, and follows that tool if it goes on", 80, [
  tools(),
  reached,
], (tool, count) => {
  const { list, table, paths } = tool;
  using db = migratedBy(tool, count);
  const refuses = refusing(db, list);
  refuses({}, { code: "needs-baseline" }, `table ${table}, so `, tool.name, "--take-over");
  refuses({ takeOver: "missing" }, { code: "needs-baseline" }, "table missing: there is none");
  const before = snapshot(db);
  migrate(db, list, { ...TAKE_OVER, to: count, dryRun: true });
  assert.deepEqual(snapshot(db), before);

  const { takenOver, applied } = migrate(db, list, { ...TAKE_OVER, to: count });
  assert.ok(takenOver.tool.includes(tool.name));
  assert.deepEqual([takenOver.table, takenOver.count, applied], [table, count, []]);
  db.exec(tool.apply(count + 1));
  if (tool.bare) {
    refuses({}, { code: "needs-baseline" }, "has gone on", list[count].name, "takeOver");
  }
  assert.equal(migrate(db, list, { takeOver: !!tool.bare }).takenOver.count, 1);
  assert.deepEqual(logOf(db), paths);
});

property("a gap, a failure or a row with no file is named, and can be overruled", 120, [
  tools(),
  reached,
  fc.constantFrom("gap", "failure", "no file"),
], (tool, count, damage) => {
  fc.pre(damage === "failure" ? tool.failedRow !== undefined : !tool.latestOnly);
  using db = migratedBy(tool, count);
  const next = tool.list[count].name;
  const list = damage === "no file" ? tool.list.toSpliced(count, 1) : tool.list;
  db.exec(
    damage === "failure" ? tool.fail(count + 1) : tool.apply(count + (damage === "gap" ? 2 : 1)),
  );
  const mentions = {
    "gap": [`migration ${count + 2} `, `but not migration ${count + 1} (${next})`, "later number"],
    "failure": [`${next} as failed`, "settle that row"],
    "no file": ["its row for ", "matches no migration", "put it back"],
  }[damage];
  const fields = { code: "history", index: damage === "no file" ? undefined : count };
  for (const options of [TAKE_OVER, { baseline: {} }, { baseline: { to: count } }]) {
    refusing(db, list)(options, fields, `from the table ${tool.table} of `, ...mentions, "--force");
  }
  baseline(db, list, { to: count, force: true });
  assert.equal(migrate(db, list, TAKE_OVER).applied.length, list.length - count);
});

property("a baseline must agree with the table, and is taken back until it is built on", 80, [
  tools(),
  reached,
  fc.nat(5),
], (tool, count, to) => {
  const { list } = tool;
  using db = migratedBy(tool, count);
  const [before, refuses] = [snapshot(db), refusing(db, list)];
  refuses({ baseline: { undo: true } }, { code: "history" }, "history shows none");
  if (to !== count) {
    const [has, fate] = to > count
      ? ["has not applied", "never run"]
      : ["has applied", "run again"];
    const index = Math.min(to, count);
    const mentions = [`version ${to}: `, `${has} migration ${index + 1}`, fate, "Leave out `to`"];
    refuses({ baseline: { to } }, { code: "history", index }, ...mentions);
  }
  const report = (from, to) => ({ from, to, applied: [], ahead: false });
  assert.deepEqual(baseline(db, list, { to, force: true }), report(0, to));
  assert.deepEqual(baseline(db, list, { undo: true }), report(to, 0));
  assert.deepEqual(snapshot(db), before);

  assert.deepEqual(baseline(db, list), report(0, count));
  assert.equal(migrate(db, list).from, count);
  refuses({ baseline: { undo: true } }, { code: "history" }, `migration ${COUNT} `, "on top");
  refuses({ baseline: { to, force: true } }, { code: "history" }, `already reached ${COUNT}. Only`);
});

property("a table under another name counts once it is named", 80, [tools(), reached], (
  tool,
  count,
) => {
  // Without columns that tell its tool, a renamed table is read as names or numbers of files.
  fc.pre(!["Diesel", "Postgrator", "Wrangler"].includes(tool.name));
  using db = migratedBy(tool, count);
  db.exec(`ALTER TABLE ${tool.table} RENAME TO "our ledger"`);
  assert.equal(
    migrate(db, tool.list, { takeOver: "our ledger", to: count }).takenOver.count,
    count,
  );
  db.exec(tool.apply(count + 1).replaceAll(tool.table, '"our ledger"'));
  migrate(db, tool.list, TAKE_OVER);
  assert.deepEqual(logOf(db), tool.paths);
});

property(
  "a table that may be another program's is not taken at its word",
  30,
  [reached],
  (count) => {
    const goose = TOOLS.find(({ name }) => name === "goose");
    using db = migratedBy(goose, count);
    const refuses = refusing(db, goose.list);
    db.exec("ALTER TABLE goose_db_version RENAME TO lib_versions");
    refuses(TAKE_OVER, { code: "needs-baseline" }, "may have been", 'to "lib_versions"', "`to`");
    db.exec(`ALTER TABLE lib_versions RENAME TO goose_db_version;
    CREATE TABLE schema_migrations (version, dirty); INSERT INTO schema_migrations VALUES (5, 0)`);
    refuses(TAKE_OVER, { code: "needs-baseline" }, " and ", "do not agree", "--take-over-from");
    db.exec(`DROP TABLE schema_migrations; PRAGMA user_version = ${count + 1}`);
    refuses(
      TAKE_OVER,
      { code: "needs-baseline" },
      `user_version is ${count + 1}`,
      "something else",
    );
  },
);

/** More tools: the tool, the table and its columns. */
const RECOGNISED = `Sequelize: SequelizeMeta name
  Knex: knex_migrations id name batch
  Kysely: kysely_migration name timestamp
  refinery: refinery_schema_history version name
  SeaORM: seaql_migrations version applied_at
  Alembic: alembic_version version_num
  Django: django_migrations id app name
  Liquibase: DATABASECHANGELOG ID AUTHOR FILENAME
  Entity Framework: __EFMigrationsHistory MigrationId ProductVersion
  sql-migrate: gorp_migrations id applied_at
  MikroORM: mikro_orm_migrations id name executed_at
  yoyo: _yoyo_migration migration_hash migration_id
  DbUp: SchemaVersions ScriptName Applied
  Play: play_evolutions id hash apply_script
  MyBatis: CHANGELOG ID APPLIED_AT DESCRIPTION
  Sqitch: changes change_id planner_name
  Graphile Migrate: migrations hash previous_hash filename
  TypeORM: migrations id timestamp name
  Laravel: migrations id migration batch
  db-migrate: migrations id name run_on
  postgres-migrations: migrations id name hash executed_at
  the sqlite package: migrations id name up down`.split(/\n */).map((line) => line.split(": "));
const LIST = upTo(3).map((n) => ({ name: `00${n}_a`, sql: `CREATE TABLE t${n} (x)` }));

function withTable(table, columns, values) {
  return memory(`CREATE TABLE ${table} (${columns});
    ${
    values.map((it) => `INSERT INTO ${table} VALUES (${columns.map(() => `'${it}'`)});`).join("")
  }`);
}

property(
  "a table that knows none of these files stops a run until a baseline says how far it came",
  120,
  [
    fc.noBias(fc.constantFrom(...RECOGNISED)),
    fc.nat(3),
  ],
  ([tool, definition], to) => {
    const [table, ...columns] = definition.split(" ");
    using db = withTable(table, columns, ["x"]);
    refusing(db, LIST)({}, { code: "needs-baseline" }, `${table}, so ${tool}`, "baseline");
    refusing(db, LIST)(TAKE_OVER, {}, table, tool, "`to`");
    baseline(db, LIST, { to });
    assert.equal(migrate(db, LIST).applied.length, 3 - to);
  },
);

const TELLING = [
  ...TOOLS.map(({ table }) => table).filter((table) => table !== "pgmigrations"),
  ...RECOGNISED.slice(0, 9).map(([, definition]) => definition.split(" ")[0]),
];

property("a name tells only if it is a tool's own, or its rows name these files", 120, [
  fc.noBias(fc.constantFrom(...TELLING)),
  fc.constantFrom("migrations", "_migrations", "schema_version"),
  fc.constantFrom(["name", "00%_a.sql"], ["filename", "db/00%_a.up.sql"], ["version", "%"]),
  fc.integer({ min: 1, max: 3 }),
], (telling, table, [key, pattern], count) => {
  using odd = withTable(telling, ["odd"], ["x"]);
  refusing(odd, LIST)({}, { code: "needs-baseline" }, `table ${telling}, so `, "cannot be read");

  using own = withTable(table, [key], upTo(count).map((n) => pattern.replace("%", n)));
  const { takenOver } = migrate(own, LIST, TAKE_OVER);
  assert.deepEqual(takenOver, { tool: "another runner", table, count });
  using data = withTable(table, [key], ["geese, southward"]);
  refusing(data, LIST)({ baseline: {} }, { code: "needs-baseline" }, "no table of a known", "--to");
  assert.equal(migrate(data, LIST).applied.length, 3);
});

property("a later row of goose's or Flyway's takes back an earlier one", 40, [
  reached,
  fc.constantFrom("UNDO_SQL", "DELETE"),
], (count, type) => {
  const countAfter = (name, from, ...rows) => {
    const tool = simulate(toolNamed(name), COUNT);
    using db = migratedBy(tool, from);
    db.exec(rows.map((row) => `INSERT INTO ${tool.table} VALUES (${row});`).join(""));
    return baseline(db, tool.list).to;
  };
  const last = count + 1;
  assert.equal(countAfter("goose", last, `10, ${last}, false, NULL`), count);
  assert.equal(countAfter("Flyway", last, `10, '1.${last}', '${type}', 'x', true`), count);
  const marks = ["1, '0', 'SCHEMA', 'x', true", `2, '1.${count}.5', 'BASELINE', 'x', true`];
  assert.equal(countAfter("Flyway", 0, ...marks), count);
  assert.equal(countAfter("golang-migrate", 0, "-1, false"), 0);
  assert.equal(countAfter("Atlas", count, "'.atlas_cloud_identifier', '', 0, 0, ''"), count);
});

property("a list without names has a baseline that only force lowers", 10, [fc.nat(1)], (more) => {
  const to = 2 + more;
  const list = LIST.map(({ sql }) => ({ sql }));
  using db = memory();
  baseline(db, list, { to });
  refusing(db, list)({ baseline: { to: to - 1 } }, { code: "history" }, `reached ${to}`, "--force");
  baseline(db, list, { to: to - 1, force: true });
  assert.deepEqual([pragma(db, "user_version"), tables(db)], [to - 1, []]);
  baseline(db, LIST, { to: 3 });
  assert.equal(baseline(db, LIST, { undo: true }).to, to - 1);
});
