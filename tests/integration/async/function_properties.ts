// What a function may do with its connection, behind any client of PostgreSQL.
import assert from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { testEach, upTo } from "../../support/examples.ts";
import { rejectionOf } from "../../support/promises.ts";
import { assertError } from "../../support/wording.ts";

const LOG = "CREATE TABLE log (x int)";
const logs = (x) => `INSERT INTO log VALUES (${x})`;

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

  Deno.test(`${name}: a dry run keeps nothing of a function that catches the refusal`, async () => {
    const { run, log } = await prepare();
    for (const end of ["COMMIT", "ROLLBACK", `BEGIN; ${logs(2)}; COMMIT; COMMIT`]) {
      const stubborn = async (db) => {
        for (const sql of [logs(1), end, logs(3)]) await send(db, sql).catch(() => {});
      };
      assertError(await rejectionOf(run([stubborn], { dryRun: true })), { index: 0 }, "aborted");
      assert.deepEqual(await log(), []);
    }
  });

  /** What follows the queries that nobody awaits, and the run's options. */
  const FATES = {
    "the commit": [() => {}, {}],
    "a dry run's end": [() => {}, { dryRun: true }],
    "an error of its own": [() => Promise.reject(new Error("no")), {}, "no"],
    "a query that fails": [(db) => void send(db, "SELECT 1 / 0").catch(() => {}), {}, "aborted"],
  };

  testEach(`${name}: queries that a function does not await come before`, FATES, async (row) => {
    const [finish, options, failure] = row, lengths = [12, 1, 5];
    const { run, log } = await prepare();
    const forgetful = (db) => {
      lengths.forEach(async (length) => {
        for (const _ of upTo(length)) await send(db, logs(0)).catch(() => {});
      });
      return finish(db);
    };
    const list = [forgetful, { sql: "INSERT INTO log SELECT count(*) FROM log" }];
    const outcome = await run(list, options).catch((error) => error);
    if (failure) assertError(outcome, { code: "failed", index: 0 }, failure);
    else assert.equal(outcome.to, 2);
    const total = lengths.reduce((sum, length) => sum + length);
    assert.deepEqual(
      await log(),
      failure || options.dryRun ? [] : [...Array(total).fill(0), total],
    );
  });
}
