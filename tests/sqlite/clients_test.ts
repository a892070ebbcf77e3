// Every synchronous client does the same work, and gets its connection back as it was.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { loadRecords, migrate, saveRecords, t, Vec } from "../../mod.ts";
import { column, memory, pragma, table } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { assertRefused } from "../support/wording.ts";
import { speller } from "../support/spelling.ts";
import { assertRolledBack, JUNK } from "./support.ts";
import { CLIENT_NAMES, standIn } from "./synchronous_stand_ins.ts";

const forEveryClient = (name, body) =>
  Deno.test(name, () => CLIENT_NAMES.forEach((client, seed) => body(client, speller(seed))));

const FROM_ALL = "FROM ( SELECT value AS n FROM json_each ( 'ROWS' ) )";
/** Each calls `see` for every row. */
const QUERIES = [
  `SELECT json ( see ( n ) ) ${FROM_ALL}`,
  `WITH it AS ( SELECT n ${FROM_ALL} ) SELECT json ( see ( n ) ) FROM it`,
  `VALUES ( json ( see ( 0 ) ) ) UNION ALL SELECT json ( see ( n ) ) ${FROM_ALL} WHERE n`,
  `WITH it AS ( SELECT n ${FROM_ALL} ) INSERT INTO log SELECT json ( see ( n ) ) FROM it`,
];

forEveryClient(
  "a query runs to its last row or its error, and no client holds its rows",
  (name, spell) => {
    const count = 20, bad = 7, rows = [...Array(count).keys()];
    using db = memory("CREATE TABLE log (x)");
    let seen, failsAt;
    // Deno's `all` never returns from a function that throws, so SQLite raises the error.
    db.function("see", (n) => n === failsAt ? "{" : seen.push(n));
    const { client, tally } = standIn(name, db), list = [];
    for (const query of QUERIES) {
      list.push({ name: `q${list.length}`, sql: spell(query.replace("ROWS", `[${rows}]`)) });
      [seen, failsAt] = [[], bad];
      assertRefused(() => migrate(client, list), { code: "failed" }, "malformed JSON");
      assert.deepEqual(seen, rows.slice(0, bad));
      [seen, failsAt] = [[], -1];
      migrate(client, list);
      assert.deepEqual(seen, rows);
    }
    const missing = () => migrate(client, [...list, { sql: spell("SELECT * FROM {nowhere}") }]);
    assertRefused(missing, { code: "failed", index: list.length }, "no such table");
    assert.deepEqual(
      column(db, "SELECT name FROM _evolvebox_history"),
      list.map(({ name }) => name),
    );
    assert.ok(tally.mostRows < count && tally.unfreed === 0);
  },
);

forEveryClient(
  "an incremental vacuum frees every page, and other pragmas act once",
  (name, spell) => {
    const pages = 5;
    using db = memory(`PRAGMA auto_vacuum = INCREMENTAL; CREATE TABLE big (x);
    INSERT INTO big VALUES (zeroblob(${4096 * pages})); DELETE FROM big`);
    const sql = spell(`PRAGMA <incremental_vacuum> ; PRAGMA cache_size = ${pages} ;
    CREATE TABLE selected AS SELECT 1 AS pragma_incremental_vacuum ;`);
    migrate(standIn(name, db).client, [{ sql }]);
    assert.deepEqual([pragma(db, "freelist_count"), pragma(db, "cache_size")], [0, pages]);
  },
);

forEveryClient("blobs are written and read back, though the connection is opened again", (name) => {
  using db = memory();
  const { client, tally } = standIn(name, db);
  for (const values of [[1, 2], [3]]) {
    using saved = Vec.new(t.u8);
    for (const value of values) saved.push(value);
    saveRecords(client, "numbers", saved);
    using loaded = loadRecords(client, "numbers", t.u8);
    assert.deepEqual([[...loaded], tally.unfreed], [values, 0]);
    db.close(), db.open();
  }
});

forEveryClient("a connection that is in a transaction, or closed, is refused as it is", (name) => {
  for (const [begin, list] of [["BEGIN", []], ["SAVEPOINT mine", [table("a")]]]) {
    const db = memory(`${begin}; CREATE TABLE mine (x)`);
    const run = () => migrate(standIn(name, db).client, list);
    assertRolledBack(db, run, { code: "database" }, "is in a transaction");
    db.close();
    assertRefused(run, { code: "database" }, name === "sql.js" ? "it is closed" : "not open");
  }
});

/** The journal, foreign keys and busy timeout of a connection, a run's timeout, and if it fails. */
const SETTINGS = [
  ["memory", 1, 7, 0.5, true],
  ["memory", 0, 0, Infinity, false],
  ["truncate", 1, 50, 2 ** 31, false],
  ["wal", 1, 3, 0, true],
  ["delete", 0, 9, 70, false],
];

forEveryClient("a run has a journal, the lock and its timeout, and puts all back", (name) => {
  const [journal, keys, busy, timeout, fails] = SETTINGS[CLIENT_NAMES.indexOf(name)];
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db")), other = new DatabaseSync(folder.file("a.db"));
  db.exec(`PRAGMA synchronous = OFF; PRAGMA journal_mode = ${journal};
    PRAGMA foreign_keys = ${keys}; PRAGMA busy_timeout = ${busy}; CREATE TABLE a (x)`);
  const read = () => ["journal_mode", "foreign_keys", "busy_timeout"].map((it) => pragma(db, it));
  let during;
  const look = () => {
    during = read();
    if (journal !== "wal") assert.throws(() => other.exec("SELECT * FROM a"), /locked/);
    if (fails) throw new Error("on purpose");
  };
  const list = [{ sql: JUNK }, { sql: "SELECT 1" }, look];
  const run = () => migrate(standIn(name, db).client, list, { timeout, commit: "each" });
  if (fails) assertRefused(run, { code: "failed" }, "on purpose");
  else run();
  const onDisk = journal === "memory" ? "delete" : journal;
  assert.deepEqual(during, [onDisk, 0, Math.min(Math.ceil(timeout), 2 ** 31 - 1)]);
  assert.deepEqual([...read(), db.isTransaction], [journal, keys, busy, false]);
});
