import assert from "node:assert/strict";
import fc from "fast-check";
import postgres4 from "postgres";
import postgres3 from "postgres-3";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { assertError } from "../../migrate/spelling.ts";
import { rejectionOf, rowProperties, upTo } from "../../migrate/runner_support.ts";
import { asyncProperty } from "../../support/property.ts";
import { checkFunctions } from "../async/function_properties.ts";
import { scratchDatabase } from "../async/scratch.ts";
import { until } from "../async/server.ts";

const empty = scratchDatabase();
const LOG = "CREATE TABLE log (x int)";

for (const [name, postgres] of [["postgres.js 3", postgres3], ["postgres.js 4", postgres4]]) {
  // One connection, so that a run which kept it would leave none for the next.
  let pool, closes = 0;
  const options = { max: 1, backoff: 0, onnotice() {}, onclose: () => closes++ };
  const open = ({ url }) => pool ??= postgres(url, options);
  Deno.test.afterAll(() => pool?.end({ timeout: 0 }));

  checkFunctions(name, empty, open, (sql, text) => sql.unsafe(text));

  asyncProperty(`${name}: the queries that a function returns are sent, in order`, 3, [
    fc.array(fc.nat(99), { minLength: 2, maxLength: 4 }),
    fc.integer({ min: 100_000, max: 300_000 }),
  ], async (values, size) => {
    const database = await empty(LOG);
    await migrateAsync(postgresDriver(open(database)), [
      { sql: `COPY (SELECT repeat('x', ${size})) TO STDOUT` },
      (sql) => values.map((x) => sql`INSERT INTO ${sql("log")} VALUES (${x})`),
    ]);
    assert.deepEqual(await database.column("TABLE log"), values);
  });

  asyncProperty(`${name}: nobody but its holder releases a connection`, 2, [
    fc.integer({ min: 1, max: 3 }),
  ], async (length) => {
    const database = await empty(LOG);
    const list = upTo(length).map((x) => ({ sql: `INSERT INTO log VALUES (${x})` }));
    const run = migrateAsync(postgresDriver(open(database)), [...list, (sql) => sql.release()]);
    assertError(await rejectionOf(run), { code: "failed", index: length }, "may not release");

    const reserved = await pool.reserve();
    let isLent = false;
    const next = pool`SELECT 1`.then(() => isLent = true);
    await Promise.all([1, 2].map(() => migrateAsync(postgresDriver(reserved), list)));
    assert.deepEqual([await database.column("TABLE log"), isLent], [upTo(length), false]);
    reserved.release();
    await next;
  });

  const cut = async (sql, { send }) => {
    const before = closes;
    await send(`SELECT pg_terminate_backend(${sql.processID})`);
    await until(() => closes > before);
  };
  /** Entries that lose the run's connection. */
  const LOSSES = {
    "in a statement": () => ({ sql: "SELECT pg_terminate_backend(pg_backend_pid())" }),
    "while it is idle": (database) => (sql) => cut(sql, database),
    "and the pool has a new one": (database) => async (sql) => {
      await cut(sql, database);
      await pool`SELECT 1`;
      await sql`INSERT INTO log VALUES (-1)`;
    },
  };

  rowProperties(`${name}: nothing is sent once the connection is lost`, LOSSES, 2, [
    fc.nat(2),
  ], async (loseIn, index) => {
    const database = await empty(LOG);
    const run = (list) => migrateAsync(postgresDriver(open(database)), list);
    const list = upTo(3).map((x) => ({ sql: `INSERT INTO log VALUES (${x})` }));
    const error = await rejectionOf(run(list.with(index, loseIn(database))));
    assertError(error, { code: "connection", index }, "connection to the server failed");
    assert.doesNotMatch(error.message, /\(\)/);
    await run(list);
    assert.deepEqual(await database.column("TABLE log"), upTo(3));
  });
}
