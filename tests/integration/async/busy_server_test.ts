// Migrating while others use the tables. Each test waits for what the server shows, never for a time.
import { deepEqual, equal, match, ok } from "node:assert/strict";
import { assertFails, cli, cliJson } from "../../support/cli.ts";
import { folderOf } from "../../support/files.ts";
import { rejectionOf } from "../../support/promises.ts";
import { assertError, assertMentions } from "../../support/wording.ts";
import { startPooler } from "./pooler.ts";
import { columnOf } from "./postgres_contract.ts";
import { scratchDatabase } from "./scratch.ts";
import { connect, until } from "./server.ts";
import { migrateAsync, postgresDriver } from "@evolvebox/core";

const empty = scratchDatabase();
const TABLES = "CREATE TABLE pet (age int); INSERT INTO pet VALUES (1); CREATE TABLE log (x int);";
const ALTER = "ALTER TABLE pet ADD name text";
const listOf = (...texts) => texts.map((sql) => sql.sql ? sql : { sql });
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A database in which the session `other` has begun a transaction with this statement. */
async function busy(statement = "TABLE pet") {
  const database = await empty(TABLES), { other } = database;
  await other.query(`BEGIN; ${statement}`);
  const waiting = async () =>
    (await other.query("SELECT FROM pg_locks WHERE NOT granted")).rowCount;
  return { ...database, waiting, release: () => other.query("COMMIT") };
}

/** Lets go of the table once the run has waited for it, and has given up. */
async function releaseAfterTimeout({ waiting, release }) {
  await until(async () => await waiting() > 0);
  await until(async () => await waiting() === 0);
  await release();
}

/** Reads the table over and over. `stop` gives the longest wait. */
function steadyReader(client) {
  let isStopped = false, longest = 0;
  const reader = { reads: 0, stop: () => (isStopped = true, loop.then(() => Math.round(longest))) };
  const loop = (async () => {
    for (; !isStopped; reader.reads++, await sleep(10)) {
      const start = performance.now();
      await client.query("SELECT count(*) FROM pet");
      longest = Math.max(longest, performance.now() - start);
    }
  })();
  return reader;
}

Deno.test("a steady reader waits behind a slow one, unless the run gives way", async () => {
  const SLOW = 1000;
  async function measure(options, whileSlow) {
    const { run, sessions, waiting, release } = await busy();
    const reader = steadyReader(sessions[2]), running = run(listOf(ALTER), options);
    await whileSlow(reader, waiting);
    await release();
    equal((await running).to, 1);
    return await reader.stop();
  }
  const plain = await measure({}, async (reader, waiting) => {
    await until(async () => await waiting() === 2);
    const { reads } = reader;
    await sleep(SLOW);
    equal(reader.reads, reads);
  });
  const givingWay = await measure({ lockTimeout: 100, retries: 100 }, async (reader, waiting) => {
    await until(async () => await waiting() > 0);
    const { reads } = reader;
    await Promise.all([sleep(SLOW), until(() => reader.reads > reads + 5)]);
  });
  console.log(`Longest wait: ${plain} ms by default, ${givingWay} ms with a lockTimeout of 100`);
  // Without its own limit, the run would have given way only after the timeout of 30 seconds.
  ok(plain >= SLOW && givingWay < 25_000);
});

Deno.test("a run that runs out of retries changes nothing, and names the options", async () => {
  const { run, send, column } = await busy();
  // The option overrides the session's own limit.
  await send("SET lock_timeout = '1h'");
  const starts = [];
  const onProgress = ({ index }) => index === 0 && starts.push(performance.now());
  const list = listOf("INSERT INTO log VALUES (1)", ALTER);
  const error = await rejectionOf(run(list, { lockTimeout: 1, retries: 2, onProgress }));
  assertError(error, { code: "locked", index: 1 }, "--retries", "--lock-timeout");
  deepEqual([starts.length, await column("TABLE log")], [3, []]);
  ok(starts[1] - starts[0] > 180 && starts[2] - starts[1] > 360, "The pause does not grow");

  starts.length = 0;
  await rejectionOf(run(listOf("SELECT 1 / 0"), { retries: 2, onProgress }));
  deepEqual([starts.length, await column("SHOW lock_timeout")], [1, ["1h"]]);
});

Deno.test("the wait for another runner is limited by timeout alone", async () => {
  const { run, release } = await busy("SELECT pg_advisory_xact_lock(7311153556716085880)");
  const error = await rejectionOf(run(listOf(ALTER), { timeout: 20, retries: 1000 }));
  assertError(error, { code: "locked" }, "raise the timeout", "another process is migrating");
  const running = run(listOf(ALTER), { lockTimeout: 1 });
  await sleep(100).then(release);
  equal((await running).to, 1);
});

const logs = (x) => `INSERT INTO log VALUES (${x})`;
const wrapsErrors = (db) =>
  db.query(`${logs(2)}; ${ALTER}`).catch((cause) => Promise.reject(new Error("ORM", { cause })));
const NO_TRANSACTION = (sql) => ({ sql, transaction: false });
/** Second entries that log 2 and then wait for the table, with the run's options. */
const WAITERS = {
  "the whole run": [{ sql: `PREPARE p AS ${logs(2)}; EXECUTE p; ${ALTER}` }],
  "one migration": [{ sql: `${logs(2)}; ${ALTER}` }, { commit: "each" }],
  "a function": [wrapsErrors],
  "a block": [{ sql: `${logs(2)}; COMMIT; DELETE FROM log WHERE false; ${ALTER}` }, {
    commit: "each",
  }],
  "a file's own transaction": [NO_TRANSACTION(`BEGIN; ${logs(2)}; ${ALTER}; COMMIT`)],
  "a concurrent index": [NO_TRANSACTION(`${logs(2)}; CREATE INDEX CONCURRENTLY i ON pet (age)`)],
};

for (const [name, [entry, options]] of Object.entries(WAITERS)) {
  Deno.test(`a retry repeats only what was rolled back: ${name}`, async () => {
    const database = await busy("UPDATE pet SET age = 2"), { run, column } = database;
    const released = releaseAfterTimeout(database);
    const list = [{ sql: logs(1) }, entry, { sql: logs(3) }];
    const report = await run(list, { lockTimeout: 150, retries: 100, ...options });
    await released;
    deepEqual([report.from, report.applied.length, await column("TABLE log")], [0, 3, [1, 2, 3]]);
    equal(report.warnings[0], "migration 2 could not lock a table, and was tried again (retry 1)");
    deepEqual(await column("SELECT 1 FROM pg_index WHERE NOT indisvalid"), []);
  });
}

Deno.test("a retry is reported even if another runner then applies the migration", async () => {
  const database = await busy(), list = listOf(ALTER);
  const running = database.run(list, { lockTimeout: 150, retries: 100 });
  await releaseAfterTimeout(database);
  await migrateAsync(postgresDriver(database.other), list);
  match((await running).warnings[0], /was tried again/);
});

Deno.test("a concurrent index, which holds up no query, may wait for longer", async () => {
  const { run, waiting, release } = await busy("UPDATE pet SET age = 2");
  const running = run(listOf("CREATE INDEX CONCURRENTLY ON pet (age)"), { lockTimeout: 1 });
  await until(async () => await waiting() > 0);
  await sleep(50).then(release);
  equal((await running).to, 1);
});

Deno.test("what may have committed a part of its work is not tried again", async () => {
  const entries = [
    NO_TRANSACTION(`DO $$ BEGIN ${logs(1)}; COMMIT; ${ALTER}; END $$`),
    NO_TRANSACTION(`BEGIN; ${logs(1)}; COMMIT AND CHAIN; ${ALTER}; COMMIT`),
    { transaction: false, run: (db) => db.query(logs(1)).then(() => db.query(ALTER)) },
  ];
  for (const entry of entries) {
    const { run, column } = await busy();
    const error = await rejectionOf(run([entry], { lockTimeout: 1, retries: 1000 }));
    deepEqual([error.code, await column("TABLE log")], ["locked", [1]]);
  }
});

Deno.test("a retry finds none of the defaults that the first try set", async () => {
  const database = await busy(), seen = [];
  const look = async (db) => void seen.push(...await columnOf(db, "SHOW work_mem"));
  const list = [look, ...listOf("ALTER ROLE test SET work_mem = 777", ALTER)];
  await Promise.all([
    database.run(list, { lockTimeout: 150, retries: 100 }),
    releaseAfterTimeout(database),
  ]);
  deepEqual([seen.length > 1, new Set(seen).size], [true, 1]);
});

Deno.test("behind a pooler, a file's own transaction has the limit too", async () => {
  const { url, column } = await busy(), pooler = await startPooler(url);
  try {
    await using client = await connect(pooler.through(url));
    const options = { lockTimeout: 1, retries: 1, commit: "each" };
    const run = migrateAsync(
      postgresDriver(client),
      listOf(`${logs(1)}; COMMIT; ${ALTER}`),
      options,
    );
    deepEqual([(await rejectionOf(run)).code, await column("TABLE log")], ["locked", [1]]);
  } finally {
    await pooler.stop();
  }
});

// The check waits for an advisory lock, so that a test can look at the table in the middle of it.
const ADD =
  "ALTER TABLE ONLY public.pet ADD CONSTRAINT slow CHECK (pg_advisory_xact_lock(1)::text = '') NOT VALID";
const VALIDATE = 'ALTER TABLE "pet" VALIDATE CONSTRAINT slow';
/** A list, its `commit`, and what the warning says if readers are blocked. */
const VALIDATIONS = [
  [
    [ADD, VALIDATE],
    "once",
    "migration 2 validates a constraint of pet",
    "migration 1 adds",
    "each)",
  ],
  [[ADD, VALIDATE], "each"],
  [[`${ADD}; COMMIT; ${VALIDATE}`], "once", "migration 1 validates", '"each"', "put a COMMIT"],
  [[`BEGIN; ${ADD}; COMMIT; BEGIN; ${VALIDATE}; COMMIT`], "each"],
  [[`${ADD}; ${VALIDATE}`], "each", "put a COMMIT"],
  [[ADD, "VACUUM log", VALIDATE], "once"],
  [[NO_TRANSACTION(`${ADD}; ${VALIDATE}`)], "once"],
];

Deno.test("a run warns exactly when a VALIDATE blocks readers", async () => {
  for (const [texts, commit, ...mentions] of VALIDATIONS) {
    const { run, other, waiting, release } = await busy("SELECT pg_advisory_xact_lock(1)");
    const running = run(listOf(...texts), { commit });
    await until(async () => await waiting() > 0);
    const isBlocked = await other.query("LOCK pet IN ACCESS SHARE MODE NOWAIT").then(
      () => false,
      () => true,
    );
    await release();
    const { warnings = [] } = await running;
    deepEqual([isBlocked, warnings.length], mentions[0] ? [true, 1] : [false, 0], texts.join());
    assertMentions(warnings.join(), ...mentions);
  }
  const { run } = await empty();
  equal((await run(listOf(TABLES, ADD, VALIDATE))).warnings, undefined);
});

Deno.test("the command line warns before and after the run, and takes the options", async () => {
  const { url, release } = await busy();
  using folder = folderOf({ "1_add.sql": ADD, "2_validate.sql": VALIDATE });
  const args = [url, folder.path], warning = /warning: migration 2 \(2_validate\).*--commit each/;
  match((await cli("status", ...args)).out, warning);
  equal((await cliJson("status", ...args)).warnings.length, 1);
  const { code, out } = await cli("migrate", ...args, "--lock-timeout", "1", "--retries", "1");
  deepEqual([code, out], [1, "[1/2] 1_add\n[1/2] 1_add (again, after a wait for a table)"]);
  await assertFails(2, ["migrate", ...args, "--retries", "x"], "--retries x", "whole number");
  await release();
  match((await cli("migrate", ...args)).err, warning);
});

Deno.test("a failure that the run's transaction causes names its remedy", async () => {
  const { run } = await empty(TABLES);
  // The server's table of locks holds some thousands, and advisory locks fill it fastest.
  const locks = "SELECT count(pg_advisory_xact_lock(n)) FROM generate_series(1, 1000000) n";
  const remedies = [
    [locks, 'commit: "each"', "out of shared memory", "max_locks_per_transaction"],
    ["DO $$ BEGIN COMMIT; END $$", '"-- no-transaction"', "invalid transaction termination"],
    ["SELECT 1; VACUUM", '"-- no-transaction"', "VACUUM cannot run inside a transaction"],
    ["SELECT agee FROM pet", "does not exist. Hint: Perhaps you meant to reference the column"],
  ];
  for (const [sql, ...mentions] of remedies) {
    assertError(await rejectionOf(run(listOf(sql))), { code: "failed", index: 0 }, ...mentions);
  }
});
