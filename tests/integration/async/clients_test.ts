import { deepEqual, equal, rejects } from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { table } from "../../support/databases.ts";
import { testEach } from "../../support/examples.ts";
import pg from "pg";
import { dieHalfWay, race } from "./contest.ts";
import { rejection } from "./contract.ts";
import { runExamples } from "./examples.ts";
import { columnOf, tablesOf, testPostgresContract } from "./postgres_contract.ts";
import { startPooler } from "./pooler.ts";
import { connect, freePort, startServer, until } from "./server.ts";

let server, pooler;
Deno.test.beforeAll(async () => {
  server = await startServer();
  pooler = await startPooler(await server.createDatabase());
});
Deno.test.afterAll(async () => {
  await pooler?.stop();
  await server?.stop();
});

function poolOf(connectionString: string) {
  const pool = new pg.Pool({ connectionString });
  return Object.assign(pool, { [Symbol.asyncDispose]: () => pool.end() });
}

testPostgresContract("PgBouncer", async () => connect(await pooledUrl()));
testPostgresContract("pg pool", async () => poolOf(await server.createDatabase()));

const [a, b] = ["a", "b"].map(table);

const ROUTES = { "directly": (url) => url, "through PgBouncer": (url) => pooler.through(url) };

testEach("3 processes start at once, and each entry is applied once", ROUTES, async (route) => {
  const url = await server.createDatabase();
  await using client = await connect(url);
  await client.query(
    `ALTER DATABASE ${client.database} SET default_transaction_isolation = serializable`,
  );
  await race(route(url), 3);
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

Deno.test("a pool lends one connection, and gets back none of a migration's settings", async () => {
  await using pool = poolOf(await server.createDatabase());
  const list = [{ sql: "SET search_path = ''" }, () => equal(pool.totalCount, 1)];
  await migrateAsync(postgresDriver(pool), list);
  deepEqual(await columnOf(pool, "SELECT current_schema()"), ["public"]);
});

Deno.test("the documented examples that need a client run", () =>
  runExamples(["docs/reference/async-migrations.md", "src/migrate"], server.createDatabase));

const SESSIONS = 3;

/** What a query gives in each session of the pool. Open transactions make them all different. */
async function inEverySession(url: string, sql: string) {
  const clients = await Promise.all(Array.from({ length: SESSIONS }, () => connect(url)));
  for (const client of clients) await client.query("BEGIN");
  const values = await Promise.all(clients.map((client) => columnOf(client, sql)));
  for (const client of clients) await client.query("COMMIT").then(() => client.end());
  return values.flat();
}

async function pooledUrl() {
  const url = pooler.through(await server.createDatabase());
  equal(new Set(await inEverySession(url, "SELECT pg_backend_pid()")).size, SESSIONS);
  return url;
}

Deno.test("PgBouncer: no session keeps a setting, a role, a temporary table or a lock", async () => {
  const url = await pooledUrl();
  await using client = await connect(url);
  const state =
    `SELECT concat_ws(' ', current_user, current_setting('search_path'), current_setting('lock_timeout'),
    to_regclass('pg_temp.t'), (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'))`;
  const before = await inEverySession(url, state);
  const sql =
    "CREATE TEMP TABLE t (); SET search_path = ''; SET lock_timeout = 5000; SET ROLE pg_monitor";
  const list = [
    a,
    { sql },
    { sql: "SET lock_timeout = 9000; CREATE INDEX CONCURRENTLY ON a (x)" },
    { sql },
  ];
  for (const commit of ["once", "each"] as const) {
    await migrateAsync(postgresDriver(client), list.slice(commit === "once" ? 0 : 1), {
      commit,
      historyTable: commit,
    });
    deepEqual(await inEverySession(url, state), before);
  }
  const leaking = migrateAsync(postgresDriver(client), [{ sql: "SET search_path = ''; VACUUM" }]);
  await rejection(leaking, "invalid", /line 1: .*Connect to the server directly/);
  deepEqual(await inEverySession(url, state), before);
});
