// Each gives `transaction(client, work)`, where `work` receives a way to send SQL.
import assert from "node:assert/strict";
import { Kysely, sql } from "kysely";
import { migrateAsync, postgresDriver } from "@evolvebox/core";

export const withDrizzle = (drizzleOf) => (client, work) =>
  drizzleOf(client).transaction(
    (outer) => outer.transaction((inner) => work((text) => inner.execute(text))),
    { isolationLevel: "serializable" },
  );

export const withKysely = (dialectOf) => (client, work) =>
  new Kysely({ dialect: dialectOf(client) }).transaction().setIsolationLevel("serializable")
    .execute((transaction) => work((text) => sql.raw(text).execute(transaction)));

/** A transaction that fails is undone alone, and one that succeeds lasts only if the run does. */
export async function checkOrm(client, transaction, column) {
  const run = (list, options) => migrateAsync(postgresDriver(client), list, options);
  const list = [{ sql: "CREATE TABLE log AS SELECT 1 AS x" }, async (db) => {
    const failing = transaction(
      db,
      (send) => send("INSERT INTO log VALUES (2)").then(() => assert.fail()),
    );
    await assert.rejects(failing, assert.AssertionError);
    await transaction(db, (send) => send("UPDATE log SET x = -x"));
  }];
  await run(list, { to: 1 });
  assert.equal((await run(list, { dryRun: true })).to, 2);
  await assert.rejects(run([...list, { sql: "nonsense" }]), { code: "failed", index: 2 });
  assert.deepEqual(await column("TABLE log"), [1]);
  await run(list);
  assert.deepEqual(await column("TABLE log"), [-1]);
}
