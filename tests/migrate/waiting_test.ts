// Waiting for a lock, on a clock that moves only when the runner sleeps, and the starts that take none.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate, migrateAsync } from "../../mod.ts";
import { memory, pragma } from "../support/databases.ts";
import { testEach, upTo } from "../support/examples.ts";
import { around, asyncProperty, property, rarely } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertError, assertRefused } from "../support/wording.ts";
import { driverOver, hooked, interleaved, LOG, logOf, named, sqlOf, standIn } from "./logging.ts";

const DEFAULT_TIMEOUT = 30_000;

function stoppedClock(start, chance) {
  const sleeps = [], stack = new DisposableStack();
  let elapsed = 0;
  const sleep = (time) => {
    assert.ok(sleeps.push(time) < 1000);
    elapsed += time;
  };
  stack.use(standIn(performance, "now", () => start + elapsed));
  stack.use(standIn(Math, "random", () => chance));
  stack.use(
    standIn(Atomics, "wait", (cells, at, value, time) => cells[at] === value && sleep(time)),
  );
  stack.use(standIn(globalThis, "setTimeout", (wake, time) => (sleep(time), wake())));
  return Object.assign(stack, { sleeps, elapsed: () => elapsed });
}

/** Each runs a list on a connection that calls `before` ahead of its requests. */
const RUNNERS = {
  migrate: (db, before, ...rest) => Promise.try(migrate, hooked(db, before), ...rest),
  migrateAsync: (db, before, ...rest) => migrateAsync(driverOver(db, before), ...rest),
};
// In quarters, so that sums of times are exact.
const chance = fc.nat(3).map((quarters) => quarters / 4);

asyncProperty("a busy database is tried ever less often, until the timeout", 50, [
  oneOf(...Object.values(RUNNERS)),
  oneOf(/^begin/i, /sqlite_master/),
  fc.noBias(fc.nat(600)),
  fc.noBias(fc.nat(600)),
  fc.nat(1e6),
  chance,
], async (run, request, busyFor, timeout, start, chance) => {
  using db = memory(LOG);
  using clock = stoppedClock(start, chance);
  const before = (sql) => {
    if (request.test(sql) && clock.elapsed() < busyFor) throw new Error("database is locked");
  };
  const outcome = await run(db, before, [named(0)], { timeout }).catch((error) => error);
  if (busyFor <= timeout) assert.deepEqual([outcome.to, logOf(db)], [1, [0]]);
  else assertError(outcome, { code: "locked" }, "raise the timeout");

  // From 2 ms, doubling up to 100, and each by chance from half to one and a half times as long.
  const sleeps = [];
  for (let time = 0; time < Math.min(busyFor, timeout); time += sleeps.at(-1)) {
    const usual = Math.min(2 ** (sleeps.length + 1), 100);
    sleeps.push(Math.min(usual * (0.5 + chance), timeout - time));
  }
  assert.deepEqual(clock.sleeps, sleeps);
});

testEach("only a lock is waited for, by default for thirty seconds", RUNNERS, async (run) => {
  const start = 1000;
  for (const [message, time] of [["database is locked", DEFAULT_TIMEOUT], ["disk I/O error", 0]]) {
    using db = memory(LOG);
    using clock = stoppedClock(start, 0.75);
    const before = (sql) => /sqlite_master/.test(sql) && assert.fail(message);
    await assert.rejects(run(db, before, [named(0)]), RegExp(message));
    assert.equal(clock.elapsed(), time);
  }
});

Deno.test("a thread that may not sleep tries again at once", () => {
  using db = memory(LOG);
  let refusals = 3;
  using _ = standIn(Atomics, "wait", () => assert.fail("not on this thread"));
  const before = (sql) => /^BEGIN/.test(sql) && refusals-- > 0 && assert.fail("database is locked");
  assert.equal(migrate(hooked(db, before), [named(0)]).to, 1);
});

property("an up-to-date start without names only reads the version, if that is safe", 150, [
  fc.array(oneOf("sql", "sql", "function", "function", "named", "object"), { maxLength: 3 }),
  fc.nat(3),
  fc.option(around(50), { nil: undefined, freq: 2 }),
  fc.constantFrom({}, {}, {}, { dryRun: true }, { to: 0 }),
], (kinds, version, timeout, options) => {
  using db = memory(`${LOG} PRAGMA busy_timeout = 50; PRAGMA user_version = ${version}`);
  const list = kinds.map((kind, id) => {
    const run = () => db.exec(sqlOf(id));
    return { sql: { sql: sqlOf(id) }, function: run, named: named(id), object: { run } }[kind];
  });
  const sent = [];
  const report = migrate(hooked(db, (sql) => sent.push(sql)), list, { ...options, timeout });
  const to = Math.max(version, options.to ?? list.length);
  const applied = upTo(to).slice(version).map((index) => ({
    index,
    name: kinds[index] === "named" ? `m${index}` : undefined,
  }));
  assert.deepEqual(report, { from: version, to, applied, ahead: version > list.length });

  // With the connection's own patience, the read could outlast a shorter timeout.
  const isQuick = kinds.every((kind) => kind === "sql" || kind === "function") &&
    version >= list.length && !("to" in options) && !(timeout < 50);
  assert.equal(sent.every((sql) => /^PRAGMA \w+$/.test(sql)), isQuick);
  assert.equal(sent.some((sql) => sql.startsWith("BEGIN")), applied.length > 0);
  if (isQuick) assert.equal(sent.length, timeout === undefined ? 1 : 2);
});

Deno.test("that short cut hides no other table's version, and nothing that is in the way", () => {
  const length = 2, more = 1;
  using db = memory(`${LOG} PRAGMA user_version = ${length + more}`);
  const list = upTo(length).map((id) => ({ sql: sqlOf(id) }));
  assert.deepEqual([migrate(db, list, { historyTable: "h" }).from, logOf(db)], [0, upTo(length)]);
  assert.throws(() => migrate(db, list, { dryrun: true }), /option dryrun/);
  assert.throws(() => migrate(db, { length: 0 }), /must be an array/);
  for (const junk of [null, { sql: 1 }]) {
    assert.throws(() => migrate(db, [junk]), /Cannot use migration 1: it /);
  }
  const damaged = hooked(db, (sql) => /user_version/.test(sql) && assert.fail("disk I/O error"));
  assertRefused(() => migrate(damaged, list), { code: "database" }, "disk failed");
  db.exec("BEGIN");
  assertRefused(() => migrate(db, list), { code: "database" }, "in a transaction", "roll it back");
  db.exec("ROLLBACK; PRAGMA user_version = -1");
  assertRefused(() => migrate(db, list), { code: "database" }, "user_version is -1");
  assert.equal(pragma(db, "user_version"), -1);
});

property("with a second runner at any moment, each entry runs once", 100, [
  fc.array(fc.boolean(), { minLength: 1, maxLength: 4 }),
  fc.nat(4),
  fc.noBias(fc.nat(30)),
  fc.constantFrom("once", "each"),
  rarely(fc.constant("other"), undefined),
], (areNamed, reach, moment, commit, historyTable) => {
  using db = memory(LOG);
  const listOf = (length) =>
    upTo(length).map((id) => areNamed[id] ? named(id) : { sql: sqlOf(id) });
  const ran = [];
  const run = (db, length) =>
    ran.push(
      ...migrate(db, listOf(length), { commit, historyTable }).applied.map((it) => it.index),
    );
  run(interleaved(db, moment, () => run(db, reach)), areNamed.length);
  assert.ok(ran.length >= areNamed.length);
  assert.deepEqual([logOf(db), ran.sort()], [upTo(ran.length), upTo(ran.length)]);
});
