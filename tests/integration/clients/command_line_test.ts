// The command on a real PostgreSQL server. Every address here is that server's, or a listener's own.
import { deepEqual, doesNotMatch, equal, match } from "node:assert/strict";
import { execFileSync } from "node:child_process";
import process from "node:process";
import { assertFails, cli, cliJson, cliWith, PETS } from "../../support/cli.ts";
import { replaced } from "../../support/replaced.ts";
import { folderOf } from "../../support/files.ts";
import { assertMentions } from "../../support/wording.ts";
import { startPooler } from "../async/pooler.ts";
import { tablesOf } from "../async/postgres_contract.ts";
import { scratchDatabase } from "../async/scratch.ts";
import { account, freePort, until } from "../async/server.ts";

const empty = scratchDatabase();

/** Each test gets an empty database, and a folder `m` with the two files of PETS. */
function test(name, body) {
  Deno.test(name, async () => {
    using folder = folderOf(PETS);
    await body({ ...await empty(), folder, m: folder.file("m") });
  });
}

const changed = (url, parts) => Object.assign(new URL(url), parts).href;
const labelOf = (url) => changed(url, { password: "" });

test("status, a dry run, baseline and migrate work on a server", async (it) => {
  const { url, client, column, folder, m } = it;
  folder.write("m/003_age.js", 'export default (db) => db.query("UPDATE pet SET age = $1", [3]);');
  equal((await cliJson("status", url, m, "--strict")).exit, 1);
  match((await cli("migrate", url, m, "--dry-run")).out, /3 migrations ran and rolled back/);
  deepEqual(await tablesOf(client), []);

  await client.query(PETS["m/001_pets.sql"]);
  equal((await cliJson("baseline", url, m, "--to", "1")).to, 1);
  deepEqual(await cliWith({ DATABASE_URL: url }, "migrate", m), {
    code: 0,
    out: "[2/3] 002_age\n[3/3] 003_age\nApplied 2 migrations: version 1 to 3.",
    err: `Using DATABASE_URL: ${labelOf(url)}`,
  });
  deepEqual(await column("SELECT age FROM pet"), [3]);

  folder.write("m/001_pets.sql", "SELECT 1");
  equal((await cliJson("status", url, m)).migrations[0].state, "conflict");
});

test("the database that libpq would choose is migrated, and is named", async ({ url, m }) => {
  await cli("migrate", url, m);
  const { hostname, port, password, pathname } = new URL(url), name = pathname.slice(1);
  const other = changed(url, { pathname: "/postgres" });
  const addresses = [
    [`${other}?dbname=${name}`],
    [`${changed(url, { port: freePort() })}?port=${port}&target_session_attrs=read-write`],
    [changed(url, { hostname: "db.invalid" }), { PGHOSTADDR: hostname }],
    ["postgres://test@", {
      PGHOST: hostname,
      PGPORT: port,
      PGDATABASE: name,
      PGPASSWORD: password,
    }],
  ];
  for (const [address, variables = {}] of addresses) {
    const { out, err } = await cliWith(variables, "migrate", address, m);
    deepEqual([out, err], [
      "Nothing to apply: the database is at version 2.",
      `Using ${labelOf(url)}`,
    ]);
  }
  const standby = `${url}?target_session_attrs=standby`;
  await assertFails(
    1,
    ["status", standby, m],
    "is standby, but the server is a read-write primary",
  );
});

test("a URL's search path is used whole, beside its other options", async (it) => {
  await it.send(
    'CREATE SCHEMA "Big one"; CREATE SCHEMA "a\\""b"; CREATE SCHEMA b; CREATE SCHEMA c',
  );
  const own = "-c application_name=mine";
  const rows = [
    [{ schema: "Big one", search_path: "ignored" }, ["Big one"]],
    [{ search_path: '"a\\""b",b' }, ['a\\"b', "b"]],
    [{ currentSchema: "public,c" }, ["public", "c"]],
    [{ options: `-c search_path=old -cSEARCH_PATH="Big\\ one",c ${own}` }, ["Big one", "c"]],
  ];
  using folder = folderOf({
    "1_a.sql": `DO $$ BEGIN RAISE NOTICE '% %', to_json(current_schemas(false)),
      current_setting('application_name'); END $$`,
  });
  for (const [parameters, path] of rows) {
    const url = `${it.url}?${new URLSearchParams(parameters)}`;
    const { err } = await cliWith({ PGOPTIONS: own }, "migrate", url, folder.path, "--dry-run");
    equal(err.split("\n")[1], `NOTICE: ${JSON.stringify(path)} mine`);
  }
});

test("a tenant's missing schema is not passed over for the next", async (it) => {
  const { url, column, folder, m } = it, tenant = `${url}?search_path=Acme,public`;
  await cli("migrate", url, m);
  for (const address of [tenant, `${url}?options=--search-path%3Dacme,public`]) {
    const remedies = ['--history-table "acme._evolvebox_history"', "if public is meant"];
    await assertFails(1, ["status", address, m], "begins with acme", ...remedies);
  }
  const given = (table) => cliJson("migrate", tenant, m, "--history-table", table);
  equal((await given("versions")).error.code, "history");
  equal((await given("public._evolvebox_history")).from, 2);
  equal((await given("acme._evolvebox_history")).from, 0);
  deepEqual(await column("SELECT name FROM acme.pet"), ["Rex"]);

  await empty();
  folder.write("m/000_schema.sql", "CREATE SCHEMA acme");
  equal((await cliJson("migrate", tenant, m)).to, 3);
  deepEqual(await column("SELECT name FROM acme.pet"), ["Rex"]);
});

for (const [does, ...settings] of [["refuses"], ["drops", "ignore_startup_parameters = options"]]) {
  test(`a pooler that ${does} the search path gets no run`, async ({ url, client, m }) => {
    await client.query("CREATE SCHEMA acme");
    const pooler = await startPooler(url, ...settings);
    try {
      for (const path of ["schema=acme", "options=--search_path%3Dacme"]) {
        const args = ["migrate", `${pooler.through(url)}?${path}`, m];
        await assertFails(
          1,
          args,
          'a pooler does not pass on the search path "acme"',
          "ALTER ROLE",
        );
      }
      deepEqual(await tablesOf(client), []);
      await assertFails(1, ["schema", pooler.through(url)], "Connect to the server directly");
      equal((await cliJson("migrate", `${pooler.through(url)}?schema=public`, m)).to, 2);
    } finally {
      await pooler.stop();
    }
  });
}

test("the server's warnings are shown, and what a migration raises", async ({ url, folder, m }) => {
  // Each of these makes the server warn that it has nothing to do.
  const idle = 'export default (db) => db.query("ROLLBACK; BEGIN; BEGIN; ROLLBACK");';
  folder.write("m/003_idle.js", `export const transaction = false; ${idle}`);
  folder.write(
    "m/004_say.sql",
    `DROP TABLE IF EXISTS gone; SELECT pg_advisory_unlock(1);
    DO $$ BEGIN RAISE NOTICE 'skipped ${new URL(url).password} and hush'; END $$`,
  );
  const { err } = await cliWith({ PGPASSWORD: "hush" }, "migrate", url, m);
  match(err, /^Using .*\nWARNING: you don't own a lock.*\nNOTICE: skipped \*\*\* and \*\*\*$/);
});

test("a password may hold anything, encoded or where it can be read", async ({ url, send, m }) => {
  const { host, pathname } = new URL(url);
  await send("CREATE ROLE odd LOGIN SUPERUSER PASSWORD 'a@b:c d%zé'");
  for (const login of ["odd:a@b:c d%zé", "odd:a%40b%3Ac%20d%z%C3%A9"]) {
    equal((await cliJson("status", `postgres://${login}@${host}${pathname}?a=1%`, m)).pending, 2);
  }
});

test("a failure says why, and never shows the password", async ({ url, folder, m }) => {
  const { password } = new URL(url);
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const failures = [
    [{ password: `${password}x` }, /authentication failed for user "test"\. Check .* the login/],
    [{ password: "" }, /to postgres:\/\/test@127.*asks for a password/],
    [{ pathname: "/gone" }, /"gone" does not exist\. Check .* has that database/],
    [{ port: freePort() }, /ECONNREFUSED.*Check the address/],
    [{ port: silent.addr.port, search: "connect_timeout=0.05" }, /timeout.*Check the address/],
    [{ search: "sslrootcert=gone.pem" }, /no such file.*gone\.pem/i],
    [{ search: "sslmode=preferred" }, /does not support SSL.*Set sslmode.*disable/],
    [{ search: "channel_binding=require" }, /needs a SCRAM login over SSL/],
    [{}, /connection to the server failed/],
  ];
  folder.write("m/003_cut.sql", "SELECT pg_terminate_backend(pg_backend_pid())");
  for (const [parts, message] of failures) {
    const { exit, error } = await cliJson("migrate", changed(url, parts), m);
    match(error.message, message);
    doesNotMatch(error.message, RegExp(password));
    deepEqual([exit, error.code], [1, "connection"]);
  }
  equal((await cliJson("status", `${url}?sslmode=prefer`, m)).version, 0);
});

test("schema is the same from run to run, builds itself, and shows drift", async (it) => {
  const { url, send, folder, m } = it, file = folder.file("schema.sql");
  const body = "\n-- kept\nSET statement_timeout = 0;\n\nSELECT 1";
  folder.write(
    "m/003_more.sql",
    `CREATE FUNCTION f() RETURNS int LANGUAGE sql AS $$${body}$$; GRANT ALL ON pet TO shop;
    CREATE SCHEMA "Big one"; CREATE TABLE "Big one"."Old*" (); CREATE TABLE "Big one"."Older" ()`,
  );
  await cli("migrate", url, m);
  const { schema } = await cliJson("schema", url, "--out", file);
  assertMentions(schema, body, "CREATE TABLE public.pet (\n    name text,\n    age integer\n);");
  doesNotMatch(schema, /_evolvebox|restrict|Dumped|OWNER|GRANT|lock_timeout|Rex/);
  const tenant = await cliJson("schema", `${url}?schema=Big one`, "--exclude", "Old*");
  deepEqual(tenant.schema.match(/CREATE TABLE .*/g), ['CREATE TABLE "Big one"."Older" (']);

  await empty();
  using copy = folderOf({ "1_all.sql": schema });
  equal((await cliJson("migrate", url, copy.path)).to, 1);
  await send("CREATE INDEX by_hand ON pet (age)");
  const extra = ["CREATE INDEX by_hand ON public.pet USING btree (age);"];
  deepEqual(await cliJson("schema", url, "--check", file), {
    exit: 1,
    matches: false,
    missing: [],
    extra,
  });
});

test("pg_dump gets no password as an argument, and is named if it cannot serve", async (it) => {
  const { url, folder } = it, args = ["schema", url];
  using _ = replaced(process, { env: { PATH: folder.path } });
  await assertFails(1, args, "pg_dump is not installed", "Install PostgreSQL's client programs");
  const standIn = (script) =>
    Deno.writeTextFileSync(folder.file("pg_dump"), `#!/bin/sh\n${script}`, { mode: 0o755 });
  standIn('echo "pg_dump: detail: server version: 17.2; pg_dump version: 15.8" >&2; exit 1');
  await assertFails(1, args, "pg_dump 15 is too old", "version 17 or later");
  standIn('echo "$* with $PGPASSWORD" >&2; exit 1');
  match((await cli(...args)).err, /pg_dump failed: --no-password ((?!\*\*\*).)* with \*\*\*$/);
});

// Last, because it leaves the server with a certificate whose files are gone.
test("what protects a connection is obeyed, from the URL or a variable", async (it) => {
  const { url, send, column, folder, m } = it,
    [cert, key] = ["cert.pem", "key.pem"].map(folder.file);
  const request =
    "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=db.invalid " +
    "-addext subjectAltName=DNS:db.invalid -addext basicConstraints=CA:FALSE";
  execFileSync("openssl", [...request.split(" "), "-out", cert, "-keyout", key], { stdio: "pipe" });
  const user = account();
  for (const path of user ? [folder.path, key] : []) Deno.chownSync(path, user.uid, user.gid);
  for (const setting of [`ssl_cert_file = '${cert}'`, `ssl_key_file = '${key}'`, "ssl = on"]) {
    await send(`ALTER SYSTEM SET ${setting}`);
  }
  await send("SELECT pg_reload_conf()");
  await until(async () => (await column("SHOW ssl"))[0] === "on");

  folder.write(
    "m/003_ssl.sql",
    "SELECT 1 / ssl::int FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
  );
  const named = "host=db.invalid&hostaddr=127.0.0.1", trusted = { PGSSLROOTCERT: cert };
  const rows = [
    ["", {}, /division by zero/],
    ["", { PGSSLMODE: "require" }, /certificate.*sslrootcert=<file>/],
    ["sslmode=no-verify&channel_binding=require", {}, /ran and rolled back/],
    ["sslmode=require&uselibpqcompat=true", {}, /ran and rolled back/],
    [`sslmode=verify-full&${named}`, trusted, /ran and rolled back/],
    ["sslmode=verify-full", trusted, /Cannot connect.*cert/],
    ["sslmode=verify-ca&uselibpqcompat=true", trusted, /ran and rolled back/],
    ["sslmode=verify-ca&uselibpqcompat=true", {}, /Cannot connect.*cert/],
  ];
  for (const [query, variables, expected] of rows) {
    const { out, err } = await cliWith(variables, "migrate", `${url}?${query}`, m, "--dry-run");
    match(out + err, expected, `${query}: ${out}${err}`);
  }
});
