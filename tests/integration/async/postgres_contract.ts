import { deepEqual } from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { table } from "../../support/databases.ts";
import { rejection, testContract } from "./contract.ts";

export interface Client {
  query(sql: string): Promise<{ rows: unknown[] }>;
}

export async function columnOf(client: Client, sql: string) {
  return (await client.query(sql)).rows.map((row) => Object.values(row as object)[0]);
}

export function tablesOf(client: Client) {
  return columnOf(client, "SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1");
}

const [a, b] = ["a", "b"].map(table);
const SESSION = "SELECT concat(current_user, current_schema(), current_setting('DateStyle'))";

/** What holds behind every client of PostgreSQL. */
export function testPostgresContract(name: string, open: () => Promise<Client & AsyncDisposable>) {
  testContract<Client>(name, async () => {
    const client = await open();
    return {
      driver: postgresDriver(client),
      column: (sql) => columnOf(client, sql),
      execute: (db, sql) => db.query(sql),
      tables: () => tablesOf(client),
      [Symbol.asyncDispose]: () => client[Symbol.asyncDispose](),
    };
  });

  Deno.test(`${name}: SQL reaches the server as written`, async () => {
    await using client = await open();
    const body = " BEGIN\r\n  -- it's; COMMIT;\n RETURN $1 || $$;$$ || '?' ; END ";
    const sql = `\\restrict Ab1
      ${a.sql};
      CREATE FUNCTION f(text) RETURNS text LANGUAGE plpgsql AS $body$${body}$body$;
      CREATE FUNCTION g() RETURNS text BEGIN ATOMIC SELECT 1; SELECT CASE WHEN true THEN 'g' END; END;
      /* a /* nested; */ COMMIT; */
      INSERT INTO a VALUES (f('f')), (g()), (E'\\';'), ('\\'), ((ARRAY['];'])[1]), (('{}'::jsonb ? 'k')::text);
      DO $$ BEGIN INSERT INTO a VALUES ('do'); END $$`;
    await migrateAsync(postgresDriver(client), [{ sql }]);
    deepEqual(await columnOf(client, "SELECT x FROM a"), [
      "f;?",
      "g",
      "';",
      "\\",
      "];",
      "false",
      "do",
    ]);
    deepEqual(await columnOf(client, "SELECT prosrc FROM pg_proc WHERE proname = 'f'"), [body]);
  });

  Deno.test(`${name}: an entry's settings, role and temporary tables end with it`, async () => {
    await using client = await open();
    const note = { sql: `INSERT INTO a ${SESSION}` };
    const sql =
      "CREATE TEMP TABLE a (); SET search_path = ''; SET DateStyle = German; SET ROLE pg_monitor";
    await migrateAsync(postgresDriver(client), [a, note, { sql }, note]);
    const [now] = await columnOf(client, SESSION);
    deepEqual(await columnOf(client, "TABLE a"), [now, now]);
  });

  Deno.test(`${name}: an entry outside a transaction commits what came before it`, async () => {
    await using client = await open();
    const driver = postgresDriver(client);
    const index = "CREATE INDEX CONCURRENTLY IF NOT EXISTS i ON a (x);";
    await rejection(
      migrateAsync(driver, [a, { sql: `SELECT 1; ${index}` }]),
      "failed",
      /no-transaction/,
    );
    const outside = { sql: `${index} CREATE INDEX CONCURRENTLY j ON b (x)`, transaction: false };
    await rejection(
      migrateAsync(driver, [a, outside], { dryRun: true }),
      "invalid",
      /at version 1/,
    );
    deepEqual(await tablesOf(client), []);

    await rejection(
      migrateAsync(driver, [a, outside]),
      "failed",
      /is kept.*up to version 1 are committed/,
    );
    await client.query(b.sql);
    const list = [a, outside, table("c")];
    await rejection(migrateAsync(driver, [...list, { sql: "x" }]), "failed", /up to version 2 are/);
    deepEqual((await migrateAsync(driver, list)).applied, [{ index: 2, name: "c" }]);
    const indexes = "SELECT indexname FROM pg_indexes WHERE tablename IN ('a', 'b') ORDER BY 1";
    deepEqual(await columnOf(client, indexes), ["i", "j"]);
    deepEqual(await columnOf(client, "SELECT 1 FROM pg_locks WHERE locktype = 'advisory'"), []);
  });

  Deno.test(`${name}: a function's transaction is a savepoint, and it cannot end the run's`, async () => {
    await using client = await open();
    const run = (...statements: string[]) =>
      migrateAsync(postgresDriver(client), [a, async (db) => {
        for (const sql of statements) await db.query(sql);
      }, b]);
    const insert = (x: string) => `INSERT INTO a VALUES ('${x}')`;
    const ends = [["COMMIT"], ["END"], ["rollback"], ["BEGIN", "ABORT", "ROLLBACK"], [
      "BEGIN",
      "END",
      "COMMIT",
    ]];
    for (const end of ends) await rejection(run(...end), "invalid", /tried to end the transaction/);
    deepEqual(await tablesOf(client), []);
    await run(
      "BEGIN",
      insert("lost"),
      "ROLLBACK",
      "START TRANSACTION",
      insert("COMMIT"),
      "COMMIT WORK",
    );
    deepEqual(await columnOf(client, "TABLE a"), ["COMMIT"]);
  });
}
