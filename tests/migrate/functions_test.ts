// Entries that are functions: what they may be, return, and do to the transaction.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate, migrateAsync } from "../../mod.ts";
import { memory, pragma, snapshot } from "../support/databases.ts";
import { testEach, upTo } from "../support/examples.ts";
import { rejectionOf } from "../support/promises.ts";
import { asyncProperty, property } from "../support/property.ts";
import { speller } from "../support/spelling.ts";
import { assertError, assertRefused, thrownBy } from "../support/wording.ts";
import { commit, driverOver, hooked, interleaved, LOG, logOf, named, sqlOf } from "./logging.ts";

const listWith = (index, run) => upTo(3).map(named).with(index, run);
const VERBS = `ALTER ANALYZE ATTACH BEGIN CALL COMMENT CREATE DELETE DO DROP GRANT INSERT LOCK MERGE
  PRAGMA REFRESH REINDEX REPLACE REVOKE SAVEPOINT SELECT SET TRUNCATE UPDATE VACUUM WITH`.split(
  /\s+/,
);
const method = () => {};

Deno.test("a result that is work left undone is refused, and any other is ignored", () => {
  const index = 1, name = "zed";
  using db = memory(LOG);
  const spell = speller(1);
  const work = [
    ...VERBS.map((verb) => [`/* ${name} */ ${spell(`${verb} ${name}`)}`, "SQL text"]),
    [method, "a function"],
    [db.prepare("SELECT 1"), "a prepared statement"],
    ...[{ name, sql: "" }, { run: method }, { sql: "", all: method }].map((
      it,
    ) => [it, "a migration"]),
  ];
  const returning = (result) =>
    migrate(db, listWith(index, () => result), { dryRun: true, foreignKeys: "keep" });
  for (const [value, kind] of work) {
    const mentions = [`it returns ${kind},`, "never run", "basicMigration(sql)", "return nothing"];
    for (const result of [value, [value], [value, method]]) {
      assertRefused(() => returning(result), { code: "invalid", index }, ...mentions);
    }
  }
  const harmless = [
    ...[name, "", "created 3 rows", "undo it", `${name} SELECT`, index, null, undefined, true],
    ...[{}, { sql: index }, { run: name }, { all: method }, { exec: method, run: method }],
    ...[[], [method, name], [name, "SELECT 1"], [{ sql: "", then: method }]],
    ...[db, db.prepare("SELECT 'SELECT 1' AS sql").get(), db.prepare("SELECT 1").run()],
  ];
  for (const result of harmless) assert.equal(returning(result).to, 3);
});

const PROMISE = ["returns a promise", "before migrating", "migrateAsync"];

Deno.test("a function that would not run to its end at once is never started", async () => {
  const index = 1, commit = "each";
  using db = memory(LOG);
  const before = snapshot(db), fields = { code: "invalid", index };
  const run = (entry, commit) => migrate(db, listWith(index, entry), { commit });
  const later = async (db) => await db.exec(sqlOf(index));
  assertRefused(() => run(later, commit), fields, ...PROMISE);
  for (const generator of [function* () {}, async function* () {}]) {
    assertRefused(() => run(generator, commit), fields, "a generator");
    const refused = migrateAsync(driverOver(db), listWith(index, generator), { commit });
    assertError(await rejectionOf(refused), fields, "a generator", "run nothing");
  }
  // These show only when they are called.
  for (const entry of [() => Promise.reject(new Error("late")), () => ({ then: method })]) {
    assertRefused(() => run(entry), fields, ...PROMISE);
  }
  assert.deepEqual(snapshot(db), before);
  await migrateAsync(driverOver(db), listWith(index, later), { commit });
  assert.deepEqual(logOf(db), upTo(3));
});

asyncProperty("the queries in a returned array are awaited in order, up to one that fails", 30, [
  fc.array(fc.constantFrom("lazy", "lazy", "no query", "fails", "has failed"), { maxLength: 5 }),
], async (kinds) => {
  using db = memory(LOG);
  const sent = [];
  // As those of postgres.js, which are promises that start when they are awaited.
  class Query extends Promise {
    then(resolve, reject) {
      sent.push(this.at);
      return Promise.resolve().then(() => this.fails && Promise.reject(this.at)).then(
        resolve,
        reject,
      );
    }
  }
  const itemOf = (kind, at) => {
    if (kind === "no query") return [null, undefined, at][at % 3];
    if (kind === "has failed") return Promise.reject(at);
    return Object.assign(new Query(method), { at, fails: kind === "fails" });
  };
  const outcome = await migrateAsync(driverOver(db), [() => kinds.map(itemOf)]).catch((it) => it);
  const failure = kinds.findIndex((kind) => kind.includes("fail"));
  if (failure < 0) assert.equal(outcome.to, 1);
  else assertError(outcome, { code: "failed", index: 0, cause: failure });
  const reached = upTo(failure < 0 ? kinds.length : failure + 1);
  assert.deepEqual(sent, reached.filter((at) => ["lazy", "fails"].includes(kinds[at])));
});

Deno.test("a function's COMMIT or ROLLBACK is refused before it is sent, so a dry run keeps nothing", () => {
  using db = memory(LOG);
  for (const sql of ["COMMIT", "end transaction", "/* all */ ROLLBACK"]) {
    for (const send of [() => db.exec(`SELECT 1; ${sql}`), () => db.prepare(sql).run()]) {
      const list = listWith(1, () => (db.exec(sqlOf(1)), send()));
      assertRefused(() => migrate(db, list, { dryRun: true }), { index: 1 }, "tried to end");
    }
  }
  let commit;
  const harmless = () => {
    commit = db.prepare("COMMIT");
    db.exec(`SAVEPOINT s; ${sqlOf(1)}; ROLLBACK TO s; ${sqlOf("CASE WHEN 1 THEN 'END' END")}`);
  };
  migrate(db, [harmless]);
  db.exec("BEGIN");
  commit.run();
  assert.deepEqual([logOf(db), db.isTransaction], [["END"], false]);
});

/** What a function sends, its error's code, how many more entries are then applied, and the words. */
const ENDINGS = {
  "rolls back": ["ROLLBACK", "invalid", undefined, "rolled back", "may have been kept"],
  "rolls back and begins": ["ROLLBACK; BEGIN", "invalid", undefined, "rolled back"],
  "rolls back and fails": ["ROLLBACK; DROP TABLE gone", "failed", undefined, "no such table"],
  "begins": ["BEGIN; COMMIT", "failed", undefined, "within a transaction"],
  "sets the version": ["PRAGMA user_version = 9", "invalid", undefined, "set user_version"],
  "commits": ["COMMIT", "committed", 1, "must not do", "recorded as applied", "at version %,"],
  "commits and begins": [`COMMIT; BEGIN; ${sqlOf(-1)}`, "committed", 1, "at version %,"],
  "commits and fails": [
    "COMMIT; BEGIN; DROP TABLE gone",
    "committed",
    0,
    "no such table",
    "Before that",
    "version %,",
  ],
};

testEach(
  "the version stays true after a function that",
  ENDINGS,
  ([sql, code, more, ...mentions]) => {
    for (const [index, commit] of [[0, "once"], [1, "once"], [2, "each"]]) {
      using db = memory(LOG);
      // A method that was taken beforehand is the one way around the refusal.
      const exec = db.exec.bind(db), list = listWith(index, () => exec(`${sqlOf(index)}; ${sql}`));
      const version = more !== undefined ? index + more : commit === "each" ? index : 0;
      const error = thrownBy(() => migrate(db, list, { commit }));
      assertError(error, { code, index }, ...mentions.map((it) => it.replace("%", version)));
      assert.equal(error.message.includes("are committed"), code !== "committed" && version > 0);
      const log = [
        ...upTo(more === undefined ? version : index + 1),
        ...sql.includes("-1") ? [-1] : [],
      ];
      assert.deepEqual([pragma(db, "user_version"), logOf(db), db.isTransaction], [
        version,
        log,
        false,
      ]);
    }
  },
);

Deno.test("a runner that goes on while a function has let go of the lock is not set back", () => {
  for (const [index, reach] of [[0, 0], [1, 1], [1, 3]]) {
    using db = memory(LOG);
    let hasCommitted = false;
    const list = listWith(index, () => {});
    const connection = hooked(db, (sql) => {
      if (hasCommitted && sql.startsWith("BEGIN")) migrate(db, list, { to: reach });
    });
    const commits = () => (db.exec("COMMIT"), hasCommitted = true);
    assertRefused(() => migrate(connection, list.with(index, commits)), {
      code: "committed",
      index,
    });
    assert.equal(pragma(db, "user_version"), Math.max(reach, index + 1));
  }
});

Deno.test("a function is called as a method, with the database and nothing else", () => {
  using db = memory();
  const calls = [];
  const entry = {
    run(...input) {
      calls.push([this, ...input]);
    },
  };
  migrate(db, [entry]);
  assert.deepEqual(calls, [[entry, db]]);
});

property("what an entry gives the connection is given once in each run that applies any", 100, [
  fc.array(fc.boolean(), { minLength: 1, maxLength: 5 }),
  fc.nat(3),
  fc.nat(4),
  fc.noBias(fc.nat(40)),
  commit,
], (areEveryRun, from, reach, moment, commit) => {
  using db = memory(`PRAGMA user_version = ${from}`);
  const called = [];
  const list = areEveryRun.map((everyRun, id) => ({ everyRun, run: () => void called.push(id) }));
  const rival = () => migrate(db, Array(reach).fill({ sql: "" }));
  const { applied } = migrate(interleaved(db, moment, rival), list, { commit });
  const own = applied.map(({ index }) => index);
  const due = upTo((own.at(-1) ?? -1) + 1).filter((id) => areEveryRun[id] || own.includes(id));
  assert.deepEqual(called, due);
});
