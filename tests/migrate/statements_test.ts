import { deepEqual, equal } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { migrate } from "../../mod.ts";
import { column, failure, memory, pragma, tables } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";

Deno.test("keywords in strings, names, comments and trigger bodies are only text", () => {
  const db = memory();
  migrate(db, [{
    sql: `CREATE TABLE "; ROLLBACK;" ([; COMMIT] TEXT); /* ROLLBACK; */ -- PRAGMA user_version = 9;
      CREATE TABLE log (x);
      CREATE TRIGGER t AFTER INSERT ON \`; ROLLBACK;\` BEGIN
        INSERT INTO log SELECT CASE WHEN 1 THEN 'END;' END;
        SELECT RAISE(ROLLBACK, 'no') WHERE 0;
      END;
      INSERT INTO "; ROLLBACK;" VALUES ('it''s; VACUUM;')`,
  }]);
  deepEqual(column(db, "SELECT x FROM log"), ["END;"]);
});

Deno.test("a no-break space is fine in a string, a quoted name or a comment", () => {
  equal(migrate(memory(), [{ sql: `SELECT '\u00a0' AS "a\u00a0b" -- c\u00a0d` }]).to, 1);
});

Deno.test("an entry without a statement counts as applied", () => {
  equal(migrate(memory(), ["", " \n", "-- nothing", "/* */ ;;"].map((sql) => ({ sql }))).to, 4);
});

Deno.test("a missing semicolon never hides the statement after it", () => {
  for (
    const first of [
      "BEGIN",
      "COMMIT",
      "VACUUM",
      "PRAGMA journal_mode = WAL",
      "PRAGMA foreign_keys = 0",
    ]
  ) {
    const db = memory();
    const sql = `${first}\nCREATE TABLE a (x); COMMIT;`;
    failure(() => migrate(db, [{ sql }]), "failed", /line 1/);
    equal(pragma(db, "user_version"), 0);
  }
});

Deno.test("settings that a transaction refuses take effect on a new file", () => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  const sql = `PRAGMA encoding = 'UTF-16le'; PRAGMA page_size = 8192; PRAGMA auto_vacuum = FULL;
    PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store(MEMORY);
    CREATE TABLE a (x); PRAGMA wal_checkpoint(TRUNCATE);`;
  migrate(db, [{ sql }, () => {}]);
  const names = [
    "encoding",
    "page_size",
    "auto_vacuum",
    "journal_mode",
    "synchronous",
    "temp_store",
  ];
  deepEqual(names.map((name) => pragma(db, name)), ["UTF-16le", 8192, 1, "wal", 1, 2]);
});

Deno.test("on a file with rows they run after the commit, in order, and not after a failure", () => {
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  const first = { sql: "CREATE TABLE a (x); INSERT INTO a VALUES (zeroblob(100000))" };
  migrate(db, [first]);
  const sql = "PRAGMA page_size = 1024; VACUUM; PRAGMA main.journal_mode = 'wal'; DELETE FROM a";
  const read = () =>
    ["page_size", "journal_mode", "freelist_count"].map((name) => pragma(db, name));

  failure(() => migrate(db, [first, { sql }, { sql: "nonsense" }]), "failed", /migration 3/);
  deepEqual(read(), [4096, "delete", 0]);
  migrate(db, [first, { sql, transaction: false }]);
  deepEqual(read(), [1024, "wal", 0]);
});

Deno.test("a failure after the commit says that the migrations are committed", () => {
  const db = memory();
  const list = [{ sql: "CREATE TABLE a (x);\nVACUUM nowhere" }];
  const message = /line 2: unknown database nowhere.*committed, and the database is at version 1/;
  failure(() => migrate(db, list), "committed", message);
  deepEqual([pragma(db, "user_version"), tables(db)], [1, ["a"]]);
});

Deno.test("a migration can attach a database, copy from it and detach it", () => {
  const db = memory();
  const sql = `ATTACH ':memory:' AS old; CREATE TABLE old.t AS SELECT 7 AS x;
    CREATE TABLE a AS SELECT x FROM old.t; DETACH DATABASE old`;
  migrate(db, [{ sql }]);
  deepEqual(column(db, "SELECT x FROM a"), [7]);
  deepEqual(column(db, "SELECT name FROM pragma_database_list WHERE name = 'old'"), []);
});

Deno.test("a parameter is refused with its line, before anything runs", () => {
  for (const name of ["?", "?1", ":name", "@x", "$x", "$1", "#x", ":é", "$a(b)", "$::a"]) {
    let started = false;
    const list = [() => started = true, { sql: `SELECT '?';\nUPDATE a\nSET x=${name};` }];
    const error = failure(() => migrate(memory(), list), "invalid", /nothing binds the parameter/);
    deepEqual([error.index, error.line, started], [1, 3, false], name);
  }
});

Deno.test("what only looks like a parameter runs", () => {
  const sql = `CREATE TABLE a$b ("?" TEXT, [:x] TEXT, \`@y\` TEXT); -- why?
    INSERT INTO a$b /* :z */ VALUES ('?', '{"a": 1}' ->> '$.a', '@x');
    CREATE VIRTUAL TABLE words USING fts4(body, tokenize=simple @x)`;
  equal(migrate(memory(), [{ sql }]).to, 1);
  failure(() => migrate(memory(), [{ sql: "SELECT 1::text" }]), "failed", /unrecognized token/);
});

Deno.test("a statement that gives rows runs to its last one", () => {
  const db = memory(`PRAGMA auto_vacuum = INCREMENTAL; CREATE TABLE a (x); CREATE TABLE b (x);
    INSERT INTO a VALUES ('1'), ('2'), ('{'); INSERT INTO b VALUES (zeroblob(100000))`);
  const seen: unknown[] = [];
  db.function("see", (value) => seen.push(value));
  const sql = `select see(x), 9007199254740995 FROM a; VALUES (see('a')), (see('b'));
    WITH n (x) AS (VALUES ('c'), ('d')) SELECT see(x) FROM n;
    WITH n (x) AS (VALUES ('e'), ('f')) INSERT INTO b SELECT see(x) FROM n RETURNING x;
    SELECT see(x), see(x) FROM (SELECT 'g' AS x UNION ALL SELECT 'h') -- a comment
    ; DELETE FROM b; PRAGMA main.incremental_vacuum`;
  migrate(db, [{ sql }]);
  deepEqual([seen.join(""), pragma(db, "freelist_count")], ["12{abcdefgghh", 0]);

  const list = [{ sql }, { sql: "DELETE FROM a WHERE x = '1';\nSELECT json(x) FROM a" }];
  failure(() => migrate(db, list), "failed", /line 2: malformed JSON/);
  deepEqual(column(db, "SELECT x FROM a"), ["1", "2", "{"]);
});

Deno.test("a pragma that lifts a safeguard lasts for its entry, however that ends", () => {
  const names = ["ignore_check_constraints", "legacy_alter_table"];
  const lift = `PRAGMA ignore_check_constraints = ON; PRAGMA main."legacy_alter_table"(1);`;
  const bad = "INSERT INTO a VALUES (0)";
  const db = memory("CREATE TABLE a (x CHECK (x > 0))");
  const read = () => names.map((name) => pragma(db, name));

  failure(() => migrate(db, [{ sql: `${lift} nonsense` }]), "failed", /syntax error/);
  deepEqual(read(), [0, 0]);
  failure(() => migrate(db, [{ sql: lift }, { sql: bad }]), "failed", /migration 2.*CHECK/);
  db.exec("PRAGMA legacy_alter_table = ON");
  migrate(db, [{ sql: `${lift} ${bad}; PRAGMA legacy_alter_table = OFF` }]);
  deepEqual([read(), column(db, "SELECT x FROM a")], [[0, 1], [0]]);
});
