// On PostgreSQL, whether another tool's table is about this list depends on where it lies too.
import assert from "node:assert/strict";
import { assertError } from "../../support/wording.ts";
import { known } from "../../takeover/known_tables.ts";
import { entriesOf, recorded, step, stepsFrom } from "../../takeover/support.ts";
import { open } from "./databases.ts";

const TABLES = {
  Knex: known("Knex"),
  goose: known("goose"),
  dbmate: known("dbmate"),
  Drizzle: known("Drizzle"),
  Supabase: known("Supabase"),
  Graphile: known("Graphile"),
  yoyo: known("yoyo"),
  Sqitch: known("Sqitch"),
  "own names": { table: "migrations", row: "name=@" },
  "own numbers": { table: "migrations", row: "version=#" },
  "odd names": { table: "migration_log", row: "name=@" },
  "odd numbers": { table: "migration_log", row: "version=#" },
  "odd goose": { ...known("goose"), table: "GOOSE_versions" },
};

/**
 * A table, its surroundings, and what a takeover makes of it. By default it has rows about the
 * list, and is alone in a schema of any name, while the list's schema has tables.
 *
 * - `in`: the schema's name. `crowded`: a program's tables are there too.
 * - `rows`: there are `none`, or only rows about `other` files.
 * - `wiped`: the list's schema has no tables.
 * - `sql`: an entry of the list has this, with `%` for the schema.
 * - `begun`: the database has a baseline at 0 from before the table was made.
 */
const CASES = [
  ...["Knex", "goose", "dbmate", "Drizzle", "own names", "own numbers"].flatMap((table) => [
    [table, {}, "taken over"],
    [table, { wiped: true }, "doubted"],
  ]),
  ["Knex", { wiped: true, sql: "create  schema tenant" }, "taken over"],
  ["Knex", { wiped: true, begun: true }, "taken over"],
  ["Knex", { wiped: true, in: "public" }, "taken over"],
  ["Knex", { rows: "none", takeOver: false }, "ignored"],
  ["Knex", { rows: "other" }, "refused"],
  ["Knex", { rows: "other", wiped: true }, "refused"],
  ["dbmate", { rows: "other" }, "ignored"],
  ["Supabase", { rows: "other", in: "supabase_migrations" }, "refused"],
  ["Drizzle", { rows: "none", takeOver: false }, "offered"],
  ["odd goose", {}, "doubted"],

  ["Drizzle", { crowded: true, in: "drizzle" }, "taken over"],
  ["Graphile", { crowded: true, in: "graphile_migrate" }, "taken over"],
  ["dbmate", { crowded: true, in: "supabase_migrations" }, "taken over"],
  ["Sqitch", { crowded: true, in: "sqitch" }, "unread"],
  ["Sqitch", { crowded: true }, "ignored"],

  ...["Knex", "own names", "odd names", "Drizzle"].map((it) => [it, { crowded: true }, "doubted"]),
  ...["goose", "own numbers", "odd goose"].flatMap((table) => [
    [table, { crowded: true }, "ignored"],
    [table, { crowded: true, sql: 'SELECT * FROM "%".pet' }, "doubted"],
  ]),
  ["odd numbers", { crowded: true, sql: 'SELECT * FROM "%".pet' }, "ignored"],
  ["goose", { crowded: true, sql: 'SELECT * FROM "%".pet', rows: "other" }, "ignored"],
  ["Drizzle", { crowded: true, rows: "other" }, "doubted"],
  ["Drizzle", { crowded: true, begun: true }, "doubted later"],
  ["Knex", { crowded: true, begun: true }, "ignored"],
  ["Knex", { crowded: true, besideOurs: true }, "ignored"],
  ["Knex", { crowded: true, historyTable: "public.ours" }, "ignored"],
  ["Knex", { crowded: true, historyTable: "ours" }, "doubted"],

  ["Knex", { in: "public", hidden: "by a policy" }, "unread"],
  ["Knex", { hidden: "by its grants" }, "unread"],
  ["Flyway", { in: "public", hidden: "by its grants" }, "unread"],
  ["own names", { hidden: "by its grants" }, "ignored"],
  ["yoyo", { in: "public", temporary: true }, "ignored"],
];

const MENTIONS = {
  "doubted": (table) => [`table ${table}, so `, "may have been", `takeOver to "${table}"`],
  "doubted later": (table) => [`table ${table}, `, "has gone on", `takeOver to "${table}"`],
  "offered": (table) => [`table ${table}, so `, "has been migrating it. Use baseline"],
  "unread": (table) => [`table ${table}, so `, "cannot be read"],
  "refused": (table) => [`table ${table} of `, "matches no migration"],
};

async function check(db, [kind, facts, outcome], anySchema, count) {
  const schema = facts.in ?? anySchema, tool = TABLES[kind] ?? known(kind);
  const qualified = `"${schema}"."${tool.table}"`;
  const steps = stepsFrom(1);
  const list = [...entriesOf(steps), { name: "last", sql: facts.sql?.replace("%", schema) ?? "" }];
  const rows = { none: [], other: [step(70, "old")] }[facts.rows] ?? steps.slice(0, count);
  await db.exec(`CREATE SCHEMA IF NOT EXISTS "${schema}"`);
  if (facts.begun) await db.baseline(list, { to: 0 });
  const made = recorded(
    { ...tool, table: `${facts.temporary ? "pg_temp" : schema}.${tool.table}` },
    rows,
  );
  await db.exec(
    [
      made,
      facts.hidden && "CREATE ROLE app",
      !facts.wiped && "CREATE TABLE public.vet ()",
      facts.crowded && `CREATE TABLE "${schema}".pet ()`,
      facts.besideOurs && `CREATE TABLE "${schema}"._evolvebox_history (version int)`,
      facts.hidden === "by a policy" &&
      `GRANT SELECT ON ${qualified} TO app; ALTER TABLE ${qualified} ENABLE ROW LEVEL SECURITY`,
      facts.hidden && `GRANT ALL ON SCHEMA public, "${schema}" TO app; SET ROLE app`,
    ].filter(Boolean).join(";"),
  );

  const rehearse = (takeOver) =>
    db.migrate(list, { takeOver, historyTable: facts.historyTable, to: 0, dryRun: true })
      .catch((error) => error);
  const report = await rehearse(facts.takeOver ?? true);
  const table = schema === "public" ? tool.table : `${schema}.${tool.table}`;
  if (outcome === "ignored") assert.equal(report.to, 0, report.message);
  else if (outcome === "taken over") {
    assert.deepEqual([report.takenOver?.table, report.to], [table, count]);
  } else assertError(report, {}, ...MENTIONS[outcome](table));
  if (outcome.startsWith("doubted") && !facts.rows) assert.equal((await rehearse(table)).to, count);
}

export async function checkLocations(_, server) {
  for (const [at, row] of CASES.entries()) {
    await using db = await open("postgres", server);
    await check(db, row, at % 2 ? "acme" : "Shop 1", 1 + at % 3).catch((cause) => {
      throw new Error(`Failed for ${JSON.stringify(row)}`, { cause });
    });
  }

  await using db = await open("postgres", server);
  const steps = stepsFrom(1), name = "it's \\ Done";
  const having = (schema, count) =>
    recorded({ ...TABLES.goose, table: `${schema}.${name}` }, steps.slice(0, count));
  await db.exec(`CREATE SCHEMA acme; ${having("acme", 2)} ${having("public", 3)}`);
  for (const [takeOver, to] of [[true, 0], [`acme.${name}`, 2], [name, 3]]) {
    assert.equal((await db.migrate(entriesOf(steps), { takeOver, to: 0, dryRun: true })).to, to);
  }
}
