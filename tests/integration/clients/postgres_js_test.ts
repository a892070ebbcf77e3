import { deepEqual, equal } from "node:assert/strict";
import postgres4 from "postgres";
import postgres3 from "postgres-3";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { table } from "../../support/databases.ts";
import { folderOf } from "../../support/files.ts";
import { rejection } from "../async/contract.ts";
import { checkFunctions } from "../async/function_properties.ts";
import { startPooler } from "../async/pooler.ts";
import { columnOf, tablesOf, testPostgresContract } from "../async/postgres_contract.ts";
import { scratchDatabase } from "../async/scratch.ts";
import { freePort, until } from "../async/server.ts";
import { deno } from "./deno_process.ts";

const empty = scratchDatabase();
const emptyUrl = async () => (await empty()).url;
let pooler;
Deno.test.afterAll(() => pooler?.stop());

const [a, b] = ["a", "b"].map(table);

/** The contract speaks through `query`, which a function's `sql` must then have too. */
function withQuery(sql) {
  const { reserve } = sql;
  return Object.assign(sql, {
    async query(text, parameters) {
      return { rows: Array.from(await this.unsafe(text, parameters)) };
    },
    ...reserve && { reserve: async () => withQuery(await reserve()) },
  });
}

for (const [name, postgres] of [["postgres.js 3", postgres3], ["postgres.js 4", postgres4]]) {
  const poolOf = (url, options) => {
    const sql = postgres(url, { onnotice() {}, ...options });
    return Object.assign(sql, { [Symbol.asyncDispose]: () => sql.end({ timeout: 0 }) });
  };

  // What the runner sends is the same for both versions, so each takes one route to the server.
  if (postgres === postgres3) {
    testPostgresContract(`${name} through PgBouncer`, async () => {
      const url = await emptyUrl();
      pooler ??= await startPooler(url);
      return withQuery(poolOf(pooler.through(url), { prepare: false }));
    });
  } else {
    testPostgresContract(name, async () => withQuery(poolOf(await emptyUrl())));
    // One connection, so that a run which kept it would leave none for the next.
    let pool;
    Deno.test.afterAll(() => pool?.end({ timeout: 0 }));
    const open = ({ url }) => pool ??= poolOf(url, { max: 1 });
    checkFunctions(name, empty, open, (sql, text) => sql.unsafe(text));
  }

  Deno.test(`${name}: a function gets the run's connection, whatever the pool's options`, async () => {
    const options = [{ max: 1 }, { prepare: false, fetch_types: false, transform: postgres.camel }];
    for (const each of options) {
      await using sql = poolOf(await emptyUrl(), each);
      const list = [a, (sql) => sql`INSERT INTO ${sql("a")} ${sql({ x: "it's" })}`];
      await migrateAsync(postgresDriver(sql), list, { dryRun: true });
      equal((await migrateAsync(postgresDriver(sql), list)).from, 0);
      equal((await migrateAsync(postgresDriver(sql), list)).from, 2);
      deepEqual([...await sql`SELECT x FROM a`], [{ x: "it's" }]);
      const releases = migrateAsync(postgresDriver(sql), [...list, (sql) => sql.release()]);
      await rejection(releases, "failed", /may not release/);
    }
  });

  Deno.test(`${name}: the caller's connection stays reserved, and a transaction is refused`, async () => {
    await using sql = poolOf(await emptyUrl());
    const reserved = await sql.reserve();
    await Promise.all([1, 2].map(() => migrateAsync(postgresDriver(reserved), [a])));
    await reserved`BEGIN`;
    await rejection(migrateAsync(postgresDriver(reserved), [a, b]), "database", /in a transaction/);
    await reserved`ROLLBACK`;
    reserved.release();
    await sql.begin((sql) =>
      rejection(migrateAsync(postgresDriver(sql), [a, b]), "database", /in a transaction/)
    );
  });

  Deno.test(`${name}: a returned array of queries is run, as in sql.begin`, async () => {
    await using sql = poolOf(await emptyUrl());
    const fill = (sql) => ["1", "2"].map((x) => sql`INSERT INTO a VALUES (${x})`);
    await migrateAsync(postgresDriver(sql), [a, fill]);
    deepEqual([...await sql`SELECT x FROM a`.values()], [["1"], ["2"]]);
  });

  Deno.test(`${name}: COPY TO STDOUT does not hold up the run`, async () => {
    await using sql = poolOf(await emptyUrl());
    // The last row of the second is larger than a stream's buffer.
    const copies = ["generate_series(1, 10000)", "repeat('x', 300000)"]
      .map((rows) => ({ sql: `COPY (SELECT ${rows}) TO STDOUT` }));
    equal((await migrateAsync(postgresDriver(sql), [...copies, a])).to, 3);
    const failing = {
      sql: "COPY (SELECT 1 / (9999 - n) FROM generate_series(1, 9999) n) TO STDOUT",
    };
    const run = migrateAsync(postgresDriver(sql), [...copies, a, failing]);
    await rejection(run, "failed", /migration 4, line 1: division by zero/);
  });

  Deno.test(`${name}: the pool gets back none of a migration's settings`, async () => {
    await using sql = poolOf(await emptyUrl(), { max: 1 });
    const list = [{ sql: "SET search_path = ''" }, (sql) => sql`SET statement_timeout = 98765`];
    await migrateAsync(postgresDriver(sql), list);
    const settings = await sql`SELECT current_schema(), current_setting('statement_timeout')`
      .values();
    deepEqual([...settings], [["public", "0"]]);
  });

  Deno.test(`${name}: nothing is sent after a connection is lost, and the pool recovers`, async () => {
    const { url, client: observer } = await empty();
    let closes = 0;
    await using pool = poolOf(url, { max: 1, backoff: 0, onclose: () => closes++ });
    async function whileIdle(sql) {
      const before = closes;
      await observer.query(`SELECT pg_terminate_backend(${sql.processID})`);
      await until(() => Promise.resolve(closes > before));
    }
    async function andReopened(sql) {
      await whileIdle(sql);
      await pool`SELECT 1`;
      await sql`CREATE TABLE stray (x text)`;
    }
    for (
      const cut of [
        { sql: "SELECT pg_terminate_backend(pg_backend_pid())" },
        whileIdle,
        andReopened,
      ]
    ) {
      const run = migrateAsync(postgresDriver(pool), [a, cut, b]);
      equal((await rejection(run, "connection", /connection to the server failed/)).index, 1);
      deepEqual(await tablesOf(observer), []);
    }
    await migrateAsync(postgresDriver(pool), [a, () => {}, b]);
    deepEqual(await columnOf(observer, "SELECT max(version) FROM _evolvebox_history"), [3]);
  });

  Deno.test(`${name}: a server that is not there gives a clear error`, async () => {
    await using sql = poolOf(`postgres://test@127.0.0.1:${freePort()}/test`);
    await rejection(migrateAsync(postgresDriver(sql), [a]), "connection", /ECONNREFUSED/);
  });
}

Deno.test("the documented example of postgres.js runs", async () => {
  const source = new URL("../../../src/migrate/postgres/clients/driver.ts", import.meta.url);
  const text = Deno.readTextFileSync(source).replace(/^ \* ?/gm, "");
  using folder = folderOf({ "example.js": /^```js ignore\n(.*?)^```/ms.exec(text)[1] });
  const DATABASE_URL = await emptyUrl();
  await deno("run", ["-A", folder.file("example.js")], { DATABASE_URL });
});
