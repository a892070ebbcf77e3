// A rebuild that numbers rows afresh, beside something that holds their rowids.
import assert from "node:assert/strict";
import { migrate } from "../../mod.ts";
import { column, memory } from "../support/databases.ts";
import { assertRolledBack, functionOf } from "./support.ts";

const NOTE = "(slug TEXT PRIMARY KEY, body)";
const start = (columns = NOTE, gap = "DELETE FROM note WHERE slug = 'c';") =>
  `CREATE TABLE note ${columns};
  INSERT INTO note (slug, body) VALUES ('c', 'cat'), ('b', 'bat'), ('a', 'ant'); ${gap}`;
const rebuild = (copy = "SELECT slug, body FROM note", columns = NOTE) =>
  `PRAGMA legacy_alter_table = ON; CREATE TABLE fresh ${columns}; INSERT INTO fresh ${copy};
  DROP TABLE note; ALTER TABLE fresh RENAME TO note;`;
const REFILL = "INSERT INTO held (held) VALUES ('rebuild');";
const SEARCH = `CREATE VIRTUAL TABLE held USING fts5(body, content='note'); ${REFILL}`;
const PLAIN = "CREATE TABLE held AS SELECT rowid AS note FROM note;";
const NUMBERED = "(id INTEGER PRIMARY KEY, slug, body)";
const WITHOUT_ID = "(slug, body) SELECT slug, body FROM note";

function assertRefusedAfter(start, list) {
  using db = memory(start);
  const mentions = ["rows of note new rowids, so held", "(rowid, ...)", "'rebuild'", "breaking"];
  assertRolledBack(db, () => migrate(db, list), { code: "incompatible", index: 0 }, ...mentions);
}

Deno.test("whatever holds a table's rowids stops a rebuild that changes them", () => {
  const holders = [
    SEARCH,
    "CREATE VIRTUAL TABLE held USING fts4(body, content=note)",
    `CREATE VIEW v AS SELECT rowid AS id, body FROM note;
      CREATE VIRTUAL TABLE held USING fts5(body, content=v, content_rowid=id)`,
    `CREATE VIRTUAL TABLE held USING fts5(body, content=''); CREATE TRIGGER t AFTER INSERT ON note
      BEGIN INSERT INTO held (rowid, body) VALUES (new.oid, new.body); END`,
    `${PLAIN} CREATE VIEW v AS SELECT * FROM held JOIN note AS n ON n._rowid_ = held.note`,
    `${PLAIN} CREATE TRIGGER t DELETE ON held BEGIN DELETE FROM note WHERE rowid = old.note; END`,
  ];
  for (const holder of holders) {
    for (const entry of [{ sql: rebuild() }, functionOf(rebuild())]) {
      assertRefusedAfter(start() + holder, [entry]);
    }
  }
});

Deno.test("rows that move are noticed, however the rebuild is written", () => {
  const [away, back] = rebuild().split(/(?=ALTER TABLE fresh)/);
  const cases = [
    [start(NOTE, ""), rebuild("SELECT * FROM note ORDER BY slug")],
    [start("(slug, body)"), rebuild("SELECT upper(slug), body FROM note")],
    [start(), rebuild("SELECT * FROM note WHERE slug = 'a'")],
    [start(), rebuild(undefined, "(other, text)")],
    [start(), rebuild(WITHOUT_ID, NUMBERED)],
    [start(), REFILL + rebuild() + "INSERT INTO held (held) VALUES ('optimize')"],
    [start(), away, back],
  ];
  for (const [start, ...texts] of cases) {
    assertRefusedAfter(start + SEARCH, texts.map((sql) => ({ sql })));
  }
});

Deno.test("so is an INTEGER PRIMARY KEY that the copy leaves out", () => {
  const holders = [
    "CREATE TABLE held (note REFERENCES note); INSERT INTO held VALUES (2)",
    "CREATE VIRTUAL TABLE held USING fts5(body, content=note, content_rowid=id)",
  ];
  for (const holder of holders) {
    assertRefusedAfter(start(NUMBERED) + holder, [{ sql: rebuild(WITHOUT_ID, NUMBERED) }]);
  }
});

Deno.test("a rebuild that keeps the rowids, or fills the index again, leaves searches right", () => {
  const kept = rebuild("(rowid, slug, body) SELECT rowid, * FROM note");
  const cases = [
    [start(), { sql: kept }],
    [start(), functionOf(kept)],
    [start(), { sql: rebuild() + REFILL }],
    [start(), functionOf(rebuild() + REFILL)],
    [start(), { sql: rebuild() }, { sql: `DROP TABLE held; ${SEARCH}` }],
    [start(NOTE, ""), { sql: rebuild() }],
    [start(), functionOf("DELETE FROM note WHERE slug = 'x'")],
  ];
  for (const [start, ...list] of cases) {
    using db = memory(start + SEARCH);
    migrate(db, list);
    assert.deepEqual(column(db, "SELECT body FROM held('bat')"), ["bat"]);
    assert.deepEqual(column(db, "SELECT name FROM sqlite_master WHERE name GLOB '_evolve*'"), []);
  }
});

Deno.test("rowids that nothing holds may change, and so may any by consent", () => {
  const cases = [
    ["", ""],
    [SEARCH, "-- evolvebox: breaking"],
    ["CREATE TRIGGER t AFTER INSERT ON note BEGIN DELETE FROM note WHERE rowid = 0; END", ""],
    [
      `CREATE VIRTUAL TABLE held USING fts5(slug, content=note, content_rowid=body);
      CREATE TRIGGER t DELETE ON note BEGIN DELETE FROM held WHERE rowid = old.body; END`,
      "",
    ],
  ];
  for (const [holder, comment] of cases) {
    assert.equal(migrate(memory(start() + holder), [{ sql: rebuild() + comment }]).to, 1);
  }
});
