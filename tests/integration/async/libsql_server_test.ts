import { deepEqual, equal, ok } from "node:assert/strict";
import { createClient } from "@libsql/client";
import { libsqlDriver, migrateAsync } from "@evolvebox/core";
import { column, PARENTS, REBUILD_OWNER, snapshot, tables } from "../../support/databases.ts";
import { rejection, testContract } from "./contract.ts";
import { startLibsqlServer } from "./libsql_server.ts";

function open() {
  const server = startLibsqlServer();
  const client = createClient({ url: server.url });
  return {
    server,
    driver: libsqlDriver(client),
    column: async (sql: string) => (await client.execute(sql)).rows.map((row) => row[0]),
    execute: (db: { execute(sql: string): Promise<unknown> }, sql: string) => db.execute(sql),
    tables: () => Promise.resolve(tables(server.db)),
    async [Symbol.asyncDispose]() {
      client.close();
      await server[Symbol.asyncDispose]();
    },
  };
}

testContract("libSQL server", () => Promise.resolve(open()));

const LIST = [
  { sql: "DELETE FROM owner WHERE id = 1" },
  { sql: "CREATE TABLE IF NOT EXISTS nowhere (x); DROP TABLE nowhere" },
  async (db) => {
    // A function that shrugs off an error must not write in autocommit.
    await db.execute("INSERT INTO pet VALUES (30, 2)").catch(() => {});
    await db.execute("INSERT INTO pet VALUES (40, 2)");
  },
  { sql: REBUILD_OWNER },
];

const OUTAGES = [["timeout", "locked", /took too long/], [
  "expiry",
  "connection",
  /Run again/,
]] as const;

Deno.test("libSQL server: a timeout or an expiry in the middle of a run changes nothing", async () => {
  await using subject = open();
  const { server, driver } = subject;
  server.db.exec(`${PARENTS} CREATE VIEW pets AS SELECT * FROM pet;
    CREATE TRIGGER t AFTER UPDATE ON pet BEGIN SELECT * FROM nowhere; END`);
  const list = LIST.with(3, { sql: `DROP TRIGGER t; ${REBUILD_OWNER}` });
  const before = snapshot(server.db);
  await migrateAsync(driver, list, { dryRun: true });
  const total = server.requests;
  ok(total > 20);
  // The last request only closes the stream. A run costs more the later it fails.
  for (let at = 0, turn = 0; at < total - 1; at += at < 20 ? 1 : 3) {
    const [how, code, message] = OUTAGES[turn++ % 2];
    Object.assign(server, { requests: 0, at, how });
    await rejection(migrateAsync(driver, list, { timeout: 0 }), code, message);
    deepEqual(snapshot(server.db), before, `request ${at}`);
  }
  server.at = -1;
  equal((await migrateAsync(driver, list)).to, 4);
  deepEqual(column(server.db, "SELECT id FROM pet"), [20, 30, 40]);
});

Deno.test("libSQL server: a run takes as many requests beside 30 tables as beside 3", async () => {
  const requestsBeside = async (count: number, list: typeof LIST) => {
    await using subject = open();
    const { server, driver } = subject;
    server.db.exec(PARENTS);
    for (let n = 0; n < count; n++) {
      server.db.exec(`CREATE TABLE t${n} (x UNIQUE, owner REFERENCES owner ON DELETE CASCADE);
        INSERT INTO t${n} VALUES (1, 1); CREATE VIEW v${n} AS SELECT * FROM t${n};
        CREATE TRIGGER u${n} AFTER UPDATE ON t${n} BEGIN SELECT * FROM v${n}; END`);
    }
    await migrateAsync(driver, list, { enforceCompatibility: list === LIST });
    return server.requests;
  };
  equal(await requestsBeside(30, LIST), await requestsBeside(3, LIST));
  const rebuild = await requestsBeside(30, [{ sql: REBUILD_OWNER }]);
  ok(rebuild <= 30, `${rebuild} requests`);
});
