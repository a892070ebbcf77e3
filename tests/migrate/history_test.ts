// What a database records of the entries that it has.
import assert from "node:assert/strict";
import { deepEqual, equal, match } from "node:assert/strict";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { baseline, baselineAsync, checkCompatibility, migrate, migrateAsync } from "../../mod.ts";
import { column, failure, memory, pragma, snapshot, table, tables } from "../support/databases.ts";
import { upTo } from "../support/examples.ts";
import { around, asyncProperty, property, weighted } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { applied, driverOver, LOG, logOf, named, sqlOf } from "./logging.ts";

const hashOf = (id) => createHash("sha256").update(sqlOf(id)).digest("hex");

/** The runner writes its history 25 rows at a time. */
const count = weighted([6, fc.nat(4)], [1, around(25, 50)]);

/** Makes the library's clock show `year`. */
function inYear(year, action) {
  const { toISOString } = Date.prototype;
  Date.prototype.toISOString = () => `${year}-01-01T00:00:00.000Z`;
  try {
    return action();
  } finally {
    Date.prototype.toISOString = toISOString;
  }
}

property("each row of the history has the time of the run that applied it, or none", 15, [
  fc.tuple(count, count, count, count),
  fc.constantFrom(undefined, undefined, "other", 'main."a ""b"""'),
  fc.constantFrom("once", "each"),
], ([unnamed, skipped, first, second], historyTable, commit) => {
  using db = memory(LOG);
  const before = historyTable ? 0 : unnamed;
  const [baselined, afterFirst] = [before + skipped, before + skipped + first];
  const total = afterFirst + second + 1;
  const list = upTo(total).map((id) => id % 20 === 3 ? (db) => db.exec(sqlOf(id)) : named(id));
  migrate(db, list.slice(0, before).map((it) => it.sql ? { sql: it.sql } : it));
  if (skipped > 0) baseline(db, list, { to: baselined, historyTable });
  inYear(2001, () => migrate(db, list, { to: afterFirst, historyTable, commit }));
  const progress = [];
  const onProgress = (event) => progress.push(event);
  const report = inYear(2002, () => migrate(db, list, { historyTable, commit, onProgress }));

  const nameOf = (id) => list[id].sql && `m${id}`;
  const applied = upTo(total).slice(afterFirst).map((index) => ({ index, name: nameOf(index) }));
  assert.deepEqual(report, { from: afterFirst, to: total, applied, ahead: false });
  assert.deepEqual(progress, applied.map((entry) => ({ ...entry, to: total })));
  const rows = db.prepare(
    `SELECT * FROM ${historyTable ?? "_evolvebox_history"} WHERE version > 0`,
  );
  assert.deepEqual(
    rows.all().map((row) => ({ ...row })),
    upTo(total).map((id) => ({
      version: id + 1,
      name: nameOf(id) ?? null,
      checksum: nameOf(id) ? hashOf(id) : null,
      applied_at: id < baselined ? null : `${id < afterFirst ? 2001 : 2002}-01-01T00:00:00.000Z`,
    })),
  );
  assert.deepEqual(logOf(db), upTo(total).filter((id) => id < before || id >= baselined));
  assert.equal(pragma(db, "user_version"), historyTable ? 0 : total);
});

Deno.test("a version that its history contradicts is refused, with the remedy", () => {
  const length = 3;
  using db = memory(LOG);
  const list = [{ sql: sqlOf(0) }, ...upTo(length).slice(1).map(named)];
  migrate(db, list);
  const refuses = (options, code, ...mentions) =>
    assertRefused(() => migrate(db, list, options), { code }, ...mentions);
  assertRefused(() => migrate(db, list.with(0, () => {})), { index: 0 }, "as SQL", "a function");
  refuses({ historyTable: "other" }, "needs-baseline", "already records this list", '"other"');
  refuses({ historyTable: "log" }, "database", '"log" holds something other', "another name");
  db.exec(`PRAGMA user_version = ${-length}`);
  refuses({}, "database", `user_version is ${-length}`, "Another program");
  db.exec(`PRAGMA user_version = ${length - 2}`);
  refuses({}, "needs-baseline", `version ${length}`, `is ${length - 2}`, `set it to ${length}`);
  assert.equal(baseline(db, list).to, length);
  assert.deepEqual([migrate(db, list).applied, logOf(db)], [[], upTo(length)]);
  assert.equal(migrate(db, [named(99)], { historyTable: "other" }).to, 1);
});

const [a, b, c] = ["a", "b", "c"].map(table);
const unnamed = ({ sql }: { sql: string }) => ({ sql });

Deno.test("entries can gain names later, and the program without them still opens it", () => {
  const db = applied([unnamed(a), unnamed(b)]);
  deepEqual(tables(db), ["a", "b"]);
  migrate(db, [a, unnamed(b), c]);
  const rows = db.prepare("SELECT * FROM _evolvebox_history").all();
  deepEqual(rows.map((row) => [row.version, row.name, row.applied_at === null]), [
    [1, "a", true],
    [2, null, true],
    [3, "c", false],
  ]);
  match(String(rows[2].applied_at), /^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
  equal(migrate(db, [a, b, c]).to, 3);
  equal(migrate(db, [unnamed(a), b]).ahead, true);
});

Deno.test("a baseline at 0 takes over a database in which the other tool applied nothing", () => {
  const db = memory("CREATE TABLE goose_db_version (id)");
  baseline(db, [unnamed(a)], { to: 0 });
  equal(migrate(db, [unnamed(a)]).to, 1);
});

Deno.test("a database restored from a dump, which drops user_version, is not migrated again", () => {
  const db = applied([a, b]);
  db.exec("PRAGMA user_version = 0");
  failure(() => migrate(db, [a, b, c]), "needs-baseline", /Use baseline to set it to 2/);
  failure(() => baseline(db, [a, b, c], { to: 1 }), "history", /already reached 2/);
  failure(() => baseline(db, [b, a], { to: 2 }), "history", /Restore the order/);
  equal(pragma(db, "user_version"), 0);
  baseline(db, [a, b, c], { to: 2 });
  equal(migrate(db, [a, b, c]).applied.length, 1);
});

Deno.test("a row that was deleted from the history is a conflict, and each remedy ends it", () => {
  const list = [a, b, c];
  const deleting = (version) => {
    const db = applied(list);
    db.exec(`DELETE FROM _evolvebox_history WHERE version = ${version}`);
    return db;
  };
  using undone = deleting(3), kept = deleting(2);
  undone.exec("DROP TABLE c");
  const last = ["(c) has no row", "user_version is 3", "repair --forget c"];
  assertRefused(() => migrate(undone, list), { code: "history", index: 2 }, ...last);
  assert.equal(migrate(undone, [a, b]).ahead, true);
  undone.exec("PRAGMA user_version = 2");
  assert.deepEqual(migrate(undone, list).applied, [{ index: 2, name: "c" }]);

  assertRefused(() => migrate(kept, list), { index: 1 }, "(b) has no row", "use baseline");
  baseline(kept, list);
  assert.deepEqual(migrate(kept, list).applied, []);
});

const BODIES = { sql: { sql: sqlOf(-1) }, edited: { sql: sqlOf(-2) }, function: { run() {} } };
property("another history table is refused only if the usual one records this very list", 60, [
  fc.array(oneOf("sql", "function"), { minLength: 1, maxLength: 3 }),
  fc.array(oneOf("sql", "sql", "edited", "function"), { minLength: 1, maxLength: 3 }),
], (recorded, given) => {
  using db = memory(LOG);
  const listOf = (bodies) => bodies.map((body, id) => ({ name: `m${id}`, ...BODIES[body] }));
  migrate(db, listOf(recorded));
  const shared = recorded.slice(0, given.length), options = { historyTable: "other" };
  if (shared.includes("sql") && shared.every((body, at) => body === given[at])) {
    const mentions = ["already records this list", "Rename the table", "use baseline"];
    assertRefused(
      () => migrate(db, listOf(given), options),
      { code: "needs-baseline" },
      ...mentions,
    );
    baseline(db, listOf(given), { ...options, to: given.length });
  } else assert.equal(migrate(db, listOf(given), options).from, 0);
  assert.equal(migrate(db, listOf(given), options).from, given.length);
});

/** Each gives the report of a baseline and of a run. */
const CALLERS = [
  [baseline, migrate],
  [baselineAsync, migrateAsync].map((call) => (db, ...rest) => call(driverOver(db), ...rest)),
];

asyncProperty("a baseline reports its move, runs nothing, and is all or nothing", 30, [
  fc.constantFrom(...CALLERS),
  fc.integer({ min: 1, max: 4 }),
  fc.nat(4),
], async ([baseline, migrate], to, length) => {
  using db = memory(LOG);
  const list = upTo(4).map(named), shorter = list.slice(0, length);
  const report = (from, to, ahead) => ({ from, to, applied: [], ahead });
  assert.deepEqual(
    await baseline(db, list, { to: `m${to - 1}`, timeout: 0 }),
    report(0, to, false),
  );
  assert.deepEqual(await baseline(db, shorter), report(to, to, to > length));
  assert.deepEqual(await migrate(db, shorter, { to: 0 }), report(to, to, to > length));
  assert.deepEqual(column(db, "SELECT version FROM _evolvebox_history"), upTo(to + 1).slice(1));

  const before = snapshot(db);
  await assert.rejects(async () => await baseline(db, [named(9)], { to: 1 }), { code: "history" });
  for (const options of [{ to }, { force: true }]) {
    const undo = async () => await baseline(db, list, { undo: true, ...options });
    await assert.rejects(undo, /TypeError.*undo with to or force/);
  }
  assert.deepEqual(snapshot(db), before);
  assert.deepEqual(await baseline(db, shorter, { undo: true }), report(to, 0, false));
  assert.deepEqual([logOf(db), db.isTransaction], [[], false]);
});

asyncProperty("migrateAsync goes on from a file that migrate has migrated", 15, [
  fc.nat(3),
  fc.nat(3),
], async (first, second) => {
  using db = memory(LOG);
  const list = upTo(4).map((id) => ({ sql: sqlOf(id) }));
  migrate(db, list, { to: first });
  await migrateAsync(driverOver(db), list, { to: second, commit: "each" });
  assert.equal((await migrateAsync(driverOver(db), list)).from, Math.max(first, second));
  assert.deepEqual(logOf(db), upTo(4));
});

Deno.test("the compatibility check gives each finding its entry, on an empty database only", () => {
  const name = "pet";
  const list = [
    { sql: `CREATE TABLE ${name} (a, b)` },
    {
      name,
      breaking: true,
      sql: `ALTER TABLE ${name} DROP b; ALTER TABLE ${name} ADD c DEFAULT CURRENT_DATE`,
    },
  ];
  using db = memory();
  const before = snapshot(db), findings = checkCompatibility(db, list);
  assert.deepEqual(
    findings.map(({ message, ...rest }) => ({ ...rest, isNamed: message.includes(name) })),
    ["accepted", "warning"].map((kind) => ({
      kind,
      index: 1,
      name,
      isNamed: true,
    })),
  );
  assert.deepEqual(snapshot(db), before);
  for (const setUp of [LOG, "PRAGMA user_version = 1"]) {
    using used = memory(setUp);
    assertRefused(
      () => checkCompatibility(used, list),
      { code: "database" },
      "not empty",
      ":memory:",
    );
  }
});
