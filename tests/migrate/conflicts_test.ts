// A list against a history that another list has left.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, baselineAsync, checkCompatibility, migrate, migrateAsync } from "../../mod.ts";
import { column, memory, snapshot } from "./support.ts";
import { asyncProperty, property } from "../support/property.ts";
import { thrownBy } from "../support/wording.ts";
import { assertError, assertRefused } from "./spelling.ts";
import { driverOver, LOG, logOf, named, sqlOf } from "./logging.ts";
import { oneOf, upTo, word } from "./runner_support.ts";

const BODIES = { sql: { sql: sqlOf(-1) }, edited: { sql: sqlOf(-2) }, function: { run() {} } };
const MISSING = ["is missing from the list", "Put it back"];
/** An entry as it was applied, as it is now, and what is said of that. Each is "name body". */
const CHANGES = [
  ["a sql", "a sql"],
  ["a sql", "a function"],
  ["a function", "a sql"],
  ["a sql", "- sql"],
  ["- sql", "a sql"],
  ["a function", "- function"],
  ["- function", "a function"],
  ["a sql", "a edited", "was edited", "Restore it", "will not run here", "evolvebox: replaces"],
  ["- sql", "- edited", "was edited"],
  ["a sql", "b sql", "was renamed to", "Restore its name"],
  ["a function", "b function", "was renamed to"],
  ["a sql", "b edited", ...MISSING],
  ["a sql", "b function", ...MISSING],
  ["a sql", "- function", ...MISSING],
  ["- sql", "b edited", ...MISSING],
  ["- function", "b sql", ...MISSING],
  ["- sql", "- function", "applied as SQL", "now has a function", "new entries at the end"],
  ["- function", "- sql", "applied as a function", "now has SQL", "Put it back"],
];

property("an applied entry may gain or lose its name, or change its kind under one", 6, [
  fc.nat(2),
  word,
], (index, stem) => {
  const listWith = (text) => {
    const [name, body] = text.split(" ");
    const entry = { name: name === "-" ? undefined : stem + name, ...BODIES[body] };
    return upTo(3).map(named).with(index, entry);
  };
  for (const [was, is, ...mentions] of CHANGES) {
    using db = memory(LOG);
    migrate(db, listWith(was));
    if (mentions.length === 0) assert.deepEqual(migrate(db, listWith(is)).applied, []);
    else {
      const error = thrownBy(() => migrate(db, listWith(is)));
      assertError(
        error,
        { code: "history", index },
        `database: migration ${index + 1} `,
        ...mentions,
      );
      // Starting again is advice only for the entry that is being written.
      const isLastEdit = index === 2 && mentions[0] === "was edited";
      assert.equal(/start again: delete its file, and migrate$/.test(error.message), isLastEdit);
      if (mentions[0] === "was edited" && !isLastEdit) assert.match(error.message, /\w{12}"$/);
    }
  }
});

property("among entries with the same SQL, names alone tell a removal from an insertion", 20, [
  fc.uniqueArray(word, { minLength: 4, maxLength: 4 }),
  fc.nat(1),
], ([stranger, ...names], index) => {
  using db = memory(LOG);
  const list = names.map((name) => ({ name, sql: sqlOf(0) })), [name, next] = names.slice(index);
  migrate(db, list);
  const refuses = (list, ...mentions) =>
    assertRefused(() => migrate(db, list), { code: "history", index }, ...mentions);
  refuses(list.toSpliced(index, 1), `(${name}) is applied, but is missing`, `has ${next} in`);
  for (const name of [stranger, undefined]) {
    refuses(list.toSpliced(index, 0, { name, sql: sqlOf(0) }), `put before ${names[index]}`);
  }
});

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

property("the compatibility check gives each finding its entry, on an empty database only", 10, [
  word,
  fc.boolean(),
], (name, breaking) => {
  const list = [
    { sql: `CREATE TABLE ${name} (a, b)` },
    {
      name,
      breaking,
      sql: `ALTER TABLE ${name} DROP b; ALTER TABLE ${name} ADD c DEFAULT CURRENT_DATE`,
    },
  ];
  using db = memory();
  const before = snapshot(db), findings = checkCompatibility(db, list);
  assert.deepEqual(
    findings.map(({ message, ...rest }) => ({ ...rest, isNamed: message.includes(name) })),
    [breaking ? "accepted" : "break", "warning"].map((kind) => ({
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
