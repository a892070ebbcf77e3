import { deepEqual, equal, rejects } from "node:assert/strict";
import { simulate, SIMULATED, toolNamed } from "../../takeover/other_tools.ts";
import { checkTakeover } from "../../takeover/takeover_contract.ts";
import { connect } from "../async/server.ts";
import { migrateAsync, postgresDriver } from "../../../mod.ts";
import { type Database, open } from "./databases.ts";

const TAKE_OVER = { takeOver: true };
const on = (name: string) => simulate(toolNamed(name), 4, "postgres");
const log = async (db: Database) =>
  (await db.query("SELECT path FROM log")).map(({ path }) => path);

export async function checkSimulatedTools(t, server) {
  for (const tool of SIMULATED) {
    await t.step(tool.name, () => checkTakeover(tool, "postgres", () => open("postgres", server)));
  }
}

export async function checkSchemas(t, server) {
  const step = (name: string, setUp: string, body: (db: Database) => Promise<void>) =>
    t.step(name, async () => {
      await using db = await open("postgres", server);
      await db.exec(setUp);
      await body(db);
    });
  const supabase = on("Supabase"), dbmate = on("dbmate"), drizzle = on("Drizzle");

  const services = `CREATE SCHEMA auth; CREATE TABLE auth.users (id int); CREATE SCHEMA realtime;
    CREATE TABLE auth.schema_migrations AS SELECT '20171026211738' AS version;
    CREATE TABLE realtime.schema_migrations AS SELECT 20211116024918 AS version;
    CREATE SCHEMA storage; CREATE TABLE storage.objects (id int);
    CREATE TABLE storage.migrations AS SELECT 1 id, 'a' AS name, 'b' hash, now() executed_at;`;
  await step("the services of a hosted database are not the list's", services, async (db) => {
    equal((await db.migrate(supabase.list)).applied.length, 4);
  });
  await step(
    "nor do they hide its own",
    services + supabase.setUp + supabase.apply(1),
    async (db) => {
      equal((await db.migrate(supabase.list, TAKE_OVER)).from, 1);
    },
  );

  const tenant = `CREATE SCHEMA acme; SET search_path = acme; ${dbmate.setUp} ${dbmate.apply(1, 2)}
    RESET search_path`;
  await step("a neighbour's table is never taken at its word", tenant, async (db) => {
    await rejects(db.migrate(dbmate.list, TAKE_OVER), /takeOver to "acme.schema_migrations"/);
    await db.exec("SET search_path = acme");
    equal((await db.migrate(dbmate.list, TAKE_OVER)).from, 2);
    await db.exec("RESET search_path");
    equal((await db.migrate(dbmate.list, TAKE_OVER)).applied.length, 4);
  });
  await step("unless it is named", tenant, async (db) => {
    equal((await db.baseline(dbmate.list, { takeOver: "acme.schema_migrations" })).to, 2);
  });
  await step("a new tenant starts from nothing", dbmate.setUp + dbmate.apply(1, 2), async (db) => {
    await db.exec("SET search_path = acme, public");
    const options = { ...TAKE_OVER, historyTable: "acme.history" };
    equal((await db.migrate(dbmate.list, options)).applied.length, 4);
  });

  const reset = `${drizzle.setUp} ${
    drizzle.apply(1, 2)
  } DROP SCHEMA public CASCADE; CREATE SCHEMA public`;
  await step("a history that has outlived its tables is not believed", reset, async (db) => {
    await rejects(db.migrate(drizzle.list, TAKE_OVER), /Drizzle may have been/);
    await db.baseline(drizzle.list, { to: 0 });
    await db.migrate(drizzle.list, TAKE_OVER);
    deepEqual(await log(db), drizzle.paths);
  });

  const hidden = `${dbmate.setUp} ${
    dbmate.apply(1)
  } CREATE ROLE app; GRANT ALL ON SCHEMA public TO app;
    GRANT ALL ON log TO app; SET ROLE app`;
  await step("a table whose rows are hidden is not taken for empty", hidden, async (db) => {
    await rejects(db.migrate(dbmate.list, TAKE_OVER), /That table cannot be read/);
    await db.exec(`RESET ROLE; GRANT SELECT ON schema_migrations TO app;
      ALTER TABLE schema_migrations ENABLE ROW LEVEL SECURITY; SET ROLE app`);
    await rejects(db.migrate(dbmate.list, TAKE_OVER), /That table cannot be read/);
    equal((await db.baseline(dbmate.list, { to: 1 })).to, 1);
  });

  await step("many processes take over at once", dbmate.setUp + dbmate.apply(1, 2), async (db) => {
    const reports = await Promise.all(Array.from({ length: 6 }, async () => {
      await using client = await connect(db.url);
      return await migrateAsync(postgresDriver(client), dbmate.list, TAKE_OVER);
    }));
    equal(reports.filter(({ takenOver }) => takenOver).length, 1);
    deepEqual(await log(db), dbmate.paths);
  });
  await step(
    "a takeover precedes an entry outside a transaction",
    dbmate.setUp + dbmate.apply(1),
    async (db) => {
      const index = { sql: "CREATE INDEX CONCURRENTLY ON log (path)", transaction: false };
      equal((await db.migrate([dbmate.list[0], index], TAKE_OVER)).to, 2);
      deepEqual(await log(db), dbmate.paths.slice(0, 1));
    },
  );
  await step("a baseline is taken back", dbmate.setUp + dbmate.apply(1, 2), async (db) => {
    await db.baseline(dbmate.list, { to: 1, force: true });
    equal((await db.baseline(dbmate.list, { undo: true })).to, 0);
    equal((await db.migrate(dbmate.list, TAKE_OVER)).from, 2);
  });
}
