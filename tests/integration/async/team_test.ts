import assert from "node:assert/strict";
import { OUTCOMES, play } from "../../migrate/team_model.ts";
import { assertFails, cli } from "../../support/cli.ts";
import { folderOf } from "../../support/files.ts";
import { columnOf, tablesOf } from "./postgres_contract.ts";
import { connect, startServer } from "./server.ts";

let server;
const databases = [];
Deno.test.beforeAll(async () => {
  server = await startServer();
  while (databases.length < 2) {
    const address = await server.createDatabase(), client = await connect(address);
    const column = (sql) => columnOf(client, sql);
    databases.push({ address, client, column, tables: () => tablesOf(client) });
  }
});
Deno.test.afterAll(async () => {
  for (const { client } of databases) await client.end();
  await server?.stop();
});

async function emptied() {
  for (const { client } of databases) {
    await client.query("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
  }
  return databases;
}

const [staging, production] = [0, 1];
const STORY = [
  { kind: "write", branch: "feature" },
  { kind: "migrate", db: staging, branch: "feature" },
  // A hotfix overtakes the feature.
  { kind: "write" },
  { kind: "migrate", db: production },
  { kind: "rollback", db: staging },
  { kind: "merge" },
  { kind: "migrate", db: production },
  { kind: "migrate", db: production, flag: true },
  { kind: "rollback", db: production, count: 2, flag: true },
  { kind: "rollback", db: production, dryRun: true },
  { kind: "undoByHand", db: staging },
  { kind: "squash", count: 2 },
  { kind: "migrate", db: staging },
  { kind: "rollback", db: production },
  { kind: "applyByHand", db: staging },
].map((event) => ({ db: 0, branch: "main", count: 1, ...event }));

Deno.test("a team branches, merges out of order, rolls back, repairs and squashes", async () => {
  assert.deepEqual(await play(STORY, emptied, ["--scratch", databases[0].address]), OUTCOMES);
});

Deno.test("a down may run outside a transaction, though not in a dry run", async () => {
  const [{ address, column }] = await emptied();
  using folder = folderOf({
    "1_a.up.sql": "CREATE TABLE a (x int)",
    "1_a.down.sql": "DROP TABLE gone",
    "2_i.up.sql": "CREATE INDEX CONCURRENTLY i ON a (x)",
    "2_i.down.sql": "DROP INDEX CONCURRENTLY i",
  });
  const args = (command, ...flags) => [command, address, folder.path, ...flags];
  const state = () =>
    column("SELECT name FROM _evolvebox_history UNION SELECT to_regclass('i')::text ORDER BY 1");
  await cli(...args("migrate"));
  await assertFails(1, args("rollback", "--dry-run"), "down section of migration 2", "dry run");
  assert.equal((await cli(...args("redo"))).code, 0);
  assert.deepEqual(await state(), ["1_a", "2_i", "i"]);
  await assertFails(1, args("rollback", "--to=0"), "gone", "rollback to version 1 is committed");
  assert.deepEqual(await state(), ["1_a", null]);
});

Deno.test("a dry rollback that would set another role's sequence says where to stop", async () => {
  const [{ address, client }] = await emptied();
  await client.query(`CREATE ROLE clerk; GRANT ALL ON SCHEMA public TO clerk;
    CREATE SEQUENCE ticket; GRANT ALL ON ticket TO clerk`);
  using folder = folderOf({
    "1_a.up.sql": "SELECT 1",
    "1_a.down.sql": "SELECT setval('ticket', 9)",
  });
  const args = [`${address}?options=-c role%3Dclerk`, folder.path];
  assert.equal((await cli("migrate", ...args)).code, 0);
  await assertFails(1, ["rollback", ...args, "--dry-run"], "ticket", "dry run at version 1");
});
