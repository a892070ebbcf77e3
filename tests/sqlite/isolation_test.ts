// An entry does in any run what it does in a run of its own. split_test.ts has the property.
import { deepEqual, equal, throws } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { migrate, type Migration } from "../../src/migrate/mod.ts";
import {
  column,
  failure,
  folderOf,
  memory,
  PARENTS,
  pragma,
  REBUILD_OWNER,
  snapshot,
  table,
  tables,
} from "../migrate/support.ts";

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

Deno.test("an entry that drops a table and minds the children itself keeps them", () => {
  const copy = "CREATE TABLE copy AS SELECT * FROM owner;";
  for (
    const sql of [
      `${copy} DELETE FROM owner; INSERT INTO owner SELECT * FROM copy; DROP TABLE copy`,
      `DELETE FROM owner; INSERT INTO owner (name, id) VALUES ('a', 1), ('b', 2); ${JUNK}`,
      `INSERT OR REPLACE INTO owner VALUES (1, 'z'); ${JUNK}`,
      `DELETE FROM owner WHERE id = 1; UPDATE pet SET owner = 2; ${JUNK}`,
      REBUILD_OWNER.replace("DROP", "DELETE FROM owner; DROP"),
    ]
  ) deepEqual(after(PARENTS, listOf(sql)), [10, 20], sql);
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

Deno.test("a statement that SQLite would refuse alone is refused in a shared run", () => {
  const start = PARENTS.replace(" ON DELETE CASCADE", "");
  for (
    const sql of [`DELETE FROM owner; ${NEW_OWNER}`, `INSERT INTO pet VALUES (30, 3); ${NEW_OWNER}`]
  ) {
    failure(
      () => migrate(memory(start), listOf(`\n${sql}`, JUNK)),
      "failed",
      /migration 1, line 2: FOREIGN KEY/,
    );
  }
  const early = `INSERT INTO pet VALUES (30, 3); ${NEW_OWNER}`;
  deepEqual(after(start, listOf(`PRAGMA defer_foreign_keys = ON; ${early}`, JUNK)), [10, 20, 30]);
  deepEqual(
    after(
      start.replace("REFERENCES owner", "$& DEFERRABLE INITIALLY DEFERRED"),
      listOf(early, JUNK),
    ),
    [10, 20, 30],
  );
});

Deno.test("a later entry may remove an entry's orphans, but may not adopt them", () => {
  const sql = "DELETE FROM owner WHERE id = 2";
  const deferred = PARENTS.replace("ON DELETE CASCADE", "DEFERRABLE INITIALLY DEFERRED");
  const cases = [[PARENTS, { sql: OFF + sql }], [PARENTS, (db: DatabaseSync) => db.exec(sql)], [
    deferred,
    { sql },
  ]] as const;
  for (const [start, entry] of cases) {
    const db = memory(start);
    failure(
      () => migrate(db, [entry, { sql: NEW_OWNER }]),
      "foreign-key",
      /migration 1 leaves rows of pet.*gives their key/,
    );
    migrate(db, [entry, { sql: `DELETE FROM pet WHERE owner = 2; ${NEW_OWNER}` }]);
    deepEqual(column(db, PETS), [10]);
  }
});

Deno.test("what passes alone passes in a shared run", () => {
  deepEqual(after(PARENTS + OFF, listOf(JUNK, "DELETE FROM owner", JUNK)), [10, 20]);
  deepEqual(after(PARENTS, listOf("CREATE TABLE tag (name REFERENCES owner (name))", JUNK)), [
    10,
    20,
  ]);
});

const COUNTED = "(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT)";
const SOLD =
  `CREATE TABLE sale ${COUNTED}; INSERT INTO sale (id) VALUES (1), (9007199254740993); DELETE FROM sale WHERE id > 1;`;
const SELL = "INSERT INTO sale (name) VALUES ('next');";
const LAST_SALE = "SELECT CAST(max(id) AS TEXT) FROM sale";

Deno.test("a rebuild keeps the counter of an AUTOINCREMENT table", () => {
  const rebuilds = [
    `CREATE TABLE n ${COUNTED}; INSERT INTO n SELECT * FROM sale; DROP TABLE sale; ALTER TABLE n RENAME TO "Sale";`,
    `ALTER TABLE sale RENAME TO o; CREATE TABLE sale ${COUNTED}; INSERT INTO sale SELECT * FROM o; DROP TABLE o;`,
    `CREATE TEMP TABLE o AS SELECT * FROM sale; DROP TABLE sale; CREATE TABLE sale ${COUNTED}; INSERT INTO sale SELECT * FROM o;`,
  ];
  for (const start of [SOLD, `CREATE TABLE first ${COUNTED}; ${SOLD} DELETE FROM sale`]) {
    for (const sql of rebuilds) {
      for (
        const list of [listOf(sql + SELL), listOf(sql, SELL), [(db: DatabaseSync) => db.exec(sql), {
          sql: SELL,
        }]]
      ) {
        deepEqual(after(start, list, LAST_SALE), ["9007199254740994"], sql);
      }
    }
  }
});

Deno.test("a counter that is reset on purpose stays reset", () => {
  const reset = "DELETE FROM sqlite_sequence;";
  const rebuild = `CREATE TABLE n ${COUNTED}; DROP TABLE sale; ALTER TABLE n RENAME TO sale;`;
  for (const sql of [`DROP TABLE sale; CREATE TABLE sale ${COUNTED};`, rebuild + reset]) {
    deepEqual(after(SOLD, listOf(sql, SELL), LAST_SALE), ["1"]);
  }
  deepEqual(after(SOLD, [(db) => db.exec(reset), { sql: SELL }], LAST_SALE), ["2"]);
});

Deno.test("temporary objects and pragmas do not reach a later entry, unless it needs the table", () => {
  const scratch = "CREATE TEMP TABLE t AS SELECT 30 AS id;";
  const list = [
    { sql: `${scratch} CREATE TEMP TABLE PET (id, owner)` },
    (db: DatabaseSync) => db.exec("PRAGMA reverse_unordered_selects = ON"),
    ...listOf(scratch, "SELECT 1", "INSERT INTO pet (id) SELECT id FROM t"),
  ];
  deepEqual(after(PARENTS, list, "SELECT id FROM main.pet"), [10, 20, 30]);
});

Deno.test("only the first entry shapes a new file", () => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  migrate(db, [table("a"), { sql: "PRAGMA page_size = 8192" }]);
  equal(pragma(db, "page_size"), 4096);
});

Deno.test('commit "each" keeps the entries before a failure, and a dry run keeps none', () => {
  const db = memory();
  const attach = { sql: "ATTACH ':memory:' AS other; CREATE TABLE other.t (x); DETACH other" };
  const list = [table("a"), table("b"), { sql: `${table("c").sql}; nonsense` }];
  failure(() => migrate(db, list, { commit: "each", dryRun: true }), "failed", /syntax error$/);
  deepEqual([migrate(db, list, { commit: "each", dryRun: true, to: 2 }).to, tables(db)], [2, []]);
  failure(
    () => migrate(db, list, { commit: "each" }),
    "failed",
    /migration 3.*up to version 2 are committed/,
  );
  deepEqual([pragma(db, "user_version"), tables(db)], [2, ["_evolvebox_history", "a", "b"]]);
  failure(() => migrate(memory(), [attach, attach]), "failed", /commit: "each"/);
  equal(migrate(memory(), [attach, attach], { commit: "each" }).to, 2);
});

Deno.test('with "each", another runner may take over between two entries', () => {
  const real = memory();
  const list = ["a", "b", "c"].map(table);
  let locks = 0;
  const db = {
    prepare: (sql: string) => real.prepare(sql),
    exec(sql: string) {
      if (sql === "BEGIN EXCLUSIVE" && ++locks === 2) migrate(real, list, { to: 2 });
      real.exec(sql);
    },
  };
  const { from, to, applied } = migrate(db, list, { commit: "each" });
  deepEqual([from, to, applied.map(({ name }) => name)], [0, 3, ["a", "c"]]);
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
