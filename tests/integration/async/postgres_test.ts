import { deepEqual, equal, rejects } from "node:assert/strict";
import pg from "pg";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { table } from "../../migrate/support.ts";
import { dieHalfWay, race } from "./contest.ts";
import { rejection } from "./contract.ts";
import { examplesIn, runExample } from "./examples.ts";
import { columnOf, tablesOf, testPostgresContract } from "./postgres_contract.ts";
import { connect, freePort, startServer, until } from "./server.ts";

let server: Awaited<ReturnType<typeof startServer>>;
Deno.test.beforeAll(async () => void (server = await startServer()));
Deno.test.afterAll(() => server?.stop());

function poolOf(connectionString: string) {
  const pool = new pg.Pool({ connectionString });
  return Object.assign(pool, { [Symbol.asyncDispose]: () => pool.end() });
}

testPostgresContract("pg client", async () => connect(await server.createDatabase()));
testPostgresContract("pg pool", async () => poolOf(await server.createDatabase()));

const [a, b] = ["a", "b"].map(table);

Deno.test("16 processes start at once, and each entry is applied once", async () => {
  const url = await server.createDatabase();
  await using client = await connect(url);
  await client.query(
    `ALTER DATABASE ${client.database} SET default_transaction_isolation = serializable`,
  );
  await race(url, 16);
  deepEqual(await columnOf(client, "SELECT n FROM runs ORDER BY n"), [0, 1, 3, 4]);
});

Deno.test("a client killed half way has applied nothing, and the next run does it all", async () => {
  const url = await server.createDatabase();
  await using client = await connect(url);
  await dieHalfWay(url);
  deepEqual(await tablesOf(client), []);
  await race(url, 1);
  deepEqual(await columnOf(client, "SELECT n FROM runs ORDER BY n"), [0, 1, 3, 4]);
});

for (const [kind, open] of Object.entries({ client: connect, pool: poolOf })) {
  Deno.test(`a lost connection gives a clear error, and the next run finishes (${kind})`, async () => {
    const url = await server.createDatabase();
    await using observer = await connect(url);
    const others =
      "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";
    const inStatement = { sql: "SELECT pg_terminate_backend(pg_backend_pid())" };
    async function whileIdle() {
      await observer.query(`SELECT pg_terminate_backend(pid) ${others}`);
      await until(async () => (await columnOf(observer, `SELECT pid ${others}`)).length === 0);
    }
    for (const cut of [inStatement, whileIdle]) {
      await using client = await open(url);
      const run = migrateAsync(postgresDriver(client), [a, cut, b]);
      equal(
        (await rejection(run, "connection", /connection to the server failed. Run again/)).index,
        1,
      );
      deepEqual(await tablesOf(observer), []);
    }
    await using client = await open(url);
    equal((await migrateAsync(postgresDriver(client), [a, () => {}, b])).to, 3);
  });
}

Deno.test("a server that is not there gives a clear error", async () => {
  await using pool = poolOf(`postgres://test@127.0.0.1:${freePort()}/test`);
  await rejection(migrateAsync(postgresDriver(pool), [a]), "connection", /ECONNREFUSED/);
  await rejects(migrateAsync(pool as never, [a]), /wrap the client in postgresDriver/);
});

Deno.test("a client that was never connected is refused instead of waited for", async () => {
  const client = new pg.Client({ connectionString: await server.createDatabase() });
  await rejection(migrateAsync(postgresDriver(client), [a]), "connection", /connect\(\)/);
});

Deno.test("waiting for another runner times out, but an up-to-date list does not wait", async () => {
  const url = await server.createDatabase();
  await using first = await connect(url);
  await using second = await connect(url);
  const driver = postgresDriver(second);
  await migrateAsync(driver, [a]);
  async function meanwhile() {
    equal((await migrateAsync(driver, [a], { timeout: 0 })).from, 1);
    await rejection(migrateAsync(driver, [a, b], { timeout: 50 }), "locked", /another process is/);
  }
  await migrateAsync(postgresDriver(first), [a, meanwhile]);
  equal((await migrateAsync(driver, [a, () => {}, b])).from, 2);
});

Deno.test("waiting for a table times out, and the next run finishes", async () => {
  const url = await server.createDatabase();
  await using reader = await connect(url);
  await using client = await connect(url);
  const list = [a, { sql: "ALTER TABLE a ADD y integer" }];
  await migrateAsync(postgresDriver(client), list, { to: 1 });
  await reader.query("BEGIN; SELECT * FROM a");
  await rejection(migrateAsync(postgresDriver(reader), list), "database", /is in a transaction/);
  await rejection(
    migrateAsync(postgresDriver(client), list, { timeout: 50 }),
    "locked",
    /lock timeout/,
  );
  await reader.query("COMMIT");
  equal((await migrateAsync(postgresDriver(client), list)).to, 2);
  deepEqual(await columnOf(client, "SHOW lock_timeout"), ["0"]);
  equal(client.listenerCount("error"), 0);
});

Deno.test("a pool lends one connection, and gets back none of a migration's settings", async () => {
  await using pool = poolOf(await server.createDatabase());
  const list = [{ sql: "SET search_path = ''" }, () => equal(pool.totalCount, 1)];
  await migrateAsync(postgresDriver(pool), list);
  deepEqual(await columnOf(pool, "SELECT current_schema()"), ["public"]);
});

Deno.test("the documented examples that need a client run", async (t) => {
  const examples = examplesIn("docs/reference/async-migrations.md", "src/migrate");
  equal(examples.length >= 6, true);
  for (const { place, code } of examples) {
    await t.step(place, async () => runExample(code, await server.createDatabase()));
  }
});
