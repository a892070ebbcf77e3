import { deepEqual, equal } from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { table } from "../../migrate/support.ts";
import { race } from "./contest.ts";
import { rejection } from "./contract.ts";
import { startPooler } from "./pooler.ts";
import { columnOf, testPostgresContract } from "./postgres_contract.ts";
import { testIsolation } from "./postgres_isolation.ts";
import { connect, startServer, until } from "./server.ts";

const SESSIONS = 3;

let server: Awaited<ReturnType<typeof startServer>>;
let pooler: Awaited<ReturnType<typeof startPooler>>;
Deno.test.beforeAll(async () => {
  server = await startServer();
  pooler = await startPooler(await server.createDatabase());
});
Deno.test.afterAll(async () => {
  await pooler?.stop();
  await server?.stop();
});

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

const open = async () => connect(await pooledUrl());
const [a, b] = ["a", "b"].map(table);

testPostgresContract("PgBouncer", open);
testIsolation("PgBouncer", open);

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
  const stray = migrateAsync(postgresDriver(client), [{ sql: "SET search_path = ''; VACUUM" }]);
  await rejection(stray, "invalid", /line 1: .*Connect to the server directly/);
  deepEqual(await inEverySession(url, state), before);
});

Deno.test("PgBouncer: 8 processes start at once, and each entry is applied once", async () => {
  const url = await pooledUrl();
  await race(url, 8);
  await using client = await connect(url);
  deepEqual(await columnOf(client, "SELECT n FROM runs ORDER BY n"), [0, 1, 3, 4]);
});

Deno.test("PgBouncer: a lease holds while its statement runs, and lapses when its holder is gone", async () => {
  const direct = await server.createDatabase();
  const url = pooler.through(direct);
  await using blocker = await connect(direct);
  await using second = await connect(url);
  const first = await connect(url);
  const list = [a, { sql: "CREATE INDEX CONCURRENTLY IF NOT EXISTS i ON a (x)" }, b];
  await migrateAsync(postgresDriver(second), list, { to: 1 });
  await blocker.query("BEGIN; INSERT INTO a VALUES ('1')");

  // Its requests stop arriving once the index is built, as if its process had died.
  let isDead = false;
  const mortal = {
    processID: (first as unknown as { processID: number }).processID,
    async query(sql: string, parameters?: never[]) {
      if (isDead) throw new Error("Connection terminated");
      isDead = sql === list[1].sql;
      return await first.query(sql, parameters);
    },
  };
  const dying = rejection(migrateAsync(postgresDriver(mortal), list), "connection", /terminated/);
  await until(() => Promise.resolve(isDead));
  await rejection(
    migrateAsync(postgresDriver(second), list, { timeout: 6000 }),
    "locked",
    /another process/,
  );
  await blocker.query("COMMIT");
  await dying.finally(() => first.end());

  deepEqual(await columnOf(second, "SELECT version FROM _evolvebox_history ORDER BY 1"), [0, 1]);
  equal((await migrateAsync(postgresDriver(second), list)).applied.length, 2);
  deepEqual(await columnOf(second, "SELECT version FROM _evolvebox_history ORDER BY 1"), [1, 2, 3]);
});
