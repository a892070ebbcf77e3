// The state around a run: what earlier runs recorded, and what another runner does meanwhile.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { folderOf, memory, pragma, snapshot } from "./support.ts";
import { around, property, rarely, weighted } from "../support/property.ts";
import { interleaved, LOG, logOf, named, sqlOf } from "./logging.ts";
import { upTo } from "./runner_support.ts";
import { assertRefused } from "./spelling.ts";

const hashOf = (id) => createHash("sha256").update(sqlOf(id)).digest("hex");

/** The runner writes its history 200 rows at a time. */
const count = weighted([6, fc.nat(4)], [1, around(200, 400)]);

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

property("each row of the history has the time of the run that applied it, or none", 60, [
  fc.tuple(count, count, count, count),
  fc.constantFrom(undefined, undefined, "other", 'main."a ""b"""'),
  fc.constantFrom("once", "each"),
], ([unnamed, skipped, first, second], historyTable, commit) => {
  using db = memory(LOG);
  const before = historyTable ? 0 : unnamed;
  const [baselined, afterFirst] = [before + skipped, before + skipped + first];
  const total = afterFirst + second + 1;
  const list = upTo(total).map((id) => id % 50 === 3 ? (db) => db.exec(sqlOf(id)) : named(id));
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

/** Each changes the applied entry at `at`, which is not the last, and gives what is said of it. */
const TAMPERINGS = [
  (
    at,
  ) => [[{ ...named(at), sql: sqlOf(99) }], "was edited", `replaces ${hashOf(at).slice(0, 12)}"`],
  (at) => [[{ ...named(at), name: "new" }], `(m${at}) is applied`, "renamed to new", "Restore"],
  (at) => [[named(99), named(at)], `(m99) was put before m${at}`, "end of the list"],
  (at) => [[], `(m${at}) is applied, but is missing`, `m${at + 1} in its place`, "Put it back"],
  (at) => [[named(99)], `(m${at}) is applied, but is missing`, "m99 in its place"],
  () => [[{ sql: sqlOf(99) }], "is missing", "another entry in its place"],
];

property("a change to what is applied is named for what it is, and an edit can be accepted", 150, [
  fc.constantFrom(...TAMPERINGS),
  fc.nat(3),
  fc.constantFrom(
    "-- evolvebox: replaces %",
    "/*EVOLVEBOX:Replaces  %*/",
    "--evolvebox: replaces % a",
  ),
  fc.integer({ min: 10, max: 14 }),
], (tamper, at, comment, digits) => {
  using db = memory(LOG);
  const list = upTo(at + 2).map(named);
  migrate(db, list);
  const before = snapshot(db);
  const refuses = (list, index, ...mentions) =>
    assertRefused(() => migrate(db, [...list, named(50)]), { code: "history", index }, ...mentions);
  const [replacement, ...mentions] = tamper(at);
  refuses(list.toSpliced(at, 1, ...replacement), at, `migration ${at + 1} `, ...mentions);
  refuses(list.toSpliced(at, 2, list[at + 1], list[at]), at, `m${at + 1} in its place`, "order");
  refuses(list.with(at + 1, { name: `m${at + 1}`, sql: "" }), at + 1, "development", "its file");
  assert.deepEqual(snapshot(db), before);

  const accepting = (hash) =>
    list.with(at, {
      name: `m${at}`,
      sql: `SELECT 1 ${comment.replace("%", hash.slice(0, digits))}`,
    });
  refuses(accepting(hashOf(99)), at, "was edited");
  if (digits < 12) refuses(accepting(hashOf(at)), at, "was edited");
  else assert.deepEqual(migrate(db, accepting(hashOf(at).toUpperCase())).applied, []);
  for (const same of [{ sql: sqlOf(at) }, { name: `m${at}`, run() {} }]) {
    assert.deepEqual(migrate(db, list.with(at, same)).applied, []);
  }
});

property("a version that its history contradicts is refused, with the remedy", 30, [
  fc.integer({ min: 2, max: 5 }),
], (length) => {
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

property("with a second runner at any moment, each entry runs once", 150, [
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

property("a writer elsewhere holds up only a run that has something to do", 8, [
  fc.nat(2),
  fc.nat(20),
], (applied, timeout) => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  using other = new DatabaseSync(folder.file("a.db"));
  db.exec(`PRAGMA synchronous = OFF; PRAGMA busy_timeout = 7; ${LOG}`);
  const list = upTo(3).map(named);
  migrate(db, list, { to: applied });
  other.exec("BEGIN IMMEDIATE");
  assert.deepEqual(migrate(db, list.slice(0, applied), { timeout }).applied, []);
  assertRefused(() => migrate(db, list, { timeout }), { code: "locked" }, "raise the timeout");
  assertRefused(() => migrate(other, list), { code: "database" }, "is in a transaction");
  other.exec("COMMIT");
  assert.deepEqual([migrate(db, list).to, pragma(db, "busy_timeout")], [3, 7]);
});
