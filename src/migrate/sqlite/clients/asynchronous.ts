import {
  type Connection,
  type MigrationDriver,
  valuesOf,
  waitForClient,
} from "../../core/connection.ts";
import { runAsync } from "../../core/task.ts";
import { withTransactions } from "./transaction.ts";

/** How often a value is written and read back, to find out whether there is one connection. */
const PROBES = 8;

/**
 * Makes a driver for `migrateAsync` out of any SQLite client that has one connection. `run` runs
 * one statement, and `query` gives one statement's rows, as arrays or objects. Neither may begin a
 * transaction of its own. A migration that is a function receives `handle`.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrateAsync, sqliteDriver } from "@evolvebox/core";
 *
 * const db = new DatabaseSync(":memory:");
 * const driver = sqliteDriver({
 *   handle: db,
 *   run: (sql, parameters) => Promise.resolve(db.prepare(sql).run(...parameters)),
 *   query: (sql) => Promise.resolve(db.prepare(sql).all()),
 * });
 * equal((await migrateAsync(driver, [{ sql: "CREATE TABLE pet (name TEXT)" }])).to, 1);
 * ```
 */
export function sqliteDriver<Db>(client: {
  readonly handle: Db;
  run(sql: string, parameters: (string | number | null)[]): unknown;
  query(sql: string): PromiseLike<readonly unknown[]> | readonly unknown[];
}): MigrationDriver<Db> {
  if (typeof client?.run !== "function" || typeof client.query !== "function") {
    throw new TypeError(
      "Cannot make a driver: it needs { handle, run, query }, with two functions",
    );
  }
  const { handle } = client;

  async function query(sql: string): Promise<unknown[][]> {
    const rows = await unwrapping(() => client.query(sql));
    if (Array.isArray(rows)) return rows.map(valuesOf);
    throw new Error("the driver's query() must give an array of rows, not the client's result");
  }

  async function run(sql: string, parameters: (string | number | null)[] = []): Promise<void> {
    // Some clients' `run` leaves a query unfinished.
    if (/^(SELECT|VALUES)\b/i.test(sql)) await query(sql);
    else await unwrapping(() => client.run(sql, parameters));
  }

  async function refuseSortedColumns(): Promise<void> {
    const [row] = await query("SELECT 1 AS c, 2 AS a, 3 AS d, 4 AS b");
    if (String(row) === "1,2,3,4") return;
    throw new Error("the driver's query() must give each row's values in the order of its columns");
  }

  /** The statement fails only if its parameter is bound, because `ESCAPE NULL` is no error. */
  async function refuseCarelessRun(): Promise<void> {
    const probe = () => client.run("SELECT '' LIKE '' ESCAPE ?", ["this is meant to fail"]);
    if (await unwrapping(probe).then(() => false, () => true)) return;
    throw new Error(
      "the driver's run() must bind its parameters, and throw or reject when a statement fails. " +
        "If the client takes a callback, return a promise that the callback settles",
    );
  }

  async function refusePool(): Promise<void> {
    const first = Math.floor(Math.random() * 2 ** 30) + 1;
    for (let mark = first; mark < first + PROBES; mark++) {
      await run(`PRAGMA temp.user_version = ${mark}`);
      // Some pools replace a connection whose statement has failed.
      if (mark === first) await refuseCarelessRun();
      if (Number((await query("PRAGMA temp.user_version"))[0]?.[0]) === mark) continue;
      throw new Error(
        "the driver's statements do not share one connection, as with a pool, so they could not " +
          "share a transaction. Take one connection from the pool, and use it in run() and query()",
      );
    }
  }

  async function connect(): Promise<Connection<Db>> {
    const shared = Object(handle) === handle ? handle as object : client;
    const close = await waitForClient(shared, refuseSortedColumns);
    const connection = withTransactions({ handle, run, query, close }, runAsync);
    return { ...connection, begin: (off) => refusePool().then(() => connection.begin(off)) };
  }

  return { dialect: "sqlite", connect };
}

/** An ORM wraps SQLite's error in one that only repeats the statement. */
async function unwrapping<T>(call: () => T): Promise<Awaited<T>> {
  try {
    return await call();
  } catch (error) {
    throw Object(error).cause instanceof Error ? Object(error).cause : error;
  }
}
