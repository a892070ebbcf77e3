import type { MigrationDriver } from "../../core/connection.ts";
import { connectPg, type PgSource } from "./node_postgres.ts";
import { connectPostgresJs, type Sql } from "./postgres_js.ts";

/**
 * Wraps the `sql` of postgres.js for `migrateAsync`. A run reserves one connection, and a function
 * receives that connection's `sql`.
 *
 * @example
 * ```js ignore
 * import { equal } from "node:assert/strict";
 * import postgres from "postgres";
 * import { migrateAsync, postgresDriver } from "@evolvebox/core";
 *
 * const sql = postgres(Deno.env.get("DATABASE_URL"));
 * const report = await migrateAsync(postgresDriver(sql), [
 *   { name: "pets", sql: "CREATE TABLE pet (name text)" },
 *   (sql) => sql`INSERT INTO pet VALUES (${"Rex"})`,
 * ]);
 * equal(report.to, 2);
 * await sql.end();
 * ```
 */
export function postgresDriver<S extends { unsafe(sql: string): PromiseLike<unknown> }>(
  client: S,
): MigrationDriver<S extends { reserve(): Promise<infer Reserved> } ? Reserved : S>;
/**
 * Wraps a connected `pg` client, a `pg` pool or a PGlite database for `migrateAsync`. A run takes
 * one connection from a pool. A client must not be used for anything else during the run.
 *
 * @example
 * ```ts ignore
 * import { equal } from "node:assert/strict";
 * import pg from "pg";
 * import { migrateAsync, postgresDriver } from "@evolvebox/core";
 *
 * const pool = new pg.Pool({ connectionString: Deno.env.get("DATABASE_URL") });
 * const report = await migrateAsync(postgresDriver(pool), [
 *   { name: "pets", sql: "CREATE TABLE pet (name text)" },
 * ]);
 * equal(report.to, 1);
 * await pool.end();
 * ```
 */
export function postgresDriver<
  C extends { query(sql: string, parameters?: never[]): Promise<{ rows: unknown[] }> },
>(client: C): MigrationDriver<Pick<C, Extract<keyof C, "query" | "exec">>>;
export function postgresDriver(client: unknown): MigrationDriver<unknown> {
  const has = (...methods: string[]) =>
    methods.every((method) => typeof Object(client)[method] === "function");
  if (has("unsafe") && (has("reserve") || has("release") || has("savepoint"))) {
    return { dialect: "postgres", connect: () => connectPostgresJs(client as Sql) };
  }
  if (has("query") && !has("unsafe", "transaction") && !has("escapeId")) {
    return { dialect: "postgres", connect: () => connectPg(client as PgSource) };
  }
  const reason = UNFIT.find(([member]) => member in Object(client))?.[1] ??
    "it needs a pg client, a pg pool or a PGlite, or the sql of postgres.js";
  throw new TypeError(`Cannot make a driver: ${reason}`);
}

/** What is passed in place of a client, each known by a member, and what to say to it. */
const UNFIT: readonly (readonly [string, string])[] = [
  ["then", "it is a promise. Await it first"],
  ["startsWith", "it is a string. Make a client from the URL, with pg or postgres.js"],
  ["$client", "it is a Drizzle database. Pass its $client"],
  ["escapeId", "it is a client of MySQL, which cannot roll back a change of schema"],
  ["executeMultiple", "it is a libSQL client. Use libsqlDriver"],
  ["prepare", "it is a SQLite connection. Pass it to migrate, with no driver"],
  ["listen", "this postgres.js cannot reserve a connection. Use version 3.4 or later"],
  ["unsafe", "Neon's HTTP client keeps no transaction open between queries. Use its Pool"],
];
