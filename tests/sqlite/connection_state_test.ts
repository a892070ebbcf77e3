// What an entry leaves on the connection: temporary objects, and the pragmas that change what SQL
// does.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { column, memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import { flag, functionOf, listOf, oneOf, seed, writer } from "./support.ts";

const TEMPORARY = ["TEMP", "temp", "Temporary"];
const BODIES = {
  TABLE: "(id INTEGER PRIMARY KEY AUTOINCREMENT, x UNIQUE)",
  VIEW: "AS SELECT 1",
  TRIGGER: "AFTER INSERT ON main.real BEGIN SELECT 1; END",
};
const create = ({ temporary = "TEMP", kind, name }) =>
  `CREATE ${temporary} ${kind} "${name}" ${BODIES[kind]};`;
/** What the program has made. The main database has `real` and `shared` too, in capitals. */
const OWN = [
  { kind: "TABLE", name: "mine" },
  { kind: "VIEW", name: "shared" },
  { kind: "TRIGGER", name: "watch" },
];

const action = fc.record({
  name: oneOf("sqlite1", "my two", "real", "spy"),
  creates: oneOf(true, true, false),
  temporary: oneOf(...TEMPORARY),
  kind: oneOf("TABLE", "VIEW"),
}).map((it) => it.name === "spy" ? { ...it, creates: true, kind: "TRIGGER" } : it);
const entry = fc.record({
  actions: fc.noBias(fc.uniqueArray(action, { maxLength: 2, selector: ({ name }) => name })),
  inFunction: oneOf(false, false, true),
});

/** Leaves out each use of a name that no earlier entry has made. */
function runnable(entries) {
  const made = new Set();
  return entries.map(({ actions, inFunction }) => ({
    inFunction,
    actions: actions.filter(({ name, creates }) => creates ? made.add(name) : made.has(name)),
  }));
}

property("an entry's temporary objects stay unless a later one would trip over them", 70, [
  listOf(entry, 2, 4).map(runnable),
  fc.subarray(OWN),
  oneOf("once", "once", "each"),
], (entries, own, commit) => {
  using db = memory(`CREATE TABLE REAL (x); CREATE TABLE SHARED (x); ${own.map(create).join("")}`);
  const list = entries.map(({ actions, inFunction }) => {
    const sql = actions.map((it) => it.creates ? create(it) : `SELECT * FROM "${it.name}";`).join(
      "",
    );
    return inFunction ? functionOf(sql) : { sql };
  });
  const seen = [];
  const query = "SELECT name FROM temp.sqlite_master WHERE name NOT GLOB 'sqlite_*' ORDER BY 1";
  const look = () => seen.push(column(db, query));
  migrate(db, list, { commit, onProgress: look });
  look();

  const made = new Set();
  const names = () => [...own.map(({ name }) => name), ...made].sort();
  const expected = [names()];
  for (const [at, { actions }] of entries.entries()) {
    for (const { name, creates } of actions) if (creates) made.add(name);
    const later = entries.slice(at + 1);
    for (const name of later.length > 0 ? made : []) {
      const next = later.flatMap(({ actions }) => actions).find((it) => it.name === name);
      if (name === "spy" || name === "real" || next?.creates) made.delete(name);
    }
    expected.push(names());
  }
  assert.deepEqual(seen, expected);
});

const SWITCHES = [
  "case_sensitive_like",
  "defer_foreign_keys",
  "ignore_check_constraints",
  "legacy_alter_table",
  "query_only",
  "recursive_triggers",
  "reverse_unordered_selects",
  "trusted_schema",
  "writable_schema",
];
const read = (name) =>
  name === "case_sensitive_like" ? "'a' NOT LIKE 'A'" : `(SELECT * FROM pragma_${name})`;

property("a switch holds for its own entry, and is put back however that ends", 50, [
  fc.shuffledSubarray([...SWITCHES, "cell_size_check"], { minLength: 1, maxLength: 3 }),
  fc.subarray(SWITCHES.filter((name) => !/defer|query/.test(name)), { maxLength: 3 }),
  flag,
  flag,
  seed,
], (flipped, programs, inFunction, fails, seed) => {
  const write = writer(seed, Object.fromEntries(flipped.map((name) => [name, name])));
  using db = memory(programs.map((name) => `PRAGMA ${name} = ON;`).join(""));
  db.enableDefensive(false);
  const seen = [], look = `SELECT look(${flipped.map(read)});`;
  db.function("look", { varargs: true }, (...values) => seen.push(values));
  db.prepare(look).all();
  const [before] = seen;
  const settings = flipped.map((name, at) => {
    const value = before[at] ? "OFF|0|no" : "ON|1|true";
    return write(`PRAGMA {${name}} ${write.random.pick([`= ${value}`, `(${value})`])};`);
  });
  const sql = settings.join("") + look + (fails ? "SELECT nothing_" : "");
  const run = () => migrate(db, [inFunction ? functionOf(sql) : { sql }, { sql: look }]);
  if (fails) assertRefused(run, { code: "failed", index: 0 }, "nothing_");
  else run();
  db.prepare(look).all();

  // A pragma that changes no result is the entry's to set.
  const during = before.map((value) => 1 - value);
  const after = flipped.map((name, at) => (SWITCHES.includes(name) ? before : during)[at]);
  assert.deepEqual(seen, [before, during, ...fails ? [] : [after], after]);
});
