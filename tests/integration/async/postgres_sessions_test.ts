// What depends on the session that a run is given: its search path, its role, a pooler before it.
import { deepEqual, equal, ok } from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { table } from "../../migrate/support.ts";
import { rejection } from "./contract.ts";
import { type Client, columnOf } from "./postgres_contract.ts";
import { testIsolation } from "./postgres_isolation.ts";
import { connect, dump, startServer } from "./server.ts";

let server: Awaited<ReturnType<typeof startServer>>;
Deno.test.beforeAll(async () => void (server = await startServer()));
Deno.test.afterAll(() => server?.stop());

const open = async () => connect(await server.createDatabase());
const [a, b] = ["a", "b"].map(table);
const PLACES =
  "SELECT schemaname || '.' || tablename FROM pg_tables WHERE length(tablename) = 1 ORDER BY 1";

testIsolation("pg client", open);

Deno.test("what the program has set stays set, during the run and after it", async () => {
  await using client = await open();
  await client.query(
    "CREATE SCHEMA app; SET search_path = app; SET app.tenant = 'acme'; SET lock_timeout = 9000",
  );
  const show =
    `SELECT concat_ws(' ', current_schema(), current_setting('app.tenant'), current_setting('lock_timeout'))`;
  await migrateAsync(postgresDriver(client), [
    { sql: "SET app.tenant = 'other'; RESET search_path; SET lock_timeout = 0" },
    { sql: `CREATE TABLE a AS ${show}` },
    { sql: "SET search_path = public; SELECT nonsense", transaction: false },
  ]).catch(() => {});
  deepEqual([await columnOf(client, "TABLE app.a"), await columnOf(client, show)], [
    ["app acme 9s"],
    ["app acme 9s"],
  ]);
});

Deno.test("a tenant is refused without historyTable, and served with it", async () => {
  await using client = await open();
  const driver = postgresDriver(client);
  await migrateAsync(driver, [a]);
  await client.query("CREATE SCHEMA acme; CREATE SCHEMA bare; SET search_path = acme, public");
  await rejection(
    migrateAsync(driver, [a]),
    "history",
    /begins with acme.*historyTable.*"acme._evolvebox_history"/,
  );
  const tenants = {
    acme: "acme._evolvebox_history",
    missing: "missing.history",
    bare: "_evolvebox_history",
  };
  for (const [tenant, historyTable] of Object.entries(tenants)) {
    await client.query(`SET search_path = ${tenant}, public`);
    for (const from of [0, 1]) {
      equal((await migrateAsync(driver, [a], { historyTable })).from, from);
    }
  }
  deepEqual(await columnOf(client, PLACES), ["acme.a", "bare.a", "missing.a", "public.a"]);
});

Deno.test("a history further along the path serves a first schema that the list made, or that is in use", async () => {
  const schema = "ap" + "p";
  const makers = [
    { sql: 'CREATE SCHEMA IF NOT EXISTS "app"' },
    (db: Client) => db.query(`CREATE SCHEMA ${schema}`),
    { sql: "SELECT 1", other: "CREATE SCHEMA app; CREATE TABLE app.other ()" },
  ];
  for (const historyTable of [undefined, "history"]) {
    for (const first of makers.slice(0, historyTable ? 2 : 3)) {
      await using client = await open();
      await client.query("SET search_path = app, public");
      await migrateAsync(postgresDriver(client), [first], { historyTable });
      if ("other" in first) await client.query(first.other!);
      equal((await migrateAsync(postgresDriver(client), [first, b], { historyTable })).from, 1);
      deepEqual(await columnOf(client, PLACES), ["app.b"]);
    }
  }
});

Deno.test("the output of pg_dump builds the same schema, though it holds a history", async () => {
  const [source, copy] = [await server.createDatabase(), await server.createDatabase()];
  await using first = await connect(source);
  await using second = await connect(copy);
  await migrateAsync(postgresDriver(first), [{
    sql: `CREATE SCHEMA app; CREATE TABLE app.pet (id serial PRIMARY KEY, stdin text);
      CREATE VIEW names AS SELECT id FROM app.pet; COPY app.pet (stdin) TO STDOUT;
      COPY (SELECT 1 FROM app.pet stdin) TO STDOUT`,
  }, a]);
  const sql = await dump(source);
  ok(sql.includes("\\restrict") && sql.includes("set_config('search_path', '', false)"));
  await migrateAsync(postgresDriver(second), [{ sql }, b]);
  await first.query(b.sql);
  const withoutKeys = (text: string) => text.replace(/^\\.*/gm, "");
  equal(withoutKeys(await dump(copy)), withoutKeys(await dump(source)));
});

Deno.test("a dump that drops things or holds rows leaves this database's history alone", async () => {
  const source = await server.createDatabase();
  await using first = await connect(source);
  await migrateAsync(postgresDriver(first), [a, { sql: "INSERT INTO a VALUES ('kept')" }]);
  const dumps = [
    await dump(source, ["--inserts"]),
    await dump(source, ["--column-inserts", "--clean", "--if-exists"]),
    `DROP SCHEMA public CASCADE; CREATE SCHEMA public;\n${await dump(source, ["--inserts"])}`,
  ];
  for (const [sql, to] of dumps.flatMap((sql) => [[sql, 1], [sql, 3]] as const)) {
    await using copy = await open();
    const list = [{ name: "before", sql: "SELECT 1" }, { name: "dump", sql }, b];
    await migrateAsync(postgresDriver(copy), list, { to });
    await migrateAsync(postgresDriver(copy), list);
    deepEqual(await columnOf(copy, "TABLE a"), ["kept"]);
    const names = await columnOf(copy, "SELECT name FROM _evolvebox_history WHERE version > 1");
    deepEqual(names.sort(), [b.name, "dump"]);
    equal((await migrateAsync(postgresDriver(copy), list)).from, 3);
  }
});

Deno.test("the timeout limits an entry outside the transaction, and is then lifted", async () => {
  const url = await server.createDatabase();
  await using writer = await connect(url);
  await using client = await connect(url);
  const list = [a, { sql: "CREATE INDEX CONCURRENTLY i ON a (x)" }];
  await migrateAsync(postgresDriver(client), list, { to: 1 });
  await writer.query("BEGIN; INSERT INTO a VALUES ('1')");
  await rejection(
    migrateAsync(postgresDriver(client), list, { timeout: 50 }),
    "locked",
    /migration 2.*lock timeout/,
  );
  deepEqual(await columnOf(client, "SHOW lock_timeout"), ["0"]);
  await writer.query("COMMIT");
  equal((await migrateAsync(postgresDriver(client), list)).to, 2);
  deepEqual(await columnOf(client, "SHOW lock_timeout"), ["0"]);
});

Deno.test("a role with few rights migrates its schema, and no dry run moves another's sequence", async () => {
  await using client = await open();
  await client.query(
    `CREATE ROLE modest; CREATE SCHEMA own AUTHORIZATION modest; CREATE SCHEMA closed;
    CREATE SEQUENCE closed.s; CREATE SEQUENCE theirs; GRANT ALL ON theirs TO modest;
    SET ROLE modest; SET search_path = own, public`,
  );
  const driver = postgresDriver(client);
  const list = [a, () => {}, { sql: "SELECT setval('theirs', 9)" }];
  await rejection(
    migrateAsync(driver, list, { dryRun: true }),
    "invalid",
    /migration 3.*setval.*theirs/,
  );
  deepEqual(await columnOf(client, "SELECT last_value::int FROM theirs"), [1]);
  await migrateAsync(driver, list);
  deepEqual(await columnOf(client, "SELECT current_user::text"), ["modest"]);
});

Deno.test("a default that one entry gives the database reaches the next, as it would in a later run", async () => {
  await using client = await open();
  await migrateAsync(postgresDriver(client), [
    {
      sql:
        `CREATE SCHEMA app; ALTER DATABASE ${client.database} SET search_path = app, public; ${a.sql}`,
    },
    b,
    { sql: "CREATE INDEX CONCURRENTLY ON b (x)" },
    { sql: `ALTER DATABASE ${client.database} RESET search_path; ${table("c").sql}` },
    table("d"),
  ]);
  deepEqual(await columnOf(client, PLACES), ["app.b", "app.c", "public.a", "public.d"]);
  deepEqual(await columnOf(client, "SELECT current_schema()"), ["public"]);
});
