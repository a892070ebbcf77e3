import assert from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { testEach, upTo } from "../../support/examples.ts";
import { rejectionOf } from "../../support/promises.ts";
import { assertError } from "../../support/wording.ts";
import pg from "pg";
import postgres from "postgres";
import { drizzle as drizzleOverPg } from "drizzle-orm/node-postgres";
import { drizzle as drizzleOverPostgresJs } from "drizzle-orm/postgres-js";
import { PostgresDialect } from "kysely";
import { PostgresJSDialect } from "kysely-postgres-js";
import { checkOrm, withDrizzle, withKysely } from "./orms.ts";
import { checkFunctions } from "./function_properties.ts";
import { scratchDatabase } from "./scratch.ts";

const empty = scratchDatabase();

checkFunctions("pg", empty, ({ client }) => client, (db, sql) => db.query(sql));

Deno.test("a function gets the client itself, which is afterwards as it was", async () => {
  const length = 9;
  const { client, column } = await empty("CREATE TABLE log (x int)");
  const layered = {
    query: (sql, parameters) => client.query(sql, parameters),
    async exec(sql) {
      await Promise.resolve();
      await this.query(sql);
    },
  };
  for (const [historyTable, source] of Object.entries({ client, layered })) {
    const membersOf = () =>
      ["query", "exec"].map((it) => Object.getOwnPropertyDescriptor(source, it));
    const before = membersOf();
    const fill = async (db) => {
      for (const x of upTo(length)) await db.query("INSERT INTO log VALUES ($1)", [x]);
    };
    const entry = (db) => void (assert.equal(db, source), fill(db));
    await migrateAsync(postgresDriver(source), [entry, { sql: "UPDATE log SET x = -1" }], {
      historyTable,
    });
    assert.deepEqual(membersOf(), before);
  }
  assert.deepEqual(await column("TABLE log"), Array(2 * length).fill(-1));
});

Deno.test("a driver of one's own serves, and even there a function cannot commit", async () => {
  const x = 7;
  const { client, send, column } = await empty("CREATE TABLE log (x int)");
  const connection = {
    handle: client,
    run: (sql, parameters) => client.query(sql, parameters),
    query: async (text) => (await client.query({ text, rowMode: "array" })).rows,
    begin: () => send("BEGIN"),
    commit: () => send("COMMIT"),
    rollback: () => send("ROLLBACK"),
    close() {},
  };
  const driver = { dialect: "postgres", connect: () => connection };
  const list = [async (db) => await db.query("INSERT INTO log VALUES ($1)", [x])];
  await send("BEGIN; INSERT INTO log VALUES (-1)");
  const error = await rejectionOf(migrateAsync(driver, list));
  assertError(error, { code: "database" }, "is in a transaction");
  await send("COMMIT");
  const commits = migrateAsync(driver, [...list, (db) => db.query("COMMIT")], { dryRun: true });
  assertError(await rejectionOf(commits), { code: "invalid", index: 1 }, "tried to end");
  const rollsBack = migrateAsync(driver, [...list, (db) => db.query("ROLLBACK; BEGIN")]);
  assertError(await rejectionOf(rollsBack), { code: "invalid", index: 1 }, "rolled back");
  await migrateAsync(driver, list);
  assert.deepEqual(await column("TABLE log"), [-1, x]);
});

const ORMS = {
  "Drizzle on pg": [pg.Pool, withDrizzle((client) => drizzleOverPg({ client }))],
  "Kysely on pg": [
    pg.Pool,
    withKysely((db) => new PostgresDialect({ pool: { connect: () => db } })),
  ],
  "Drizzle on postgres.js": [postgres, withDrizzle((client) => drizzleOverPostgresJs({ client }))],
  "Kysely on postgres.js": [
    postgres,
    withKysely((postgres) => new PostgresJSDialect({ postgres })),
  ],
};

testEach("an ORM's transaction is a savepoint", ORMS, async ([kind, transaction]) => {
  const { url, column } = await empty();
  const pool = kind === postgres ? postgres(url) : new pg.Pool({ connectionString: url });
  await checkOrm(pool, transaction, column).finally(() => pool.end());
});
