import { type MigrationConnection, type MigrationDriver, valuesOf } from "../../core/connection.ts";
import { takeTurn } from "../../core/turns.ts";
import { MigrationError } from "../../error.ts";

interface Client {
  query(sql: string, parameters?: unknown[]): Promise<{ rows: unknown[] }>;
  /** PGlite's way to send SQL as it is, which `pg` does for a query without parameters. */
  exec?(sql: string): Promise<unknown>;
  on?(event: "error", listener: () => void): unknown;
  off?(event: "error", listener: () => void): unknown;
}

interface Pool {
  connect(): Promise<Client & { release(discard: boolean): void }>;
}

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
>(client: C): MigrationDriver<Pick<C, Extract<keyof C, "query" | "exec">>> {
  if (typeof client?.query !== "function") {
    throw new TypeError("Cannot make a driver: it needs a pg client, a pg pool or a PGlite");
  }
  const source = client as Client | (Pool & { totalCount: number });
  return {
    dialect: "postgres",
    async connect() {
      if ("totalCount" in source) {
        const borrowed = await source.connect();
        return wrap(borrowed, (discard) => borrowed.release(discard));
      }
      refuseUnconnected(source);
      return wrap(source, await takeTurn(source));
    },
  } as MigrationDriver<never>;
}

/** `pg` would queue the first query for ever. Only its private fields tell, so this may miss. */
function refuseUnconnected(client: Client): void {
  const { _connected, _connecting } = client as { _connected?: boolean; _connecting?: boolean };
  if (_connected !== false || _connecting !== false) return;
  throw new MigrationError("Cannot migrate the database: call the client's connect() first", {
    code: "connection",
  });
}

function wrap(client: Client, release: (discard: boolean) => void): MigrationConnection<Client> {
  const exec = async (sql: string) => void await (client.exec?.(sql) ?? client.query(sql));
  let used = false, lost = false;
  // `pg` reports a lost connection as an event too, and without a listener that ends the process.
  const onError = () => lost = true;
  client.on?.("error", onError);

  return {
    handle: client,
    async run(sql, parameters) {
      await (parameters ? client.query(sql, parameters) : exec(sql));
    },
    query: async (sql) => (await client.query(sql)).rows.map(valuesOf),
    begin() {
      used = true;
      // A stricter default would hide what the previous holder of the lock has committed.
      return exec("BEGIN ISOLATION LEVEL READ COMMITTED");
    },
    commit: () => exec("COMMIT"),
    rollback: () => exec("ROLLBACK"),
    close() {
      // A connection that is lost may report it again.
      if (!lost) client.off?.("error", onError);
      // A migration may have changed the session's settings, which a pool would pass on.
      release(used || lost);
    },
  };
}
