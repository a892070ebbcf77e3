import { deepEqual, equal } from "node:assert/strict";
import { migrate } from "../../mod.ts";
import { column, memory, table } from "../support/databases.ts";

/** What sqlite3 prints of a migrated database, whose history has this name in SQL. */
const dumpWith = (history: string) => `
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE pet (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT);
CREATE TABLE sqlite_sequence(name,seq);
INSERT INTO pet VALUES(1,'Rex');
CREATE TABLE ${history} (version INTEGER PRIMARY KEY, name TEXT, checksum TEXT, applied_at TEXT);
INSERT INTO ${history} VALUES(1,'old_pets','ab','2024-01-01T00:00:00.000Z');
INSERT INTO ${history} VALUES(4,'old_toys','cd','2024-01-01T00:00:00.000Z');
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('pet',7);
COMMIT;`;

Deno.test("the dump of a migrated database is a migration, and brings no history along", () => {
  const histories = [[undefined, "_evolvebox_history"], ["my log", '"my log"']];
  for (const [historyTable, history] of histories) {
    for (const to of [0, 1, 2]) {
      using db = memory();
      const list = [table("a"), { name: "dump", sql: dumpWith(history) }, table("b")];
      migrate(db, list, { to, historyTable });
      migrate(db, list, { historyTable });
      deepEqual(column(db, `SELECT name FROM ${history}`), list.map(({ name }) => name));
      db.exec("INSERT INTO pet (name) VALUES ('Tom')");
      deepEqual(column(db, "SELECT id FROM pet"), [1, 8]);
      equal(migrate(db, list, { historyTable }).from, 3);
    }
  }
});

Deno.test("the schema of a virtual table runs on a defensive connection", () => {
  using db = memory();
  db.enableDefensive(true);
  migrate(db, [{
    sql: `CREATE VIRTUAL TABLE note USING fts5(body) /* note(body) */;
CREATE TABLE IF NOT EXISTS 'note_data'(id INTEGER PRIMARY KEY, block BLOB);
CREATE TABLE IF NOT EXISTS 'note_tags'(tag);
INSERT INTO note VALUES ('walk Rex');`,
  }]);
  deepEqual(column(db, "SELECT body FROM note('rex')"), ["walk Rex"]);
  deepEqual(column(db, "SELECT count(*) FROM note_tags"), [0]);
});
