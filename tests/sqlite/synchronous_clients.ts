// Every synchronous client does the same work, and gets its connection back as it was.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { runBound, selectRows } from "../../src/migrate/sqlite/clients/calls.ts";
import { column, folderOf, memory, pragma, snapshot } from "../migrate/support.ts";
import { property } from "../support/property.ts";
import { propertyOfRows } from "../support/rows.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";
import { assertRefused, speller } from "../migrate/spelling.ts";
import { flag, JUNK, listOf, oneOf, seed, upTo } from "./support.ts";
import { CLIENT_NAMES, standIn } from "./synchronous_stand_ins.ts";

const forEveryClient = (name, runs, arbitraries, predicate) =>
  propertyOfRows(name, runs, CLIENT_NAMES, () => arbitraries, predicate);

const FROM_ALL = "FROM ( SELECT value AS n FROM json_each ( 'ROWS' ) )";
/** Each calls `see` for every row. */
const QUERIES = [
  `SELECT json ( see ( n ) ) ${FROM_ALL}`,
  `WITH it AS ( SELECT n ${FROM_ALL} ) SELECT json ( see ( n ) ) FROM it`,
  `VALUES ( json ( see ( 0 ) ) ) UNION ALL SELECT json ( see ( n ) ) ${FROM_ALL} WHERE n`,
  `WITH it AS ( SELECT n ${FROM_ALL} ) INSERT INTO log SELECT json ( see ( n ) ) FROM it`,
];

forEveryClient("a query runs to its last row or its error, and no client holds its rows", 3, [
  fc.integer({ min: 20, max: 40 }),
  upTo(19),
  seed,
], (name, count, bad, seed) => {
  const rows = [...Array(count).keys()], spell = speller(seed);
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
  assert.deepEqual(column(db, "SELECT name FROM _evolvebox_history"), list.map(({ name }) => name));
  assert.ok(tally.mostRows < count && tally.unfreed === 0);
});

forEveryClient("an incremental vacuum frees every page, and other pragmas act once", 3, [
  fc.integer({ min: 3, max: 9 }),
  seed,
], (name, pages, seed) => {
  using db = memory(`PRAGMA auto_vacuum = INCREMENTAL; CREATE TABLE big (x);
    INSERT INTO big VALUES (zeroblob(${4096 * pages})); DELETE FROM big`);
  const sql = speller(seed)(`PRAGMA <incremental_vacuum> ; PRAGMA cache_size = ${pages} ;
    CREATE TABLE selected AS SELECT 1 AS pragma_incremental_vacuum ;`);
  migrate(standIn(name, db).client, [{ sql }]);
  assert.deepEqual([pragma(db, "freelist_count"), pragma(db, "cache_size")], [0, pages]);
});

const blob = fc.uint8Array({ minLength: 1, maxLength: 4 });
const value = fc.oneof(blob, fc.integer(), fc.string(), fc.constant(null));
const write = fc.tuple(oneOf("a", "a", "b"), fc.tuple(value, value));

forEveryClient(
  "bound values come back as they went in",
  6,
  [listOf(write, 1, 5)],
  (name, writes) => {
    using db = memory("CREATE TABLE a (x, y); CREATE TABLE b (x, y)");
    const { client, tally } = standIn(name, db);
    for (const [table, row] of writes) runBound(client, `INSERT INTO ${table} VALUES (?, ?)`, row);
    for (const table of ["a", "b"]) {
      assert.deepEqual(
        selectRows(client, `SELECT * FROM ${table} WHERE ? < ?`, [1, 2]),
        writes.filter(([to]) => to === table).map(([, row]) => row),
      );
    }
    assert.equal(tally.unfreed, 0);
  },
);

property("the statement of the last blob is used again, while its connection stays open", 40, [
  listOf(fc.tuple(write, oneOf("", "", "", "reopens", "fails")), 3, 8),
], (writes) => {
  const tables = "CREATE TABLE a (x, y); CREATE TABLE b (x, y)";
  using db = memory(tables);
  let prepared = 0, expected = 0, last;
  const client = { prepare: (sql) => (prepared++, db.prepare(sql)) };
  for (const [[table, row], event] of writes) {
    if (event === "reopens") db.close(), db.open(), db.exec(tables), last = undefined;
    db.exec(`PRAGMA query_only = ${event === "fails"}`);
    const run = () => runBound(client, `INSERT INTO ${table} VALUES (?, ?)`, row);
    if (event === "fails") assert.throws(run, /readonly/);
    else run();
    const hasBlob = row.some((it) => it instanceof Uint8Array);
    if (!hasBlob || last !== table) expected++;
    if (hasBlob) last = table;
    assert.equal(prepared, expected);
  }
});

forEveryClient("a connection that is in a transaction, or closed, is refused as it is", 2, [
  oneOf("BEGIN", "SAVEPOINT mine"),
  listOf(fc.constant({ sql: "SELECT 1" }), 0, 1),
], (name, begin, list) => {
  const db = memory(`${begin}; CREATE TABLE mine (x)`), before = snapshot(db);
  const run = () => migrate(standIn(name, db).client, list);
  assertRefused(run, { code: "database" }, "is in a transaction");
  assert.deepEqual(snapshot(db), before);
  db.close();
  assertRefused(run, { code: "database" }, name === "sql.js" ? "it is closed" : "not open");
});

const ODD_MEMBERS = ["all", "isOpen", "inTransaction", "isTransaction", "iterateStatements", "db"];
const LOOK_ALIKES = [["all", "isOpen", "inTransaction"], ["iterateStatements", "db"]];

property("a client is not taken for another with which it shares some members", 40, [
  fc.subarray(ODD_MEMBERS, { minLength: 2 }).filter((members) =>
    LOOK_ALIKES.every((all, at) =>
      !all.every((it) => members.includes(it)) || (at === 0 && members.includes("isTransaction"))
    )
  ),
], (members) => {
  using db = memory();
  const client = Object.fromEntries(members.map((name) => [name, null]));
  Object.assign(client, { exec: (sql) => db.exec(sql), prepare: (sql) => db.prepare(sql) });
  assert.equal(migrate(client, [{ sql: "CREATE TABLE a (x)" }]).to, pragma(db, "user_version"));
});

const later = () => Promise.reject(new Error("nobody waits for this"));
const UNKNOWN = [
  [later, "answers with promises", "migrateAsync", "MigrationDriver", "synchronous client"],
  [() => ({ all: later }), "answers with promises"],
  [() => ({ all() {} }), "neither an all() that gives rows nor a step()"],
  [() => ({ run() {} }), "neither an all()"],
  [() => {}, "neither an all()"],
];

propertyOfRows(
  "a client whose statements give no rows at once is sent no write",
  3,
  UNKNOWN,
  () => [
    oneOf({}, { isTransaction: false }, { inTransaction: false }),
    listOf(fc.constant({ sql: "SELECT 1" }), 0, 1),
  ],
  ([prepare, ...mentions], flags, list) => {
    const written = [], client = { ...flags, prepare, exec: (sql) => written.push(sql) };
    assertRefused(() => migrate(client, list), { code: "database" }, ...mentions);
    assert.deepEqual(written, []);
  },
);

property("what lacks exec() or prepare() is refused, and a wrapper that has both is not", 20, [
  oneOf("exec", "prepare"),
  fc.subarray(["then", "oo1", "Database", "$client", "executeMultiple", "dump", "dialect"]),
], (lacking, members) => {
  using db = memory();
  const { client } = standIn("node:sqlite", db);
  const error = thrownBy(() => migrate({ ...client, [lacking]: 1 }, [{ sql: "" }]));
  assert.ok(error instanceof TypeError);
  assertMentions(error.message, "Cannot use", "an open SQLite connection", "migrateAsync");
  for (const member of members) client[member] = {};
  assert.equal(migrate(client, [{ sql: "" }]).to, 1);
});

const settings = fc.record({
  journal: oneOf("memory", "delete", "truncate", "wal"),
  keys: upTo(1),
  busy: upTo(50),
  timeout: oneOf(0, 0.5, 70, 2 ** 31 - 1, 2 ** 31, Infinity),
});

forEveryClient("a run has a journal, the lock and its timeout, and puts all back", 6, [
  settings,
  flag,
], (name, { journal, keys, busy, timeout }, fails) => {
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
