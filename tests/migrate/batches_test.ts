// Which entries share a transaction. SQLite stands in for a database whose entries may run outside
// one, so that the runner's part in that needs no server.
import assert from "node:assert/strict";
import fc from "fast-check";
import { executeAll } from "../../src/migrate/core/connection.ts";
import { toEntries } from "../../src/migrate/core/entry.ts";
import { toSettings } from "../../src/migrate/core/options.ts";
import { runSync, wait } from "../../src/migrate/core/task.ts";
import { withSqlite } from "../../src/migrate/open.ts";
import { runMigrations } from "../../src/migrate/runner/run.ts";
import { memory, pragma } from "./support.ts";
import { property, rarely } from "../support/property.ts";
import { assertError } from "./spelling.ts";
import { LOG, logOf, sqlOf } from "./logging.ts";
import { commit, upTo, word } from "./runner_support.ts";

/** Runs a list, and adds to `trace` what the runner asks of the engine. */
function runTraced(db, list, options, trace) {
  const entries = toEntries(list), settings = toSettings(options, entries);
  const indexesOf = (steps) => steps.map(({ entry }) => entry.index);
  const traced = (engine) => ({
    ...engine,
    toStep: (entry) => Object.assign(engine.toStep(entry), { outside: !entry.transaction }),
    *lock(steps) {
      trace.push(`lock ${indexesOf(steps)}`);
      yield* engine.lock([]);
    },
    guards: () => wait([]),
    finish: (steps) => void trace.push(`finish ${indexesOf(steps)}`),
    *holdingLock({ entry }, work) {
      trace.push(`hold ${entry.index}`);
      yield* work;
    },
  });
  try {
    return withSqlite(db, settings, (engine) => runMigrations(traced(engine), entries, settings));
  } catch (error) {
    return error;
  }
}

/** The pending entries, in the groups that are committed together. */
function batchesOf(kinds, from, commit) {
  const batches = [];
  for (const index of upTo(kinds.length).slice(from)) {
    const joins = commit === "once" && index > from && !kinds[index].isOutside &&
      !kinds[index - 1].isOutside;
    if (joins) batches.at(-1).push(index);
    else batches.push([index]);
  }
  return batches;
}

const kind = fc.record({
  isOutside: rarely(fc.constant(true), false, 3),
  isFunction: fc.boolean(),
});
const scenario = fc.record({
  kinds: fc.array(kind, { minLength: 1, maxLength: 5 }),
  from: fc.nat(2),
  failing: fc.option(fc.nat(4), { freq: 2 }),
  commit,
}).map((it) => ({ ...it, from: it.from % it.kinds.length }));

/** A database at version `from`, and a list whose entries add to `trace` where they run. */
function prepare({ kinds, from, failing }) {
  const db = memory(`${LOG} PRAGMA user_version = ${from}`), trace = [];
  db.function("trace", (index) => {
    trace.push(`${index} ${db.isTransaction ? "inside" : "outside"}`);
    return index;
  });
  const list = kinds.map(({ isOutside, isFunction }, index) => {
    const sql = `${sqlOf(`trace(${index})`)}; ${index === failing ? "DROP TABLE gone" : ""}`;
    return { ...isFunction ? { run: () => db.exec(sql) } : { sql }, transaction: !isOutside };
  });
  return { db, list, trace, [Symbol.dispose]: () => db.close() };
}

property("a run commits around each entry that is outside, and wherever it is told to", 150, [
  scenario,
], (scenario) => {
  const { kinds, from, failing, commit } = scenario;
  using run = prepare(scenario);
  const outcome = runTraced(run.db, run.list, { commit }, run.trace);

  const [trace, log] = [[], []];
  let version = from;
  for (const batch of batchesOf(kinds, from, commit)) {
    const { isOutside } = kinds[batch[0]], fails = batch.includes(failing);
    const started = batch.filter((index) => !fails || index <= failing);
    trace.push(`lock ${batch}`, ...isOutside ? [`hold ${batch}`] : []);
    trace.push(...started.map((index) => `${index} ${isOutside ? "outside" : "inside"}`));
    if (isOutside || !fails) log.push(...batch);
    if (fails) break;
    trace.push(...isOutside ? ["lock "] : [], `finish ${batch}`);
    version += batch.length;
  }
  assert.deepEqual(
    [run.trace, logOf(run.db), pragma(run.db, "user_version"), run.db.isTransaction],
    [trace, log, version, false],
  );
  if (version === kinds.length) {
    return assert.deepEqual([outcome.from, outcome.to], [from, version]);
  }
  assertError(outcome, { code: "failed", index: failing }, "no such table");
  assert.deepEqual(
    [/is kept, and the next run starts it/, RegExp(`up to version ${version} are`), /are committed/]
      .map((words) => words.test(outcome.message)),
    [kinds[failing].isOutside, version > from, version > from],
  );
});

property("a dry run has one transaction, and refuses an entry that would leave it", 80, [
  scenario,
], (scenario) => {
  const { kinds, from, failing, commit } = scenario;
  using run = prepare(scenario);
  const outcome = runTraced(run.db, run.list, { commit, dryRun: true }, run.trace);
  const pending = upTo(kinds.length).slice(from), fails = pending.includes(failing);
  const index = pending.find((index) => kinds[index].isOutside);
  if (index !== undefined) {
    assertError(outcome, { code: "invalid", index }, "could not undo it", `at version ${index}`);
    assert.deepEqual(run.trace, []);
  } else {
    const started = pending.filter((index) => !fails || index <= failing);
    assert.deepEqual(run.trace, [`lock ${pending}`, ...started.map((index) => `${index} inside`)]);
    if (fails) assert.match(outcome.message, /no such table: gone$/);
    else assert.deepEqual([outcome.to, outcome.applied.length], [kinds.length, pending.length]);
  }
  assert.deepEqual(
    [logOf(run.db), pragma(run.db, "user_version"), run.db.isTransaction],
    [[], from, false],
  );
});

property("several statements go in one request, where the connection can do that", 30, [
  fc.array(word, { maxLength: 3 }),
  fc.boolean(),
], (statements, canRunAll) => {
  const requests = [], send = (request) => void requests.push(request);
  runSync(executeAll({ run: send, runAll: canRunAll ? send : undefined }, statements));
  assert.deepEqual(requests, canRunAll && statements.length > 1 ? [statements] : statements);
});
