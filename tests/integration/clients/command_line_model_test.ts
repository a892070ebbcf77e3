// The command on a real PostgreSQL server: search paths, notices, and failures to connect.
import assert from "node:assert/strict";
import fc from "fast-check";
import pg from "pg";
import { cli, cliJson, cliWith } from "../../cli/support.ts";
import { folderOf } from "../../migrate/support.ts";
import { oneOf, replaced } from "../../cli/command_line_support.ts";
import { asyncProperty } from "../../support/property.ts";
import { assertMentions } from "../../support/wording.ts";
import { connect, startServer } from "../async/server.ts";

let server, address, client;
Deno.test.beforeAll(async () => {
  server = await startServer();
  address = await server.createDatabase();
  client = await connect(address);
});
Deno.test.afterAll(async () => {
  await client?.end();
  await server?.stop();
});

function urlWith(parameters = {}) {
  return Object.assign(new URL(address), { search: new URLSearchParams(parameters) });
}
const label = () => Object.assign(urlWith(), { password: "" }).href;

const quoted = (name) => `"${name.replaceAll('"', '""')}"`;
const SCHEMAS = ["public", "acme", "Big one", 'a\\"b'];

async function resetTo(schemas, defaultPath = "public") {
  await client.query(`DROP SCHEMA IF EXISTS ${[...SCHEMAS, "own"].map(quoted)} CASCADE;
    ${schemas.map((name) => `CREATE SCHEMA ${quoted(name)};`).join("")}
    ALTER ROLE test SET search_path = ${defaultPath}`);
}

/** Has `before(client)` run ahead of each connection, and counts those that are not ended. */
function intercepted(before) {
  const { connect, end } = pg.Client.prototype;
  const open = new Set();
  const restore = replaced(pg.Client.prototype, {
    async connect() {
      open.add(this);
      before(this);
      await connect.call(this);
    },
    end() {
      open.delete(this);
      return end.call(this);
    },
  });
  return { ...restore, open };
}

const escaped = (path) => path.replace(/[ \\]/g, "\\$&");
/** The ways in which a URL asks for a search path. Each keeps an option of the user's own. */
const OWN = "-c application_name=mine";
const SPELLINGS = [
  (path) => ({ search_path: path, options: OWN }),
  (path) => ({ currentSchema: path, application_name: "mine" }),
  (path) => ({ options: `-c search_path=old -c  search_path=${escaped(path)} ${OWN}` }),
  (path) => ({ options: `${OWN} --search-path=${escaped(path)}` }),
  (path) => ({ options: `${OWN} -cSEARCH_PATH=${escaped(path)}` }),
];
/** What a pooler does with the options of a new session. */
const POOLERS = {
  none() {},
  drops: (parameters) => parameters.options = OWN,
  refuses({ options }) {
    if (/search.path/i.test(options)) throw new Error("unsupported startup parameter: options");
  },
};
const REPORT = `DO $$ BEGIN RAISE NOTICE '%|%', to_json(current_schemas(false)),
  current_setting('application_name'); END $$`;

const path = fc.noBias(fc.shuffledSubarray(SCHEMAS, { minLength: 1, maxLength: 2 }));

asyncProperty("migrations run on the URL's whole search path, or not at all", 70, [
  path,
  fc.noBias(fc.array(fc.boolean(), { minLength: 2, maxLength: 2 })),
  oneOf(...SPELLINGS, "schema"),
  oneOf("none", ...Object.keys(POOLERS)),
], async (wanted, isAsWanted, spelling, pooler) => {
  const others = SCHEMAS.filter((name) => !wanted.includes(name));
  const byDefault = isAsWanted.map((is, at) => is && wanted[at] || others[at]);
  await resetTo(SCHEMAS, byDefault.map(quoted).join());
  if (spelling === "schema") wanted = wanted.slice(0, 1);
  const parameters = spelling === "schema"
    ? { schema: wanted[0], search_path: "ignored", options: OWN }
    : spelling(wanted.map(quoted).join());
  using folder = folderOf({ "1_a.sql": REPORT });
  using sessions = intercepted((client) => POOLERS[pooler](client.connectionParameters));
  const { code, out, err } = await cli("migrate", urlWith(parameters).href, folder.path, "--json");
  assert.equal(sessions.open.size, 0);

  const isInOptions = /search.path/i.test(parameters.options);
  const hasItAlready = wanted.every((name, at) => name === byDefault[at]);
  if (pooler === "none" || (hasItAlready && !(isInOptions && pooler === "refuses"))) {
    const used = hasItAlready && !(isInOptions && pooler === "none") ? byDefault : wanted;
    assert.deepEqual([code, err], [0, `[1/1] 1_a\nNOTICE: ${JSON.stringify(used)}|mine`]);
    return void await client.query(`SELECT FROM ${quoted(wanted[0])}._evolvebox_history`);
  }
  const { error } = JSON.parse(out);
  const asked = `Cannot connect to ${label()} with the search path ${wanted.map(quoted)}`;
  assertMentions(error.message, asked, "a pooler does not pass it on", "ALTER ROLE");
  assert.deepEqual([error.code, err], ["connection", ""]);
});

asyncProperty("a first schema that is missing is not passed over for the next", 40, [
  oneOf("acme", "acme", "acme", "$user", undefined),
  oneOf([], ["public"], ["public"], ["public"], ["acme", "public"]),
  oneOf(undefined, undefined, "versions", "own.versions"),
  oneOf(false, false, true),
  oneOf(["migrate"], ["status"], ["baseline", "--to", "1"]),
], async (first, schemas, table, makesIt, command) => {
  await resetTo(schemas);
  using folder = folderOf({ "1_a.sql": makesIt ? "CREATE SCHEMA IF NOT EXISTS acme" : "SELECT 1" });
  const url = urlWith(first ? { search_path: `"${first}",public` } : {}).href;
  const flags = table ? ["--history-table", table] : [];
  const { error, ...report } = await cliJson(...command, url, folder.path, ...flags);
  const isPassedOver = first === "acme" && schemas[0] === "public";
  if (isPassedOver && !makesIt && table !== "own.versions") {
    const name = table ?? "_evolvebox_history";
    assertMentions(
      error.message,
      ...["begins with acme, which does not exist", "so public would be migrated"],
      ...[`--history-table "acme.${name}"`, `"public.${name}" if public is meant`],
    );
    return assert.equal(error.code, "history");
  }
  if (schemas.length === 0) return assert.doesNotMatch(error?.message ?? "", /would be migrated/);
  assert.equal(error, undefined);
  if (command[0] === "status") assert.deepEqual([report.exists, report.pending], [true, 1]);
  else assert.deepEqual([report.to, report.applied?.length], [1, command[1] ? undefined : 1]);
});

const raise = (level) => `DO $$ BEGIN RAISE ${level} '%'; END $$`;
/** A statement, in which `%` is a word, and what is shown of the server's answer. */
const STATEMENTS = [
  [raise("NOTICE"), "NOTICE: %"],
  [raise("WARNING"), "WARNING: %"],
  [raise("NOTICE").replace("%", "hush-%"), "NOTICE: ***-%"],
  ["SELECT pg_advisory_unlock(1)", "WARNING: you don't own a lock of type ExclusiveLock"],
  ["DROP TABLE IF EXISTS %_gone"],
];

asyncProperty("warnings and what a migration raises are shown, and no other notice", 12, [
  fc.noBias(fc.shuffledSubarray(STATEMENTS, { minLength: 3 })),
  fc.stringMatching(/^[a-g]{1,6}$/),
], async (statements, word) => {
  await resetTo(["public"]);
  const [sql, shown] = [0, 1].map((at) =>
    statements.flatMap((it) => it[at]?.replace("%", word) ?? [])
  );
  using folder = folderOf({
    // Each of these makes the server warn that it has nothing to do.
    "1_a.js": `export const transaction = false;
      export default (db) => db.query("ROLLBACK; BEGIN; BEGIN; ROLLBACK");`,
    "2_b.sql": sql.join(";"),
    "3_c.sql": "CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT)",
  });
  const { err } = await cliWith(
    { DATABASE_URL: address, PGPASSWORD: "hush" },
    "migrate",
    folder.path,
  );
  const lines = err.split("\n");
  assertMentions(lines.pop(), "syntax error", "the folder is for SQLite, as 3_c shows");
  assert.deepEqual(lines, [`Using DATABASE_URL: ${label()}`, ...shown]);
});

/** What pg fails with, and what the remedy mentions. */
const FAILURES = [
  ['database "%" does not exist', "createdb"],
  ['password authentication failed for user "%"', "the user and the password"],
  ["ENOENT: no such file or directory, open '%'", "sslrootcert, sslcert and sslkey"],
  ["self-signed certificate", "sslrootcert=<file>", "sslmode=no-verify"],
  ...["no pg_hba.conf entry for %, no encryption", "SSL/TLS required", "connection is insecure"]
    .map((message) => [message, "Add sslmode=verify-full"]),
  ...["connect ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "ENETUNREACH", "connect ENOENT", "timeout"]
    .map((message) => [`${message} %`, "Check the host and the port"]),
  ['role "database %" does not exist'],
];

asyncProperty("a failure to connect has its remedy, and leaves no client open", 120, [
  oneOf(...FAILURES),
  fc.stringMatching(/^[a-g]{1,6}$/),
  fc.boolean(),
  oneOf({}, { sslmode: "prefer" }, { schema: "acme" }, { connect_timeout: 7 }),
], async ([failure, ...mentions], word, hasManyAddresses, parameters) => {
  using folder = folderOf();
  const cause = new Error(failure.replace("%", word));
  const waits = [];
  using sessions = intercepted((client) => {
    waits.push(client._connectionTimeoutMillis);
    client.emit("error", new Error("Nobody listens"));
    throw hasManyAddresses ? new AggregateError([cause, new Error("second")]) : cause;
  });
  const { error } = await cliJson("status", urlWith(parameters).href, folder.path);
  const start = `Cannot connect to ${label()}: ${cause.message}`;
  if (mentions.length === 0) assert.equal(error.message, start);
  else assertMentions(error.message, `${start}. `, ...mentions);
  assert.deepEqual([error.code, sessions.open.size], ["connection", 0]);
  assert.deepEqual(waits, [1000 * (parameters.connect_timeout ?? 30)]);
});

asyncProperty("the server gets the URL's own password and mode of SSL", 20, [
  fc.string({ unit: oneOf("%", "%4z", "%z", "@", ":", "x y", "é"), minLength: 1, maxLength: 3 }),
  fc.boolean(),
  oneOf("disable", "prefer", "allow", "verify-full", "preferred", "disallow"),
], async (text, isEncoded, mode) => {
  await resetTo(["public"]);
  const password = `Zq${text}qZ`;
  await client.query(
    `DROP ROLE IF EXISTS odd; CREATE ROLE odd LOGIN SUPERUSER PASSWORD '${password}'`,
  );
  using folder = folderOf();
  const { host, pathname } = urlWith();
  const statusAs = (login, mode) =>
    cli("status", `postgres://${login}@${host}${pathname}?sslmode=${mode}&a=1%`, folder.path);
  const { out, err } = await statusAs(
    `odd:${isEncoded ? encodeURIComponent(password) : password}`,
    mode,
  );
  if (/^(disable|prefer|allow)$/.test(mode)) assert.equal(out, "Version 0: up to date.", err);
  else assertMentions(err, "does not support SSL", "use sslmode=disable");
  assertMentions((await statusAs("odd", "disable")).err, "asks for a password", "PGPASSWORD");
});
