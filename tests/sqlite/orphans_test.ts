// Rows that lose their parents. A run is refused for those that a checked entry leaves, and for no
// others.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { column, memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import {
  assertListed,
  assertRolledBack,
  flag,
  functionOf,
  JUNK,
  listOf,
  OFF,
  ON,
  oneOf,
  seed,
  writer,
} from "./support.ts";

const IDS = [0, 1];
const LINKS = [["pet", "owner"], ["toy", "owner"], ["pet", "vet"]];
/** A child's key, of which the model counts the rows. */
const KEYS = LINKS.flatMap(([child, parent]) => IDS.map((id) => ({ child, parent, id })));
const DEFER = "PRAGMA defer_foreign_keys = ON;";
const DEFERRED = "DEFERRABLE INITIALLY DEFERRED";

/** Each changes the model, and gives the SQL that does the same. */
const CHANGES = {
  removeParent({ parents }, { parent, id }) {
    parents.delete(parent + id);
    return `WITH~it~AS~(~SELECT~1~)? DELETE FROM <${parent}> WHERE id = ${id};`;
  },
  loseParentInRebuild({ parents }, { parent, id }) {
    parents.delete(parent + id);
    return `CREATE TABLE fresh (id INTEGER PRIMARY KEY);
      INSERT INTO fresh SELECT id FROM <${parent}> WHERE id <> ${id};
      DROP TABLE <${parent}>; ALTER TABLE fresh RENAME TO {${parent}};`;
  },
  addParent({ parents }, { parent, id }) {
    parents.add(parent + id);
    return `INSERT OR IGNORE INTO <${parent}> VALUES (${id});`;
  },
  removeChildren({ held }, key) {
    held.set(key, 0);
    return `UPDATE <${key.child}> SET {${key.parent}} = NULL WHERE {${key.parent}} = ${key.id};`;
  },
  addChild({ held }, key) {
    held.set(key, held.get(key) + 1);
    return `INSERT INTO <${key.child}> ({${key.parent}}) VALUES (${key.id});`;
  },
};
const { removeParent, loseParentInRebuild, addParent, removeChildren, addChild } = CHANGES;

const orphansOf = ({ parents, held }) =>
  KEYS.map((key) => parents.has(key.parent + key.id) ? 0 : held.get(key));
const beyond = (now, before) => now.map((count, at) => Math.max(count - before[at], 0));

/** How an entry is written, and what the table in docs/reference/migration-safety.md makes of that. */
function treatmentOf(kind, rebuilds, { keysOn, foreignKeys, deferred }) {
  const keeps = foreignKeys === "keep";
  const off = foreignKeys === "auto" ? rebuilds || !["plain", "on"].includes(kind) : !keeps;
  const pragma = { off: keeps && keysOn ? "" : OFF, on: ON, dropping: JUNK }[kind] ?? "";
  // A statement that SQLite would fail at once is no matter for the commit.
  const first = `${keysOn && !deferred && !off ? DEFER : ""} ${pragma}`;
  return { off, first, checked: foreignKeys !== "off" && (keysOn || off || kind === "on") };
}

const setting = fc.record({
  keysOn: flag,
  foreignKeys: oneOf("auto", "auto", "auto", "auto", "keep", "check", "off"),
  deferred: flag,
  dryRun: oneOf(false, false, true),
});
const entryOf = (...changes) =>
  fc.record({
    kind: oneOf("plain", "plain", "plain", "on", "off", "dropping", "function"),
    changes: listOf(fc.tuple(oneOf(...changes), oneOf(...KEYS)), 1, 2),
  });
const inner = entryOf(removeParent, removeParent, loseParentInRebuild, addParent, removeChildren);
const last = entryOf(removeParent, addParent, addParent, addParent, removeChildren, addChild);

/** Applies the entries to the model. Gives the list, its new orphans, and the first reused key. */
function follow(model, entries, write) {
  let allowed = orphansOf(model), beforeFree;
  const left = [];
  const allowFree = () => {
    const free = beyond(orphansOf(model), beforeFree ?? orphansOf(model));
    allowed = allowed.map((count, at) => count + free[at]);
    beforeFree = undefined;
  };
  const list = entries.map(({ kind, changes, checked, first }, index) => {
    if (checked) allowFree();
    else beforeFree ??= orphansOf(model);
    const before = orphansOf(model);
    const sql = write(first + changes.map(([change, key]) => change(model, key)).join(" "));
    for (const [at, count] of checked ? orphansOf(model).entries() : []) {
      if (count > 0 && before[at] === 0) left.push({ ...KEYS[at], key: KEYS[at], index });
    }
    return kind === "function" ? functionOf(sql) : { sql };
  });
  allowFree();
  const reused = left.filter(({ key, parent, id }) =>
    model.parents.has(parent + id) && model.held.get(key) > 0
  );
  return { list, fresh: beyond(orphansOf(model), allowed), reused };
}

function check(setting, counts, missing, drawn, seed) {
  const write = writer(seed), { keysOn, foreignKeys, deferred, dryRun } = setting;
  const entries = drawn.map(({ kind, changes }) => {
    const rebuilds = changes.some(([change]) => change === loseParentInRebuild);
    // With keys on, a rebuild is a matter for SQLite.
    if (rebuilds && foreignKeys === "keep") changes = changes.map(([, key]) => [removeParent, key]);
    return { kind, changes, ...treatmentOf(kind, rebuilds, setting) };
  });
  const keysStayOn = keysOn && !entries.some(({ off }) => off);
  const model = { parents: new Set(), held: new Map(KEYS.map((key) => [key, 0])) };
  const key = (parent) => `{${parent}} REFERENCES {${parent}} ${deferred ? DEFERRED : ""}`;
  using db = memory(write(`${OFF} CREATE TABLE <owner> (id INTEGER PRIMARY KEY);
    CREATE TABLE <vet> (id INTEGER PRIMARY KEY); CREATE TABLE <toy> (${key("owner")});
    CREATE TABLE <pet> (${key("owner")}, ${key("vet")}); BEGIN;
    ${
    KEYS.map((key, at) => addParent(model, key) + (counts[at] ? addChild(model, key) : "")).join("")
  }
    ${missing && !keysStayOn ? removeParent(model, missing) : ""} COMMIT;
    PRAGMA user_version = 1; ${keysOn ? ON : ""}`));

  const { list, fresh, reused } = follow(model, entries, write);
  const run = () => migrate(db, [{ sql: "" }, ...list], { foreignKeys, dryRun });
  const faults = LINKS.flatMap(([child, parent], at) => {
    const count = fresh[2 * at] + fresh[2 * at + 1], rows = count > 1 ? "rows" : "row";
    const [from, to] = [child, parent].map(write.nameOf);
    return count > 0 ? `${count} ${rows} of ${from} would have no parent in ${to}` : [];
  });
  if (faults.length > 0 && reused.length > 0) assertRolledBack(db, run, { code: "foreign-key" });
  else if (faults.length > 0) {
    const advice = keysStayOn
      ? [". Delete or update those rows"]
      : [". Foreign keys were off", "Delete or update", "a connection that has them on", '"off"'];
    const fields = { code: "foreign-key", index: list.length === 1 ? 1 : undefined };
    const error = assertRolledBack(db, run, fields, ...advice);
    assertListed(error, "Cannot commit the migrations: ", advice[0], faults);
    if (keysStayOn && deferred && !dryRun) assert.match(error.cause.message, /FOREIGN KEY/);
  } else if (reused.length > 0) {
    const index = reused[0].index + 1;
    const { message } = assertRolledBack(
      db,
      run,
      { code: "foreign-key", index },
      "Delete",
      '"off"',
    );
    const isNamed = ({ child, parent }) =>
      message.toLowerCase().includes(
        `migration ${index + 1} leaves rows of ${write.nameOf(child)} with no parent in ${
          write.nameOf(parent)
        }, and a later migration gives their key`,
      );
    assert.ok(reused.some(isNamed), message);
  } else {
    run();
    assert.deepEqual(column(db, "PRAGMA foreign_keys"), [Number(keysOn)]);
  }
}

const counts = listOf(oneOf(0, 1, 1), KEYS.length, KEYS.length);
const missing = fc.option(oneOf(...KEYS), { freq: 2 });

property("a run is refused for exactly the orphans that its checked entries leave", 45, [
  setting,
  counts,
  missing,
  fc.tuple(listOf(inner, 0, 2), last).map((entries) => entries.flat()),
  seed,
], check);

property("a later entry may mend an entry's orphans, but not give their key to a new row", 35, [
  setting,
  counts,
  missing,
  fc.tuple(inner, listOf(inner, 0, 1), last, oneOf(...KEYS), flag).map((
    [first, between, last, key, rebuilds],
  ) => [
    {
      ...first,
      changes: [[rebuilds && first.kind !== "plain" ? loseParentInRebuild : removeParent, key]],
    },
    ...between,
    { ...last, changes: [[addParent, key], ...last.changes.slice(1)] },
  ]),
  seed,
], check);

Deno.test("an orphan from before the run may get a parent, whatever is renamed meanwhile", () => {
  const start = `PRAGMA foreign_keys = OFF; CREATE TABLE p (id INTEGER PRIMARY KEY);
    CREATE TABLE c (x REFERENCES p); INSERT INTO p VALUES (1); INSERT INTO c VALUES (1), (9);
    PRAGMA foreign_keys = ON`;
  const rebuildChild = (column) =>
    `CREATE TABLE d (${column} REFERENCES p); INSERT INTO d SELECT * FROM c; DROP TABLE c;
    ALTER TABLE d RENAME TO c;`;
  const rebuildParent = `ALTER TABLE p RENAME TO old; CREATE TABLE p (id INTEGER PRIMARY KEY);
    INSERT INTO p SELECT * FROM old`;
  const lists = [
    [rebuildParent, `${rebuildChild("x")} DROP TABLE old`],
    [`${OFF} DELETE FROM p WHERE id = 5; ${rebuildChild("y")}`],
  ];
  for (const list of lists) {
    using db = memory(start);
    migrate(db, [...list, "INSERT INTO p VALUES (9)"].map((sql) => ({ sql })));
    assert.deepEqual(column(db, "SELECT id FROM p"), [1, 9]);
  }
});
