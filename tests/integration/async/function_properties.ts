// What a function may do with its connection, behind any client of PostgreSQL.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { assertError } from "../../migrate/spelling.ts";
import { commit, rejectionOf, rowProperties, upTo } from "../../migrate/runner_support.ts";
import { asyncProperty } from "../../support/property.ts";

const LOG = "CREATE TABLE log (x int)";
const logs = (x) => `INSERT INTO log VALUES (${x})`;

/** What a function sends, the error that ends the run, and how many more entries are applied. */
const ENDINGS = {
  "rolls back": [["ROLLBACK"], "invalid", "rolled back"],
  "rolls back and begins": [["ROLLBACK", "BEGIN", logs(-1)], "invalid", "rolled back"],
  "commits": [["COMMIT"], "committed", "recorded as applied", 1],
  "commits and begins": [["COMMIT", "BEGIN", logs(-1)], "committed", "recorded as applied", 1],
  "commits and fails": [["COMMIT", "BEGIN", "SELECT 1 / 0"], "committed", "a part of this", 0],
};

/** `open(database)` gives a client, and `send(db, sql)` sends SQL on what a function receives. */
export function checkFunctions(name, empty, open, send) {
  async function prepare() {
    const database = await empty(LOG);
    const client = open(database);
    const run = (list, options) => migrateAsync(postgresDriver(client), list, options);
    // After a run on the same connection, so that no query of the function's is still to come.
    const log = () => run([]).then(() => database.column("SELECT x FROM log ORDER BY 1"));
    return { run, log };
  }

  rowProperties(`${name}: a function that ends the transaction`, ENDINGS, 2, [
    fc.nat(2),
  ], async ([statements, code, mention, more], index) => {
    const { run, log } = await prepare();
    const list = upTo(4).map((x) => ({ sql: logs(x) })).with(index, async (db) => {
      for (const sql of [logs(index), ...statements]) await send(db, sql);
    });
    assertError(await rejectionOf(run(list)), { code, index }, mention);
    const rest = statements.includes(logs(-1)) ? [-1] : [];
    assert.deepEqual(await log(), more === undefined ? [] : [...rest, ...upTo(index + 1)]);
    assert.equal((await run([])).from, more === undefined ? 0 : index + more);
  });

  const chains = fc.noBias(
    fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1, maxLength: 3 }),
  );
  /** What follows the queries that nobody awaits, and the run's options. */
  const FATES = {
    "the commit": [() => {}, {}],
    "a dry run's end": [() => {}, { dryRun: true }],
    "an error of its own": [() => Promise.reject(new Error("no")), {}, "no"],
    "a query that fails": [(db) => void send(db, "SELECT 1 / 0").catch(() => {}), {}, "aborted"],
  };

  rowProperties(`${name}: queries that a function does not await come before`, FATES, 3, [
    chains,
    commit,
  ], async ([finish, options, failure], lengths, commit) => {
    const { run, log } = await prepare();
    const forgetful = (db) => {
      lengths.forEach(async (length) => {
        for (const _ of upTo(length)) await send(db, logs(0)).catch(() => {});
      });
      return finish(db);
    };
    const list = [forgetful, { sql: "INSERT INTO log SELECT count(*) FROM log" }];
    const outcome = await run(list, { ...options, commit }).catch((error) => error);
    if (failure) assertError(outcome, { code: "failed", index: 0 }, failure);
    else assert.equal(outcome.to, 2);
    const total = lengths.reduce((sum, length) => sum + length);
    assert.deepEqual(
      await log(),
      failure || options.dryRun ? [] : [...Array(total).fill(0), total],
    );
  });

  asyncProperty(`${name}: runs that start together apply each entry once`, 2, [
    fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 2, maxLength: 3 }),
  ], async (lengths) => {
    const { run, log } = await prepare();
    const listOf = (length) => upTo(length).map((x) => (db) => send(db, logs(x)));
    await Promise.all(lengths.map((length) => run(listOf(length))));
    assert.deepEqual(await log(), upTo(Math.max(...lengths)));
  });
}
