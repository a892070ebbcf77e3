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
const flyway = (n: number, ok: boolean) => `${n}, '1.${n}', 'SQL', 'x/V1_${n}__step.sql', ${ok}`;
const sqlOf = (path: string) => logging(path)[path];
const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");

export const SIMULATED: SimulatedTool[] = [
  {
    name: "sqlx",
    table: "_sqlx_migrations",
    columns: "version bigint, description text, success boolean, checksum bytea",
    path: (n) => `000${n}_a_step.sql`,
    row: (n) => `${n}, 'a step', true, '00'`,
    failedRow: (n) => `${n}, 'a step', false, '00'`,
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
    firstRow: "0, 0, true, NULL",
    row: (n) => `${n}, ${n}, true, NULL`,
    bare: true,
  },
  {
    name: "dbmate",
    table: "schema_migrations",
    columns: "version varchar(128)",
    path: (n) => `${time(n)}_step.sql`,
    row: (n) => `'${time(n)}'`,
  },
  {
    name: "Drizzle",
    table: "__drizzle_migrations",
    schema: "drizzle",
    columns: "id integer, hash text, created_at bigint",
    path: (n) => `000${n - 1}_step.sql`,
    row: (n) => `NULL, '${sha256(sqlOf(`000${n - 1}_step.sql`))}', ${n}000`,
  },
  {
    name: "Prisma",
    table: "_prisma_migrations",
    columns: "migration_name text, finished_at timestamptz, rolled_back_at timestamptz",
    path: (n) => `${time(n)}_step/migration.sql`,
    firstRow: `'${time(1)}_step', NULL, '2024-01-01'`,
    row: (n) => `'${time(n)}_step', '2024-01-01', NULL`,
    failedRow: (n) => `'${time(n)}_step', NULL, NULL`,
  },
  {
    name: "Diesel",
    table: "__diesel_schema_migrations",
    columns: "version varchar(50), run_on timestamp",
    path: (n) => `2024-01-0${n}-120000-0000_step/up.sql`,
    row: (n) => `'${time(n)}0000', NULL`,
  },
  {
    name: "Postgrator",
    table: "schemaversion",
    columns: "version bigint, name text, md5 text",
    path: (n) => `00${n}.do.step.sql`,
    firstRow: "0, NULL, NULL",
    row: (n) => `${n}, 'step', ''`,
  },
  {
    name: "Flyway",
    table: "flyway_schema_history",
    columns: "installed_rank int, version text, type text, script text, success boolean",
    path: (n) => `V1_${n}__step.sql`,
    firstRow: "0, NULL, 'SQL', 'R__views.sql', true",
    row: (n) => flyway(n, true),
    failedRow: (n) => flyway(n, false),
  },
  {
    name: "Wrangler",
    table: "d1_migrations",
    columns: "id integer, name text, applied_at timestamp",
    path: (n) => `000${n >> 1}_step${n}.sql`,
    row: (n) => `${n}, '000${n >> 1}_step${n}.sql', NULL`,
  },
  {
    name: "Supabase",
    table: "schema_migrations",
    schema: "supabase_migrations",
    columns: "version text, statements text, name text",
    path: (n) => `${time(n)}_step.sql`,
    row: (n) => `'${time(n)}', NULL, 'step'`,
  },
  {
    name: "node-pg-migrate",
    table: "pgmigrations",
    columns: "id integer, name text, run_on timestamp",
    path: (n) => `170000000000${n}_step.sql`,
    row: (n) => `${n}, '170000000000${n}_step', NULL`,
  },
  {
    name: "Atlas",
    table: "atlas_schema_revisions",
    schema: "atlas_schema_revisions",
    columns: "version text, description text, applied bigint, total bigint, error text",
    path: (n) => `${time(n)}.sql`,
    row: (n) => `'${time(n)}', '', 2, 2, ''`,
    failedRow: (n) => `'${time(n)}', '', 1, 2, 'no'`,
  },
];

/** A tool's folder of `count` migrations, and the SQL of what that tool does to a database. */
export function simulate(tool: SimulatedTool, count: number, dialect = "sqlite") {
  const paths = Array.from({ length: count }, (_, index) => tool.path(index + 1));
  const tags = tool.name === "Drizzle" ? journal(...paths.map((path) => path.slice(0, -4))) : {};
  const schema = dialect === "postgres" && tool.schema;
  const table = schema ? `${schema}.${tool.table}` : tool.table;
  const insert = (row?: string) => row ? `INSERT INTO ${table} VALUES (${row});` : "";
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

export function toolNamed(name: string) {
  return SIMULATED.find((tool) => tool.name === name)!;
}
