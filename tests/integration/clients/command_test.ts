import { deepEqual, doesNotMatch, equal, match } from "node:assert/strict";
import { cli, cliJson, cliWith, PETS } from "../../cli/support.ts";
import { folderOf } from "../../migrate/support.ts";
import { startPooler } from "../async/pooler.ts";
import { columnOf, tablesOf } from "../async/postgres_contract.ts";
import { connect, freePort, startServer } from "../async/server.ts";

let server;
Deno.test.beforeAll(async () => void (server = await startServer()));
Deno.test.afterAll(() => server?.stop());

/** Each test gets an empty database, a client of it, and a folder with the two files of PETS. */
function test(name, body) {
  Deno.test(name, async () => {
    const url = await server.createDatabase();
    await using client = await connect(url);
    using folder = folderOf(PETS);
    await body({ url, client, folder, m: folder.file("m") });
  });
}

function changed(url, parts) {
  return Object.assign(new URL(url), parts).href;
}

test("status, a dry run and migrate work on a server", async ({ url, client, folder, m }) => {
  folder.write(
    "m/003_age.ts",
    'export default async (db) => await db.query("UPDATE pet SET age = $1", [3]);',
  );
  equal((await cliJson("status", url, m, "--strict")).exit, 1);
  match((await cli("migrate", url, m, "--dry-run")).out, /3 migrations ran and rolled back/);
  deepEqual(await tablesOf(client), []);

  const { out, err } = await cliWith({ DATABASE_URL: url }, "migrate", m);
  equal(out, "[1/3] 001_pets\n[2/3] 002_age\n[3/3] 003_age\nApplied 3 migrations: version 0 to 3.");
  equal(err, `Using DATABASE_URL: ${changed(url, { password: "" })}`);
  deepEqual(await columnOf(client, "SELECT age FROM pet"), [3]);
  match((await cli("status", url.replace("postgres", "postgresql"), m)).out, /3: up to date\.$/);

  await cli("new", "empty", m);
  match((await cli("migrate", url, m)).err, /it has no SQL yet/);
  folder.write("m/001_pets.sql", "SELECT 1");
  equal((await cliJson("status", url, m)).migrations[0].state, "conflict");
});

test("baseline records, and runs nothing", async ({ url, client, m }) => {
  await client.query(PETS["m/001_pets.sql"]);
  equal((await cliJson("baseline", url, m, "--to", "1")).to, 1);
  equal((await cliJson("migrate", url, m)).from, 1);
  deepEqual(await columnOf(client, "SELECT name FROM pet WHERE age IS NULL"), ["Rex"]);
});

test("the error for a new enum value names --commit each", async ({ url, folder, m }) => {
  folder.write("m/003_type.sql", "CREATE TYPE mood AS ENUM ('sad')");
  await cli("migrate", url, m);
  folder.write("m/004_value.sql", "ALTER TYPE mood ADD VALUE 'glad'");
  folder.write("m/005_use.sql", "SELECT 'glad'::mood");
  match((await cli("migrate", url, m)).err, /--commit each/);
  equal((await cliJson("migrate", url, m, "--commit", "each")).to, 5);
});

test("a URL's schema is the one that is migrated", async ({ url, client, m }) => {
  await client.query(
    'CREATE SCHEMA "Big one"; CREATE SCHEMA b; CREATE SCHEMA c; CREATE SCHEMA test',
  );
  for (
    const query of ["schema=Big%20one", "search_path=b,public", "currentSchema=c", "schema=public"]
  ) {
    equal((await cliJson("migrate", `${url}?${query}`, m)).applied.length, 2, query);
  }
  const schemas = "SELECT schemaname FROM pg_tables WHERE tablename = 'pet' ORDER BY 1";
  deepEqual(await columnOf(client, schemas), ["Big one", "b", "c", "public"]);
});

test("a tenant's missing schema is not passed over for the next", async ({ url, client, m }) => {
  await cli("migrate", url, m);
  const paths = [
    "search_path=Acme,public",
    "options=-c%20search_path%3Dacme,public",
    "schema=acme",
  ];
  for (const path of paths) {
    for (const command of ["status", "migrate"]) {
      const { code, err } = await cli(command, `${url}?${path}`, m);
      match(err, /--history-table.*"acme\._evolvebox_history"/);
      equal(code, 1);
    }
  }
  const tenant = `${url}?${paths[0]}`;
  const given = (table) => cliJson("migrate", tenant, m, "--history-table", table);
  equal((await given("public._evolvebox_history")).from, 2);
  equal((await given("acme._evolvebox_history")).from, 0);
  equal((await cliJson("migrate", tenant, m)).from, 2);
  deepEqual(await columnOf(client, "SELECT name FROM acme.pet"), ["Rex"]);
});

test("a list may make the schema that its URL names", async ({ url, client, folder, m }) => {
  folder.write("m/000_schema.sql", "CREATE SCHEMA app");
  equal((await cliJson("migrate", `${url}?search_path=app,public`, m)).to, 3);
  deepEqual(await columnOf(client, "SELECT name FROM app.pet"), ["Rex"]);
});

for (const [does, ...settings] of [["refuses"], ["drops", "ignore_startup_parameters = options"]]) {
  test(`a pooler that ${does} the search path gets no run`, async ({ url, client, m }) => {
    await client.query("CREATE SCHEMA acme");
    const pooler = await startPooler(url, ...settings);
    try {
      for (const path of ["schema=acme", "options=--search_path%3Dacme"]) {
        const { err } = await cli("migrate", `${pooler.through(url)}?${path}`, m);
        match(err, /a pooler does not pass it on/);
      }
      deepEqual(await tablesOf(client), []);
      equal((await cliJson("migrate", `${pooler.through(url)}?schema=public`, m)).to, 2);

      const username = `acme_${does}`, { password } = new URL(url);
      await client.query(`CREATE ROLE ${username} LOGIN SUPERUSER PASSWORD '${password}'`);
      await client.query(`ALTER ROLE ${username} SET search_path = acme`);
      const own = await startPooler(changed(url, { username }), ...settings);
      const address = own.through(changed(url, { username, search: "schema=acme" }));
      equal((await cliJson("migrate", address, m).finally(own.stop)).from, 0);
      deepEqual(await columnOf(client, "SELECT name FROM acme.pet"), ["Rex"]);
    } finally {
      await pooler.stop();
    }
  });
}

test("only a mode that allows it goes without SSL", async ({ url, m }) => {
  for (const mode of ["prefer", "allow"]) {
    equal((await cliJson("status", `${url}?sslmode=${mode}`, m)).pending, 2);
  }
  match((await cli("status", `${url}?sslmode=require`, m)).err, /use sslmode=disable/);
});

test("the server's warnings are shown, and what a migration raises", async ({ url, folder, m }) => {
  folder.write(
    "m/003_say.sql",
    `DROP TABLE IF EXISTS gone; CREATE TABLE t (at timestamp(9));
    DO $$ BEGIN RAISE NOTICE 'skipped 3 rows of ${new URL(url).password}'; END $$`,
  );
  const { code, err } = await cli("migrate", url, m);
  match(err, /^(WARNING: TIMESTAMP\(9\) precision reduced.*\n)+NOTICE: skipped 3 rows of \*\*\*$/);
  equal(code, 0);
});

test("a folder for SQLite is named as the cause", async ({ url, folder, m }) => {
  folder.write("m/003_toy.sql", "CREATE TABLE toy (id INTEGER PRIMARY KEY AUTOINCREMENT)");
  match((await cli("migrate", url, m)).err, /syntax error.*is for SQLite, as 003_toy shows/);
});

test("a password may hold anything, encoded or where it can be read", async ({ url, client, m }) => {
  const { host, pathname } = new URL(url);
  await client.query("CREATE ROLE odd LOGIN PASSWORD 'a@b:c d%zé'");
  await client.query("CREATE ROLE odder LOGIN PASSWORD '/?#%41'");
  const urls = [
    `postgres://odd:a@b:c d%zé@${host}${pathname}`,
    `postgres://odd:a%40b%3Ac%20d%25z%C3%A9@${host}${pathname}?application_name=100%`,
    `postgres://odder:${encodeURIComponent("/?#%41")}@${host}${pathname}`,
    `postgres://${host}${pathname}?user=odder&password=${encodeURIComponent("/?#%41")}`,
  ];
  for (const url of urls) equal((await cliJson("status", url, m)).pending, 2, url);
});

test("a failure says why, and never shows the password", async ({ url, folder, m }) => {
  const { password } = new URL(url);
  folder.write("m/003_echo.sql", `SELECT '${password}'::int`);
  const cases = [
    [url, "failed", /invalid input syntax for type integer: "\*\*\*"/],
    [changed(url, { password: `${password}x` }), "connection", /authentication failed for user/],
    [changed(url, { password: "" }), "connection", /to postgres:\/\/test@127.*asks for a password/],
    [changed(url, { pathname: "/gone" }), "connection", /"gone" does not exist\. Create it/],
    [
      changed(url, { port: freePort() }),
      "connection",
      /postgres:\/\/test@127.*ECONNREFUSED.*Check the host/,
    ],
    [`${url}?sslmode=verify-full`, "connection", /does not support SSL/],
  ];
  for (const [address, code, message] of cases) {
    const { exit, error } = await cliJson("migrate", address, m);
    match(error.message, message);
    deepEqual([exit, error.code], [1, code]);
    const { out, err } = await cliWith({ DATABASE_URL: address }, "migrate", m);
    doesNotMatch(out + err + JSON.stringify(error), new RegExp(password));
  }
  folder.write("m/003_echo.sql", "SELECT 'from the variable'::int");
  match((await cliWith({ PGPASSWORD: "from the variable" }, "migrate", url, m)).err, /: "\*\*\*"/);
});

test("a server that never answers, or goes away, is reported", async ({ url, folder, m }) => {
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const unanswered = changed(url, { port: silent.addr.port, search: "connect_timeout=0.1" });
  match((await cli("status", unanswered, m)).err, /Cannot connect to .*timeout/);
  folder.write("m/003_cut.sql", "SELECT pg_terminate_backend(pg_backend_pid())");
  equal((await cliJson("migrate", url, m)).error.code, "connection");
  equal((await cliJson("status", url, m)).version, 0);
});
