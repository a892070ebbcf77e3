// libSQL's driver, against a stand-in for its client on a file, in memory and over a network.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { libsqlDriver, migrate, migrateAsync } from "../../mod.ts";
import { column, memory, PARENTS, pragma, REBUILD_OWNER, snapshot } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { asyncProperty } from "../support/property.ts";
import { assertError, assertRefused } from "../support/wording.ts";
import { libsqlStandIn } from "./libsql_stand_in.ts";
import { contents, JUNK, listOf, oneOf, upTo } from "./support.ts";

const START = `${PARENTS} CREATE TABLE log (x UNIQUE); CREATE VIEW logged AS SELECT x FROM log;`;
const PROTOCOLS = ["file", "http"];
const settled = (run) => run.then(() => undefined, (error) => error);
/** A test of every combination of the choices. */
const forEach = (name, choices, body) =>
  Deno.test(name, async () => {
    const combine = (rows, list) => rows.flatMap((row) => list.map((it) => [...row, it]));
    for (const row of choices.reduce(combine, [[]])) await body(...row);
  });
const failureOf = (client, list, options) =>
  settled(migrateAsync(libsqlDriver(client), list, options));

/** The ways in which a function can send a statement. */
const SENDS = [
  (to, sql) => to.execute(sql),
  (to, sql) => to.execute({ sql }),
  (to, sql) => to.executeMultiple(`SELECT 1; ${sql}`),
  (to, sql) => to.batch(["SELECT 1", [sql], { sql: "SELECT 1" }]),
];
/** A function gets only the second half: whether the first fails there depends on the connection. */
const WAITS_FOR_COMMIT = "PRAGMA temp_store = MEMORY; VACUUM";
const WORK = [
  REBUILD_OWNER,
  JUNK,
  "DELETE FROM owner WHERE id = 1",
  "DROP TABLE log",
  "INSERT INTO log SELECT count(*) FROM pet",
  "INSERT OR ROLLBACK INTO log VALUES (2)",
  "INSERT INTO log SELECT 5 + foreign_keys FROM pragma_foreign_keys",
  WAITS_FOR_COMMIT,
];

asyncProperty("a list does on libSQL what it does on SQLite, and foreign keys come back", 40, [
  oneOf(...PROTOCOLS),
  listOf(fc.tuple(oneOf(...WORK), oneOf(false, false, true)), 1, 3),
  upTo(1),
  oneOf("once", "each"),
], async (protocol, entries, keys, commit) => {
  const start = `${START} INSERT INTO log VALUES (2); PRAGMA foreign_keys = ${keys}`;
  using plain = memory(start), db = memory(start);
  const listFor = (method) =>
    entries.map(([sql, inFunction]) =>
      inFunction ? (db) => db[method](sql === WAITS_FOR_COMMIT ? "VACUUM" : sql) : { sql }
    );
  const expected = await settled(Promise.try(() => migrate(plain, listFor("exec"), { commit })));
  const client = libsqlStandIn(db, { protocol });
  const error = await failureOf(client, listFor("executeMultiple"), { commit });
  assert.deepEqual([error?.code, error?.message], [expected?.code, expected?.message]);
  db.exec("DROP TABLE IF EXISTS _evolvebox_history");
  assert.deepEqual(contents(db), contents(plain));
  assert.deepEqual(
    [pragma(db, "foreign_keys"), pragma(db, "user_version"), db.isTransaction, client.hasLent()],
    [keys, 0, false, false],
  );
});

forEach("runs on one client take turns, and a function's values are bound", [PROTOCOLS, [[
  "it's",
  "?",
  "",
]]], async (protocol, [a, b, c]) => {
  using db = memory(START);
  const client = libsqlStandIn(db, { protocol }), sql = "INSERT INTO log VALUES (?)";
  let read;
  const run = async (to) => {
    await to.execute(sql, [a]);
    await to.batch([[sql, [b]], { sql, args: [c] }]);
    read = (await to.execute("SELECT x FROM log ORDER BY rowid")).rows.map((row) => row[0]);
  };
  const runs = [0, 1].map(() => migrateAsync(libsqlDriver(client), [{ name: "one", run }]));
  assert.deepEqual((await Promise.all(runs)).map(({ from }) => from), [0, 1]);
  assert.deepEqual(read, [a, b, c]);
  assert.deepEqual(column(db, "SELECT name FROM _evolvebox_history"), ["one"]);
});

forEach("a function can neither end its transaction nor outlive it", [SENDS, [
  "COMMIT",
  "end transaction",
  "ROLLBACK",
  "PRAGMA main.user_version = 3",
]], async (send, sql) => {
  using db = memory(START);
  const before = snapshot(db);
  let kept;
  const list = [{ sql: "DELETE FROM pet" }, (to) => send(kept = to, sql)];
  const error = await failureOf(libsqlStandIn(db), list);
  assert.deepEqual([error.code, error.index], ["failed", 1]);
  assert.ok(error.message.includes(`may not run ${/\w+/.exec(sql)}`), error.message);
  await assert.rejects(send(kept, "DELETE FROM pet"), /the migration's transaction has ended/);
  assert.deepEqual(snapshot(db), before);
});

forEach("a function may catch its own error, but after an outage can send no more", [
  SENDS.slice(1, 3),
  SENDS,
  ["no such thing", "Transaction timed out"],
], async (first, second, message) => {
  using db = memory(START);
  const trouble = new Error(message), isOutage = message.includes("timed out");
  const before = (sql) => {
    if (sql.includes("trouble")) throw trouble;
    return sql;
  };
  const client = libsqlStandIn(db, { protocol: "http", before });
  const list = [async (to) => {
    assert.equal(await settled(first(to, "SELECT 'trouble'")), trouble);
    assert.equal(await settled(second(to, "DELETE FROM pet")), isOutage ? trouble : undefined);
  }, (to) => second(to, "INSERT INTO log SELECT count(*) FROM pet")];
  // The second entry has a transaction of its own, which knows of no outage.
  await migrateAsync(libsqlDriver(client), list, { commit: "each" });
  assert.deepEqual(column(db, "SELECT x FROM log"), [isOutage ? 2 : 0]);
});

forEach("a lock is met before any entry runs, and leaves the client usable", [PROTOCOLS, [
  "BEGIN EXCLUSIVE",
  "BEGIN IMMEDIATE",
  "BEGIN; SELECT * FROM pet",
], ["SELECT 1", JUNK]], async (protocol, lock, sql) => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db")), other = new DatabaseSync(folder.file("a.db"));
  db.exec(`PRAGMA synchronous = OFF; ${PARENTS}`);
  other.exec(lock);
  let started = false;
  const client = libsqlStandIn(db, { protocol });
  const options = { timeout: 0, onProgress: () => started = true };
  assertError(await failureOf(client, [{ sql }], options), { code: "locked" });
  // A server's lock lets readers in, and here only its commit meets one.
  assert.equal(started, protocol === "http" && lock.includes("SELECT"));
  assert.deepEqual([client.isStuck, client.hasLent()], [false, false]);
  assert.equal(pragma(db, "foreign_keys"), 1);
  other.exec("ROLLBACK");
  assert.equal(await failureOf(client, [{ sql }], options), undefined);
});

forEach(
  "a client that is closed half way is reported as that",
  [PROTOCOLS, [0, 1]],
  async (protocol, index) => {
    using db = memory(START);
    const client = libsqlStandIn(db, { protocol });
    const list = [...Array(index).fill({ sql: "DELETE FROM pet" }), () => client.closed = true];
    assertError(await failureOf(client, list), { code: "connection", index }, "client is closed");
    assert.deepEqual(column(db, "SELECT id FROM pet"), [10, 20]);
  },
);

forEach("a server that will not turn foreign keys off is sent no drop", [[REBUILD_OWNER], [
  false,
  true,
]], async (sql, inFunction) => {
  using db = memory(START);
  const before = (sql) => sql.replace("foreign_keys = OFF", "foreign_keys");
  const client = libsqlStandIn(db, { protocol: "http", before });
  const error = await failureOf(client, [inFunction ? (to) => to.executeMultiple(sql) : { sql }]);
  assertError(error, { code: "database" }, "cannot be turned off", "lose rows");
  assert.deepEqual(column(db, "SELECT id FROM pet"), [10, 20]);
});

forEach("only an old client's private database in memory is refused, and left alone", [
  ["memory", "shared cache", "file", "server"],
  [true, false],
  ["", "in a transaction", "failing"],
], async (place, old, state) => {
  using folder = folderOf();
  using db = new DatabaseSync(place === "file" ? folder.file("a.db") : ":memory:");
  db.exec(`PRAGMA synchronous = OFF; ${PARENTS}`);
  const isProbed = place === "memory" || place === "shared cache";
  if (state === "in a transaction" && isProbed && old) db.exec("BEGIN");
  const before = (sql) => {
    if (sql === "BEGIN" && state === "failing") throw new Error("disk I/O error");
    if (!sql.includes("'file::memory:?cache=shared'")) return sql;
    if (place === "shared cache") throw new Error("database is already attached");
    return sql.replace(/'.*'/, "':memory:'");
  };
  const client = libsqlStandIn(db, { protocol: place === "server" ? "ws" : "file", old, before });
  const mentions = state === "failing" && isProbed
    ? ["disk failed"]
    : db.isTransaction
    ? ["is in a transaction"]
    : place === "memory" && old && ["loses a database in memory", "0.18 or later, or a file"];
  const found = snapshot(db);
  // The second would wait for ever if the first kept its turn.
  for (const error of await Promise.all([0, 1].map(() => failureOf(client, [{ sql: JUNK }])))) {
    if (!mentions) assert.equal(error, undefined);
    else assertError(error, { code: "database" }, ...mentions);
  }
  if (mentions) assert.deepEqual(snapshot(db), found);
  assert.ok(!column(db, "SELECT name FROM pragma_database_list").includes("evolvebox"));
});

Deno.test("a client needs both transaction() and executeMultiple()", () => {
  for (const member of ["transaction", "executeMultiple"]) {
    assertRefused(
      () => libsqlDriver({ ...libsqlStandIn(), [member]: 1 }),
      TypeError,
      "@libsql/client",
    );
  }
});
