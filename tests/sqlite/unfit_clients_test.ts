import { deepEqual, rejects, throws } from "node:assert/strict";
import { migrate, migrateAsync, postgresDriver } from "../../mod.ts";
import { failure, memory, table } from "../support/databases.ts";

const LISTS = [[], [{ sql: "SELECT 1" }], [table("a")]];

/** An object with these methods, which note their calls. */
function having(methods: string, calls: string[] = []) {
  return Object.fromEntries(methods.split(" ").map((name) => [name, () => void calls.push(name)]));
}

Deno.test("migrate says why a thing cannot be its database, and writes nothing to it", () => {
  const calls: string[] = [];
  const cases = [
    [
      having("prepare exec batch dump", calls),
      /d1Driver/,
    ],
    [having("exec databaseSize", calls), /durableObjectDriver/],
    [having("sql transactionSync", calls), /durableObjectDriver/],
    [having("prepare exec parallelize", calls), /sqlite3 package answers through callbacks/],
    [having("execute executeMultiple", calls), /libsqlDriver/],
    [having("$client run", calls), /its \$client/],
    [having("exec"), /must be an open SQLite connection/],
    [Promise.resolve(memory()), /Await it/],
    [postgresDriver(having("query", calls)), /Pass it to migrateAsync/],
    ...["app.db", null, undefined, {}].map((db) => [db, /must be an open SQLite connection/]),
  ];
  for (const [db, message] of cases) {
    for (const list of LISTS) throws(() => migrate(db, list), { name: "TypeError", message });
  }
  deepEqual(calls.filter((name) => name !== "prepare"), []);
});

Deno.test("an unknown client that answers later is refused before any write", () => {
  const later = () => Promise.reject(new Error("nobody waits for this"));
  const written: string[] = [];
  const cases = [
    [{ prepare: later }, /answers with promises/],
    [{ prepare: () => ({ all: later }), inTransaction: false }, /answers with promises/],
    [{ prepare: () => ({ all() {} }) }, /neither an all\(\) that gives rows nor a step\(\)/],
    [{ prepare() {} }, /neither an all/],
  ];
  for (const [client, message] of cases) {
    const db = { ...client, exec: (sql: string) => written.push(sql) };
    for (const list of LISTS) failure(() => migrate(db, list), "database", message);
  }
  deepEqual(written, []);
});

Deno.test("postgresDriver says why a thing cannot be its client", async () => {
  const cases = [
    ["postgres://u:secret@db.invalid/app", /^(?!.*secret).*Make a client from the URL/],
    [Promise.resolve(), /Await it/],
    [memory(), /Pass it to migrate/],
    [having("query escapeId"), /MySQL/],
    [having("query unsafe transaction"), /Neon's HTTP client/],
    [having("unsafe begin listen"), /version 3\.4 or later/],
    [having("execute executeMultiple"), /libsqlDriver/],
    [undefined, /needs a pg client/],
  ];
  for (const [client, message] of cases) {
    throws(() => postgresDriver(client), { name: "TypeError", message });
  }
  const driver = postgresDriver({ query: () => Promise.resolve([]) });
  await rejects(migrateAsync(driver, []), { name: "MigrationError", message: /to \{ rows \}/ });
});

Deno.test("a wrapper that has exec() and prepare() is taken, whatever else it has", () => {
  using db = memory();
  const own = { exec: (sql) => db.exec(sql), prepare: (sql) => db.prepare(sql) };
  const list = [table("a")];
  deepEqual(
    migrate({ ...having("then oo1 $client executeMultiple dump all isOpen db"), ...own }, list).to,
    1,
  );
});
