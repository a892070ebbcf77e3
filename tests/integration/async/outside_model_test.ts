// Entries that run between two transactions, and the lock that outlasts those.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { assertError, seed, speller } from "../../migrate/spelling.ts";
import {
  coded,
  commit,
  rejectionOf,
  rowProperties,
  standIn,
  upTo,
  word,
} from "../../migrate/runner_support.ts";
import { asyncProperty } from "../../support/property.ts";
import { columnOf } from "./postgres_contract.ts";
import { pooled, scratchDatabase } from "./scratch.ts";

const empty = scratchDatabase();

const LOG = "CREATE TABLE log (x int)";
const logs = (x) => `INSERT INTO log VALUES (${x})`;
const VERSIONS = "SELECT version FROM _evolvebox_history ORDER BY 1";
/** The key is in the docs, and the same in every release. */
const LOCKS = `SELECT DISTINCT (classid::bigint << 32 | objid::bigint)::text FROM pg_locks
  WHERE locktype = 'advisory'`;
const KEY = "7311153556716085880";

/** The same client, which awaits `before(sql)` ahead of each query. */
function hooked(client, before) {
  const query = async (sql, parameters) => (await before(sql), client.query(sql, parameters));
  return { processID: client.processID, query };
}

/** How a run connects, its entry, and what keeps others out while that entry runs. */
const RUNNERS = {
  "in a transaction": [([one]) => one, (sql) => ({ sql }), "lock"],
  "outside": [([one]) => one, (sql) => ({ sql, transaction: false }), "lock"],
  "outside, by a client with no process number": [
    ([one]) => ({ query: one.query.bind(one) }),
    (sql) => ({ sql, transaction: false }),
    "lock",
  ],
  "outside, behind a pooler": [pooled, (sql) => ({ sql, transaction: false }), "lease"],
  "a function outside, behind a quiet pooler": [
    ([one]) => pooled([one]),
    (sql) => ({ run: (db) => db.query(sql), transaction: false }),
    "lock",
  ],
};

rowProperties("a second runner is kept out of an entry", RUNNERS, 2, [
  fc.nat(2),
  commit,
], async ([clientOf, entryOf, means], index, commit) => {
  for (const divisor of [1, 0]) {
    const { sessions: [one, two, rival], column } = await empty(LOG);
    const sql = logs(`${index} / ${divisor}`);
    const list = upTo(4).map((at) => at === index ? entryOf(sql) : { sql: logs(at) });
    let meanwhile;
    const client = hooked(clientOf([one, two]), async (text) => {
      if (text !== sql) return;
      const error = await rejectionOf(migrateAsync(postgresDriver(rival), list, { timeout: 0 }));
      meanwhile = { error, locks: await columnOf(rival, LOCKS) };
    });
    const outcome = await migrateAsync(postgresDriver(client), list, { commit }).catch((it) => it);
    assertError(meanwhile.error, { code: "locked" }, "another process is migrating");
    assert.deepEqual(meanwhile.locks, means === "lock" ? [KEY] : []);

    const isOutside = list[index].transaction === false;
    const kept = divisor ? 4 : isOutside || commit === "each" ? index : 0;
    if (!divisor) assertError(outcome, { code: "failed", index }, "division by zero");
    assert.deepEqual([await column("TABLE log"), await column(LOCKS)], [upTo(kept), []]);
    if (kept > 0 || isOutside) {
      assert.deepEqual(
        await column(VERSIONS),
        upTo(kept).map((n) => n + 1),
      );
    }
  }
});

asyncProperty("at no moment of a run can a second runner repeat an entry", 2, [
  fc.array(fc.boolean(), { minLength: 1, maxLength: 2 }),
], async (areInside) => {
  const list = [false, ...areInside].map((transaction, at) => ({ sql: logs(at), transaction }));
  for (const clientOf of [([one]) => one, pooled]) {
    const { sessions: [one, two, rival], column } = await empty(LOG);
    let hasBegun = false;
    const client = hooked(clientOf([one, two]), async (sql) => {
      if (!(hasBegun ||= sql === "COMMIT") || !/^(BEGIN|COMMIT|INSERT)/.test(sql)) return;
      await migrateAsync(postgresDriver(rival), list, { timeout: 0 })
        .catch((error) => assertError(error, { code: "locked" }));
    });
    await migrateAsync(postgresDriver(client), list);
    assert.deepEqual([await column("TABLE log"), await column(LOCKS)], [upTo(list.length), []]);
  }
});

/** What goes on while a lease is watched, and for how many seconds it then keeps a runner out. */
const LEASES = {
  "nothing": [() => {}, 5],
  "its statement runs for three seconds": [
    (second, { statement }) => second <= 3 && statement(),
    8,
  ],
  "another lease replaces it after two": [(second, { replace }) => second === 2 && replace(), 7],
};

rowProperties("a lease lapses after five silent seconds", LEASES, 2, [
  fc.nat(99),
  fc.nat(1_000_000),
], async ([happen, seconds], x, start) => {
  const { sessions: [client, one, two], column } = await empty(LOG);
  const sql = `SELECT ${x} AS leased`, list = [{ sql, transaction: false }];
  const leaveLease = () => {
    let isDead = false;
    const mortal = hooked(pooled([one]), (text) => {
      isDead ||= text === sql;
      if (isDead) throw coded("ECONNRESET", "gone");
    });
    return rejectionOf(migrateAsync(postgresDriver(mortal), list));
  };
  assertError(await leaveLease(), { code: "connection" });
  assert.deepEqual(await column(VERSIONS), [0]);

  // Each attempt at the lock takes a second of this clock.
  let second = -1, waited;
  using _ = standIn(performance, "now", () => start + 1000 * second);
  const waiter = hooked(client, async (text) => {
    if (text === sql) waited = second;
    if (!text.includes("pg_try_advisory")) return;
    await two.query("SELECT 1");
    await happen(++second, {
      statement: () => two.query(sql),
      replace: () => two.query("DELETE FROM _evolvebox_history").then(leaveLease),
    });
  });
  await migrateAsync(postgresDriver(waiter), list);
  assert.deepEqual([waited, await column(VERSIONS)], [seconds, [1]]);
});

const TABLES = { "bare": "pet", "with its schema": "far . pet", "ONLY": "ONLY far . pet" };

rowProperties("a second attempt at an index drops the invalid one, and no other", TABLES, 2, [
  word,
  seed,
], async (table, name, seed) => {
  const spell = speller(seed), pet = table.replace("ONLY", "");
  const { run, send, column } = await empty(
    `CREATE SCHEMA far; CREATE TABLE ${pet} AS SELECT generate_series(0, 2) % 2 AS x`,
  );
  const indexes = () =>
    column(`SELECT relname || ' ' || indisvalid FROM pg_index JOIN pg_class c ON c.oid = indexrelid
      WHERE indrelid = '${pet}'::regclass ORDER BY 1`);
  const fail = (index) =>
    rejectionOf(send(`CREATE UNIQUE INDEX CONCURRENTLY ${index} ON ${pet} (x)`));
  for (const index of [`${name}1`, `"${name}2Z"`, `${name}3`, `${name}4`]) await fail(index);
  await send(`DELETE FROM ${pet}`);
  const list = [
    `CREATE UNIQUE INDEX CONCURRENTLY ${name}1`,
    `CREATE INDEX CONCURRENTLY IF NOT EXISTS "${name}2Z"`,
    `CREATE INDEX CONCURRENTLY IF NOT EXISTS ${name}1`,
    `CREATE INDEX IF NOT EXISTS ${name}3`,
    "CREATE INDEX CONCURRENTLY",
  ].map((head) => ({ sql: spell(`${head} ON ${table} ( x )`), transaction: false }));
  await run(list);
  const states = ["1 true", "2Z true", "3 false", "4 false"].map((state) => name + state);
  assert.deepEqual(await indexes(), ["pet_x_idx true", ...states]);
  const cutShort = await rejectionOf(
    run([...list, { sql: `CREATE INDEX CONCURRENTLY ${name} ( x )` }]),
  );
  assertError(cutShort, { code: "failed", line: 1 }, "syntax error");
});

asyncProperty("a file keeps the commit that it relies on, except in a dry run", 2, [
  fc.nat(99),
], async (x) => {
  const { run, column } = await empty(LOG);
  const list = [{ sql: `${logs(x)}; COMMIT; ${logs(x + 1)}; SELECT 1 / 0` }];
  for (
    const options of [{}, { dryRun: true }, { dryRun: true, commit: "each" }, { commit: "each" }]
  ) {
    assert.deepEqual(await column("TABLE log"), []);
    assertError(await rejectionOf(run(list, options)), { code: "failed" }, "division by zero");
  }
  assert.deepEqual(await column("TABLE log"), [x]);
});
