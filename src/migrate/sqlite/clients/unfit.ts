import type { AnySqliteDatabase } from "../../core/sqlite_database.ts";

const DURABLE_OBJECT = "it belongs to a Durable Object. Use ctx.storage, and to migrate it " +
  "migrateAsync(durableObjectDriver(ctx.storage), ...)";

/** What is passed in place of a connection, each known by its members, and what to say to it. */
const MISTAKEN: readonly (readonly [readonly string[], string])[] = [
  [["prepare", "batch", "dump"], "it is Cloudflare D1. Use migrateAsync(d1Driver(env.DB), ...)"],
  [["exec", "databaseSize"], DURABLE_OBJECT],
  [["sql", "transactionSync"], DURABLE_OBJECT],
  [
    ["prepare", "parallelize"],
    "the sqlite3 package answers through callbacks. Wrap it in sqliteDriver() for " +
    "migrateAsync, or open the file with node:sqlite or better-sqlite3",
  ],
];

/** The same, for what lacks `exec` or `prepare`, and so can be no connection. */
const WRAPPED: typeof MISTAKEN = [
  [["then"], "it is a promise. Await it first"],
  [["oo1"], "it is the sqlite-wasm module. Pass new sqlite3.oo1.DB(...)"],
  [["Database"], "it is a module. Pass a new Database(...) of it"],
  [["$client"], "it is a Drizzle database. Pass its $client"],
  [["dialect", "connect"], "it is a driver. Pass it to migrateAsync"],
  [
    ["executeMultiple"],
    "it is a libSQL client. For it, use migrateAsync(libsqlDriver(client), ...)",
  ],
];

/** Refuses what is no synchronous connection, before anything is sent to it. */
export function checkDatabase(db: AnySqliteDatabase): void {
  const fits = typeof db?.exec === "function" && typeof db.prepare === "function";
  const known = (fits ? MISTAKEN : [...MISTAKEN, ...WRAPPED])
    .find(([members]) => members.every((member) => member in Object(db)));
  if (fits && !known) return;
  const reason = known?.[1] ?? "it must be an open SQLite connection, with exec() and " +
      "prepare(). For PostgreSQL and libSQL, use migrateAsync";
  throw new TypeError(`Cannot use the database: ${reason}`);
}
