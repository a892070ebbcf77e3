import type { Engine } from "./engine.ts";
import type { Settings } from "./options.ts";
import { type Task, wait } from "./task.ts";

/** A connection, with what only the library's own drivers can say of theirs. */
export interface Connection<Db = unknown> extends MigrationConnection<Db> {
  /** Whether the run waits for no promise, so that a function may not return one. */
  readonly isSynchronous?: boolean;
  /**
   * Who runs SQLite. A `file` is the program's own. A `server`, the default, may allow no write to
   * `user_version`, but a file that `migrate` has migrated brings one along, so it is still read.
   * `cloudflare` allows neither that nor most other pragmas.
   */
  readonly sqliteHost?: "file" | "server" | "cloudflare";
  /** Makes its engine, if the one for its dialect will not do. */
  ownEngine?(settings: Settings): Engine;
  /** Passes the SQL of each query on the handle through `rewrite`, until the result is called. */
  interceptQueries?(rewrite: (sql: string) => string): () => void;
}

/** A value bound to a statement. */
export type Parameter = string | number | null;

/**
 * One connection, as the runner talks to it. Each method may answer at once or with a promise.
 * Between `begin` and `commit` or `rollback`, every statement must run in that transaction.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrateAsync, type MigrationConnection } from "@evolvebox/core";
 *
 * const db = new DatabaseSync(":memory:");
 * const connection: MigrationConnection<DatabaseSync> = {
 *   handle: db,
 *   run: (sql, parameters = []) => void db.prepare(sql).run(...parameters),
 *   query: (sql) => db.prepare(sql).all().map(Object.values),
 *   begin: (keysOff) => db.exec(`PRAGMA foreign_keys = ${!keysOff}; BEGIN EXCLUSIVE`),
 *   commit: () => db.exec("COMMIT; PRAGMA foreign_keys = ON"),
 *   rollback: () => db.exec(`${db.isTransaction ? "ROLLBACK;" : ""} PRAGMA foreign_keys = ON`),
 *   close: () => {},
 * };
 * const driver = { dialect: "sqlite", connect: () => Promise.resolve(connection) } as const;
 * equal((await migrateAsync(driver, [{ sql: "CREATE TABLE pet (name TEXT)" }])).to, 1);
 * ```
 */
export interface MigrationConnection<Db> {
  /** What a migration that is a function receives. */
  readonly handle: Db;
  /** Runs one statement. Its parameters are written `?` for SQLite and `$1` for PostgreSQL. */
  run(sql: string, parameters?: (string | number | null)[]): void | Promise<void>;
  /** Runs several statements in one request, up to the first that fails. It only saves time. */
  runAll?(statements: readonly string[]): void | Promise<void>;
  /** Runs one statement and gives its rows, each as an array. */
  query(sql: string): unknown[][] | Promise<unknown[][]>;
  /**
   * Begins a transaction. On SQLite it takes the write lock, and with `keysOff` foreign keys are
   * off until it ends. On PostgreSQL it is `READ COMMITTED`, and the runner takes the lock.
   */
  begin(keysOff: boolean): void | Promise<void>;
  /** Commits the transaction. */
  commit(): void | Promise<void>;
  /** Rolls back the transaction, if one is open. */
  rollback(): void | Promise<void>;
  /** Gives the connection back. Called once, however the run ends. */
  close(): void | Promise<void>;
}

/**
 * How `migrateAsync` reaches a database. `postgresDriver` and `libsqlDriver` make one, and
 * {@linkcode MigrationConnection} shows how to write another.
 *
 * @example
 * ```ts
 * import { rejects } from "node:assert/strict";
 * import { migrateAsync, type MigrationDriver } from "@evolvebox/core";
 *
 * const offline: MigrationDriver<unknown> = {
 *   dialect: "postgres",
 *   connect: () => Promise.reject(new Error("no route to the server")),
 * };
 * await rejects(migrateAsync(offline, []), { name: "MigrationError", message: /no route/ });
 * ```
 */
export interface MigrationDriver<Db> {
  /** The SQL that the database speaks. libSQL speaks `sqlite`. */
  readonly dialect: "sqlite" | "postgres";
  /** Gives a connection that one run has to itself. */
  connect(): Promise<MigrationConnection<Db>>;
}

/** A row as an array, whether the client gives arrays or objects. */
export function valuesOf(row: unknown): unknown[] {
  return Array.isArray(row) ? row : Object.values(row as object);
}

/** The first value of a query's first row. */
export function* queryValue(connection: Connection, sql: string): Task<unknown> {
  return (yield* wait(connection.query(sql)))[0]?.[0];
}

/** A query's rows. */
export function queryRows<Row = unknown[]>(connection: Connection, sql: string): Task<Row[]> {
  return wait(connection.query(sql)) as Task<Row[]>;
}

/** Runs one statement, when the task is started and not before. */
export function* execute(connection: Connection, sql: string, values?: Parameter[]): Task<void> {
  yield values ? connection.run(sql, values) : connection.run(sql);
}

/** Runs statements in order, in as few requests as the connection can. */
export function* executeAll(connection: Connection, statements: readonly string[]): Task<void> {
  if (connection.runAll && statements.length > 1) yield connection.runAll(statements);
  else for (const sql of statements) yield connection.run(sql);
}

const lastUsers = /* @__PURE__ */ new WeakMap<object, Promise<void>>();

/**
 * Waits until no other run in this process is using the client, and returns the function that
 * releases it. The database's lock cannot do this, because it belongs to the connection. If
 * `check` then rejects, the client is released at once.
 */
export async function waitForClient(
  client: object,
  check?: () => Promise<void>,
): Promise<() => void> {
  const previous = lastUsers.get(client);
  let release!: () => void;
  lastUsers.set(client, new Promise((resolve) => release = resolve));
  await previous;
  await check?.().catch((error) => (release(), Promise.reject(error)));
  return release;
}
