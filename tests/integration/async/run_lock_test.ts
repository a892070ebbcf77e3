// The lock that keeps a second runner out, and outlasts a run's transactions.
import assert from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { testEach, upTo } from "../../support/examples.ts";
import { rejectionOf } from "../../support/promises.ts";
import { assertError } from "../../support/wording.ts";
import { coded, standIn } from "../../migrate/logging.ts";
import { columnOf } from "./postgres_contract.ts";
import { LOG, logs, pooled, scratchDatabase } from "./scratch.ts";

const empty = scratchDatabase();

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

testEach("a second runner is kept out of an entry", RUNNERS, async ([clientOf, entryOf, means]) => {
  const index = 1;
  for (const [divisor, commit] of [[1, "once"], [0, "once"], [0, "each"]]) {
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

Deno.test("at no moment of a run can a second runner repeat an entry", async () => {
  const list = [false, true, false].map((transaction, at) => ({ sql: logs(at), transaction }));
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

testEach("a lease lapses after five silent seconds", LEASES, async ([happen, seconds]) => {
  const x = 7, start = 1000;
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
