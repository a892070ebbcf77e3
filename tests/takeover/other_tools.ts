// Each tool's history table, with the columns that its source gives it, and its way to add a row.
import { createHash } from "node:crypto";
import { journal, listOf, logging } from "../folder/folder_support.ts";

export interface SimulatedTool {
  name: string;
  table: string;
  columns: string;
  /** The path of the nth migration, from 1. */
  path(n: number): string;
  /** The values of its row. */
  row(n: number): string;
  /** The values of the row that a failure leaves. */
  failedRow?(n: number): string;
  /** What a new table is given. */
  firstRow?: string;
  /** Whether the table has one row, for the latest migration. */
  latestOnly?: boolean;
  /** Whether its rows hold only a small number, which any list might have. */
  bare?: boolean;
  /** Where it lies on PostgreSQL. */
  schema?: string;
}

const time = (n: number) => `2024010${n}120000`;
const NOW = "'2024-06-01 12:00:00'";
const sqlOf = (path: string) => logging(path)[path];
const digest = (algorithm: string, path: string) =>
  createHash(algorithm).update(sqlOf(path)).digest("hex");
const sqlx = (n: number, ok: boolean) =>
  `${n}, 'a step', ${NOW}, ${ok}, X'${digest("sha384", `000${n}_a_step.sql`)}', 81042`;
const prisma = (n: number, finished: string, rolledBack = "NULL") =>
  `'${crypto.randomUUID()}', '${digest("sha256", `${time(n)}_step/migration.sql`)}', ${finished},
    '${time(n)}_step', NULL, ${rolledBack}, ${NOW}, ${Number(finished === NOW)}`;
const flyway = (n: number, ok: boolean) =>
  `${n}, '1.${n}', 'step', 'SQL', 'x/V1_${n}__step.sql', -1590203115, 'app', ${NOW}, 7, ${ok}`;
const atlas = (n: number, applied: number, error: string) =>
  `'1.${n}.0', 'step', 2, ${applied}, 2, ${NOW}, 81042, '${error}', '', 'h1:Qw==', 'null', 'Atlas CLI'`;

const DRIZZLE = {
  name: "Drizzle",
  table: "__drizzle_migrations",
  schema: "drizzle",
  columns: "id integer, hash text, created_at bigint",
  path: (n) => `000${n - 1}_step.sql`,
};
const WRANGLER = {
  name: "Wrangler",
  table: "d1_migrations",
  columns: "id integer, name text, applied_at timestamp",
};

export const SIMULATED: SimulatedTool[] = [
  {
    name: "sqlx",
    table: "_sqlx_migrations",
    columns: `version bigint, description text, installed_on timestamptz, success boolean,
      checksum bytea, execution_time bigint`,
    path: (n) => `000${n}_a_step.sql`,
    row: (n) => sqlx(n, true),
    failedRow: (n) => sqlx(n, false),
  },
  {
    name: "golang-migrate",
    table: "schema_migrations",
    columns: "version bigint, dirty boolean",
    path: (n) => `0000${n}0_step.up.sql`,
    row: (n) => `${n}0, false`,
    failedRow: (n) => `${n}0, true`,
    latestOnly: true,
    bare: true,
  },
  {
    name: "goose",
    table: "goose_db_version",
    columns: "id integer, version_id bigint, is_applied boolean, tstamp timestamp",
    path: (n) => `0000${n}_step.sql`,
    firstRow: `1, 0, true, ${NOW}`,
    row: (n) => `${n + 1}, ${n}, true, ${NOW}`,
    bare: true,
  },
  {
    name: "dbmate",
    table: "schema_migrations",
    columns: "version varchar(128)",
    path: (n) => `${time(n)}_step.sql`,
    row: (n) => `'${time(n)}'`,
  },
  { ...DRIZZLE, row: (n) => `NULL, '${digest("sha256", DRIZZLE.path(n))}', ${n}000` },
  // Its migrators for Expo and for Durable Objects record no hash.
  { ...DRIZZLE, row: (n) => `NULL, '', ${n}000` },
  {
    name: "Prisma",
    table: "_prisma_migrations",
    columns: `id text, checksum text, finished_at timestamptz, migration_name text, logs text,
      rolled_back_at timestamptz, started_at timestamptz, applied_steps_count integer`,
    path: (n) => `${time(n)}_step/migration.sql`,
    firstRow: prisma(1, "NULL", NOW),
    row: (n) => prisma(n, NOW),
    failedRow: (n) => prisma(n, "NULL"),
  },
  {
    name: "Diesel",
    table: "__diesel_schema_migrations",
    columns: "version varchar(50), run_on timestamp",
    path: (n) => `2024-01-0${n}-120000-0000_step/up.sql`,
    row: (n) => `'${time(n)}0000', ${NOW}`,
  },
  {
    name: "Postgrator",
    table: "schemaversion",
    columns: "version bigint, name text, md5 text, run_at timestamptz",
    path: (n) => `00${n}.do.step.sql`,
    firstRow: "0, NULL, NULL, NULL",
    row: (n) => `${n}, 'step', '${digest("md5", `00${n}.do.step.sql`)}', ${NOW}`,
  },
  {
    name: "Flyway",
    table: "flyway_schema_history",
    columns: `installed_rank int, version text, description text, type text, script text,
      checksum int, installed_by text, installed_on timestamp, execution_time int, success boolean`,
    path: (n) => `V1_${n}__step.sql`,
    firstRow: `0, NULL, 'views', 'SQL', 'R__views.sql', 5120, 'app', ${NOW}, 7, true`,
    row: (n) => flyway(n, true),
    failedRow: (n) => flyway(n, false),
  },
  ...[(n) => `000${n >> 1}_step${n}.sql`, (n) => `${time(n)}_step/migration.sql`]
    .map((path) => ({ ...WRANGLER, path, row: (n) => `${n}, '${path(n)}', ${NOW}` })),
  {
    name: "Supabase",
    table: "schema_migrations",
    schema: "supabase_migrations",
    columns: "version text, statements text[], name text",
    path: (n) => `${time(n)}_step.sql`,
    row: (n) => `'${time(n)}', '{"CREATE TABLE log (path TEXT)"}', 'step'`,
  },
  {
    name: "node-pg-migrate",
    table: "pgmigrations",
    columns: "id integer, name text, run_on timestamp",
    path: (n) => `170000000000${n}_step.sql`,
    row: (n) => `${n}, '170000000000${n}_step', ${NOW}`,
  },
  {
    name: "Atlas",
    table: "atlas_schema_revisions",
    schema: "atlas_schema_revisions",
    columns: `version text, description text, type bigint, applied bigint, total bigint,
      executed_at timestamptz, execution_time bigint, error text, error_stmt text, hash text,
      partial_hashes jsonb, operator_version text`,
    path: (n) => `1.${n}.0_step.sql`,
    row: (n) => atlas(n, 2, ""),
    failedRow: (n) => atlas(n, 1, "no such table"),
  },
];

/** A tool's folder of `count` migrations, and the SQL of what that tool does to a database. */
export function simulate(tool: SimulatedTool, count: number, dialect = "sqlite") {
  const paths = Array.from({ length: count }, (_, index) => tool.path(index + 1));
  const tags = tool.name === "Drizzle" ? journal(...paths.map((path) => path.slice(0, -4))) : {};
  const schema = dialect === "postgres" && tool.schema;
  const table = schema ? `${schema}.${tool.table}` : tool.table;
  const spelled = (row: string) => dialect === "sqlite" ? row : row.replace("X'", "'\\x");
  const insert = (row?: string) => row ? `INSERT INTO ${table} VALUES (${spelled(row)});` : "";
  const record = (row: string) => (tool.latestOnly ? `DELETE FROM ${table};` : "") + insert(row);
  return {
    paths,
    table,
    list: listOf({ ...logging(...paths), ...tags }),
    setUp: `${schema ? `CREATE SCHEMA ${schema};` : ""} CREATE TABLE ${table} (${tool.columns});
      ${insert(tool.firstRow)}`,
    apply: (...ns: number[]) => ns.map((n) => sqlOf(tool.path(n)) + record(tool.row(n))).join(""),
    fail: (n: number) => record(tool.failedRow!(n)),
  };
}

export const toolNamed = (name: string) => SIMULATED.find((tool) => tool.name === name)!;
