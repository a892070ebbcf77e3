// An entry does in any run what it does in a run of its own.
import { deepEqual, equal, throws } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { migrate, type Migration } from "../../mod.ts";
import {
  column,
  failure,
  memory,
  PARENTS,
  pragma,
  REBUILD_OWNER,
  snapshot,
  table,
} from "../support/databases.ts";
import { folderOf } from "../support/files.ts";

const OFF = "PRAGMA foreign_keys = OFF;";
const JUNK = "DROP TABLE IF EXISTS junk;";
const NEW_OWNER = "INSERT INTO owner (name) VALUES ('new');";
const listOf = (...texts: string[]) => texts.map((sql) => ({ sql }));
const PETS = "SELECT id FROM pet ORDER BY id";

/** What a query gives after the list, which must be the same at once and entry by entry. */
function after(start: string, list: Migration<DatabaseSync>[], query = PETS, options = {}) {
  const [once, each] = (["once", "each"] as const).map((commit) => {
    const db = memory(start);
    migrate(db, list, { ...options, commit });
    return column(db, query);
  });
  deepEqual(once, each);
  return once;
}

Deno.test("a cascade runs though another entry, or the same one, needs keys off", () => {
  const replace = `DELETE FROM owner; ${NEW_OWNER}`;
  deepEqual(after(PARENTS, listOf(replace, JUNK)), []);
  deepEqual(after(PARENTS, [() => {}, { sql: replace }]), []);
  deepEqual(after(PARENTS, listOf(replace + JUNK)), []);
  const first = "DELETE FROM owner WHERE id = 1;";
  for (
    const sql of [
      first + OFF + REBUILD_OWNER,
      first + REBUILD_OWNER,
      `${OFF + REBUILD_OWNER} PRAGMA foreign_keys = ON; ${first}`,
    ]
  ) {
    deepEqual(after(PARENTS, listOf(sql)), [20]);
  }
});

Deno.test("no action runs where the SQL, the option or the connection has keys off, or in a function", () => {
  const sql = "DELETE FROM owner; INSERT INTO owner VALUES (1, 'a'), (2, 'b');";
  deepEqual(after(PARENTS, listOf(OFF + sql, JUNK)), [10, 20]);
  deepEqual(after(PARENTS + OFF, listOf(sql, JUNK)), [10, 20]);
  deepEqual(after(PARENTS, [(db) => db.exec(sql), { sql: JUNK }]), [10, 20]);
  for (const foreignKeys of ["check", "off"]) {
    deepEqual(after(PARENTS, listOf(sql, JUNK), PETS, { foreignKeys }), [10, 20]);
  }
});

Deno.test("a cascade reaches any depth, through a user's trigger too, and leaves nothing behind", () => {
  const start = `CREATE TABLE old (id INTEGER PRIMARY KEY, up REFERENCES old ON DELETE CASCADE);
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50) INSERT INTO old SELECT i, nullif(i - 1, 0) FROM n;
    CREATE VIEW door AS SELECT 1 AS id;
    CREATE TRIGGER knock INSTEAD OF INSERT ON door BEGIN DELETE FROM old WHERE id = NEW.id; END;
    CREATE TABLE "it's ""odd" (up DEFAULT "1" REFERENCES old ON DELETE SET DEFAULT); INSERT INTO "it's ""odd" VALUES (40)`;
  const db = memory(start);
  const { schema } = snapshot(db);
  migrate(db, listOf("INSERT INTO door VALUES (3)", JUNK));
  deepEqual([
    column(db, "SELECT id FROM old"),
    column(db, `SELECT up FROM "it's ""odd"`),
    snapshot(db).schema,
  ], [[1, 2], ["1"], schema]);
});

Deno.test("only the first entry shapes a new file", () => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  migrate(db, [table("a"), { sql: "PRAGMA page_size = 8192" }]);
  equal(pragma(db, "page_size"), 4096);
});

Deno.test("historyTable lets lists share a database, and leaves user_version alone", () => {
  const db = memory("ATTACH ':memory:' AS other");
  const [first, second] = [[table("a"), table("b")], listOf(table("c").sql)];
  migrate(db, first);
  const names = [`x"; DROP TABLE a; --'`, 'other."a.b"'];
  for (const from of [0, 1]) {
    equal(migrate(db, second, { historyTable: names[0] }).from, from);
    equal(migrate(db, [table("d")], { historyTable: names[1] }).from, from);
  }
  deepEqual([pragma(db, "user_version"), column(db, 'SELECT name FROM other."a.b"')], [2, ["d"]]);
  failure(
    () => migrate(db, first, { historyTable: "moved" }),
    "needs-baseline",
    /already records this list/,
  );
  failure(
    () => migrate(db, second, { historyTable: "A" }),
    "database",
    /holds something other than/,
  );
  for (const historyTable of ["", "a.b.c", ".a", "a\0", "é".repeat(32), 1]) {
    throws(() => migrate(db, second, { historyTable }), /Cannot use the option historyTable/);
  }
  throws(() => migrate(db, second, { commit: "all" }), /"once" or "each"/);
});
