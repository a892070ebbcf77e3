import assert from "node:assert/strict";
import fc from "fast-check";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { assertError } from "../../migrate/spelling.ts";
import { rejectionOf, upTo } from "../../migrate/runner_support.ts";
import { asyncProperty } from "../../support/property.ts";
import { checkFunctions } from "./function_properties.ts";
import { scratchDatabase } from "./scratch.ts";

const empty = scratchDatabase();

checkFunctions("pg", empty, ({ client }) => client, (db, sql) => db.query(sql));

asyncProperty("a function gets the client itself, which is afterwards as it was", 3, [
  fc.integer({ min: 5, max: 30 }),
], async (length) => {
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

asyncProperty("a driver of one's own serves, and the caller's transaction is refused", 2, [
  fc.nat(99),
], async (x) => {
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
  await migrateAsync(driver, list);
  assert.deepEqual(await column("TABLE log"), [-1, x]);
});
