import { deepEqual, equal } from "node:assert/strict";
import { baseline, migrate } from "../../src/migrate/mod.ts";
import { listOf, logging } from "../folder/folder_support.ts";
import { column, failure, memory } from "../migrate/support.ts";

const TAKE_OVER = { takeOver: true };
const namesOf = (files) => listOf(files).map(({ name }) => name);
const fileOf = (n: number) => `00${n}_step${n}.sql`;

/** A table, its row for the nth migration, and that migration's file if it is not the usual. */
const TABLES: [tool: string, table: string, row: (n) => string, file?: (n) => string][] = [
  ["Knex", "knex_migrations (id, name, batch)", (n) => `${n}, '00${n}_step${n}.js', 1`],
  ["Kysely", "kysely_migration (name, timestamp)", (n) => `'00${n}_step${n}', ''`],
  ["Sequelize or Umzug", "SequelizeMeta (name)", (n) => `'${fileOf(n)}'`],
  ["sql-migrate", "gorp_migrations (id, applied_at)", (n) => `'${fileOf(n)}', ''`],
  ["Play", "play_evolutions (id, apply_script, state)", (n) => `${n}, '', 'applied'`],
  ["the sqlite package", "migrations (id, name, up, down)", (n) => `${n}, 'step${n}', '', ''`],
  ["postgres-migrations", "migrations (id, name, hash, executed_at)", (n) => `${n}, 'x', '', ''`],
  [
    "yoyo",
    "_yoyo_migration (migration_hash, migration_id)",
    (n) => `'', '000${n}.step'`,
    (n) => `000${n}.step.sql`,
  ],
  [
    "refinery",
    "refinery_schema_history (version, name)",
    (n) => `${n}, 'step'`,
    (n) => `V${n}__step.sql`,
  ],
  [
    "db-migrate",
    "migrations (id, name, run_on)",
    (n) => `${n + 5}, '/2024010112000${n}-step', ''`,
    (n) => `2024010112000${n}-step-up.sql`,
  ],
  [
    "Graphile Migrate",
    "migrations (hash, previous_hash, filename)",
    (n) => `'', '', '00000${n}.sql'`,
    (n) => `00000${n}-step.sql`,
  ],
  ["another runner", "migrations (id, applied_at)", (n) => `'${fileOf(n)}', ''`],
  ["another runner", "migrations (id, name)", (n) => `${n}, 'step${n}'`],
  ["another runner", "migrations (id, file)", (n) => `${n + 1}, 'sql/${fileOf(n)}'`],
  ["another runner", "_migrations (version, name)", (n) => `${n}, 'some words'`],
  ["another runner", "schema_migrations (id, applied_at)", (n) => `'${fileOf(n)}', ''`],
];

for (const [tool, table, row, file = fileOf] of TABLES) {
  Deno.test(`${table} of ${tool} is read, and a gap in it is refused`, () => {
    const paths = [1, 2, 3].map(file), list = listOf(logging(...paths));
    const having = (...ns: number[]) =>
      memory(`CREATE TABLE ${table};
        INSERT INTO ${table.split(" ")[0]} VALUES ${ns.map((n) => `(${row(n)})`)}`);
    const db = having(1, 2);
    failure(() => migrate(db, list), "needs-baseline", /takeOver/);
    equal(migrate(db, list, TAKE_OVER).takenOver?.tool, tool);
    deepEqual(column(db, "SELECT path FROM log"), [paths[2]]);
    failure(() => baseline(having(1, 3), list, { to: 3 }), "history", /but not migration 2/);
  });
}

Deno.test("a failed row is refused, whichever way its table marks it", () => {
  const list = listOf(logging("1_a.sql"));
  const tables = [
    "play_evolutions AS SELECT 1 id, '' apply_script, 'applying_up' state",
    "migrations AS SELECT '1_a.sql' name, 0 success",
  ];
  for (const sql of tables) {
    failure(() => migrate(memory(`CREATE TABLE ${sql}`), list, TAKE_OVER), "history", /as failed/);
  }
});

Deno.test("a table of another name that lists the files stops the first run, until it is named", () => {
  const list = listOf(logging("1_a.sql", "2_b.sql"));
  const db = memory("CREATE TABLE applied_migrations AS SELECT 7 id, '1_a.sql' file_name");
  failure(() => migrate(db, list, TAKE_OVER), "needs-baseline", /takeOver to "applied_migrations"/);
  equal(migrate(db, list, { takeOver: "applied_migrations" }).from, 1);
});

Deno.test("mere ids, a library's numbers and a log of failures say nothing about the list", () => {
  const list = listOf(logging("1_a.sql", "2_b.sql"));
  const db = memory(`CREATE TABLE migrations AS SELECT 1 id, 'swallow' name;
    CREATE TABLE queue_migration AS SELECT 1 version`);
  equal(migrate(db, list, { ...TAKE_OVER, to: 1 }).applied.length, 1);
  db.exec("CREATE TABLE migration_errors AS SELECT '2_b' name");
  equal(migrate(db, list, TAKE_OVER).applied.length, 1);

  const ids = memory("CREATE TABLE done AS SELECT 1 id");
  failure(() => migrate(ids, list, { takeOver: "done" }), "needs-baseline", /cannot be read/);
});

Deno.test("Atlas's checkpoint is left out, and its row or a baseline's covers the earlier files", () => {
  const checkpoint = { "atlas.sum": "", "3_all.sql": "-- atlas:checkpoint\n\nSELECT 1;" };
  const list = listOf({ ...logging("1_a.sql", "2_b.sql", "4_c.sql"), ...checkpoint });
  deepEqual(list.map(({ name }) => name), ["1_a", "2_b", "4_c"]);
  deepEqual(namesOf({ ...checkpoint, "4_c.sql": "" }), ["3_all", "4_c"]);

  const startedAt = (version: number, type: number) =>
    memory(`CREATE TABLE atlas_schema_revisions AS
      SELECT '${version}' version, ${type} type, 0 applied, 0 total`);
  equal(baseline(startedAt(3, 2), list).to, 2);
  equal(baseline(startedAt(2, 1), list).to, 2);
  failure(() => baseline(startedAt(2, 2), list), "history", /but not migration 1/);
});

Deno.test("each tool's comment for leaving the transaction is obeyed", () => {
  const comments = [
    "-- postgres-migrations disable-transaction",
    "-- transactional: false",
    "--! no-transaction",
    "---- tern: disable-tx ----",
  ];
  const transactionOf = (comment) => listOf({ "1_a.sql": `${comment}\nSELECT 1` })[0].transaction;
  for (const comment of comments) equal(transactionOf(comment), false, comment);
  equal(transactionOf("-- transactional: true"), undefined);
});

Deno.test("Play's doubled semicolon is one, and only in Play's files", () => {
  const db = memory();
  const insert = "INSERT INTO t VALUES ('a;;b');";
  const play = `# --- !Ups\nCREATE TABLE t (a);\n${insert}\n# --- !Downs\nDROP TABLE t;`;
  migrate(db, listOf({ "1.sql": play, "2.sql": insert }));
  deepEqual(column(db, "SELECT a FROM t"), ["a;b", "a;;b"]);
});

Deno.test("dbmate runs a day's times before the bare day, and goose no Go test", () => {
  const up = "-- migrate:up\n";
  deepEqual(namesOf({ "20240301_a.sql": up, "20240301120000_b.sql": up, "20240302_c.sql": up }), [
    "20240301120000_b",
    "20240301_a",
    "20240302_c",
  ]);
  deepEqual(namesOf({ "1_a.sql": "-- +goose Up\n", "1_a_test.go": "" }), ["1_a"]);
});

Deno.test("a named table is read by the column that has the files' names, not by its id", () => {
  const list = listOf(logging("0_a.sql", "1_b.sql", "1_c.sql"));
  for (const columns of ["1 id, '0_a.sql' name", "'0_a.sql' id"]) {
    const db = memory(`CREATE TABLE ledger AS SELECT ${columns}, '' applied_at`);
    equal(migrate(db, list, { takeOver: "ledger" }).from, 1);
  }
});
