// What the runner makes of a statement does not depend on how it is spelled.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { basicMigration, migrate } from "../../mod.ts";
import { column, folderOf, memory, PARENTS, pragma, snapshot } from "./support.ts";
import { property } from "../support/property.ts";
import { assertRefused, seed, speller } from "./spelling.ts";

const LOG = "CREATE TABLE log (x);";
const logs = (id) => `INSERT INTO <log> VALUES ( ${id} ) ;`;
const linesIn = (text) => text.split("\n").length;

/** Each statement that is refused, and what the refusal says. */
const REFUSED = [
  ["ROLLBACK TRANSACTION? ;", "end the transaction", "ROLLBACK TO"],
  ["ROLLBACK TRANSACTION {mine} ;", "end the transaction"],
  ["PRAGMA <user_version> = 7|'7'|-~1 ;", "user_version counts"],
  ["PRAGMA <user_version> ( 7 ) ;", "may not set it"],
  ["VACUUM {main}? INTO 'copy.db' ;", "VACUUM INTO", "before migrating"],
  ["BEGIN DEFERRED|IMMEDIATE|EXCLUSIVE? TRANSACTION? ;", "BEGIN has no COMMIT"],
  ["'never", "string or quoted name is never closed"],
  ["\0", "NUL"],
  ["\ud800", "lone surrogate"],
  ["SELECT\u00a01 ;", "U+00A0 looks like a space", "quote the name"],
  ["SELECT\u3000a ;", "U+3000"],
];

property("a statement that cannot run safely is refused with its line, before any runs", 300, [
  fc.constantFrom(...REFUSED),
  fc.nat(2),
  seed,
], ([statement, ...mentions], index, seed) => {
  const spell = speller(seed);
  const above = spell(logs(1));
  const bad = /[^ -~]/.test(statement) || statement[0] === "'" ? statement : spell(statement);
  const list = [...Array(index).fill({ sql: above }), { name: "bad", sql: above + bad }];
  using db = memory(LOG);
  const [before, line] = [snapshot(db), linesIn(above)];
  const place = `Cannot apply migration ${index + 1} (bad), line ${line}: `;
  assertRefused(() => migrate(db, list), { code: "invalid", index, line }, place, ...mentions);
  assert.deepEqual(snapshot(db), before);
});

property("a parameter is refused, and its look-alike in a string or a comment is not", 100, [
  fc.constantFrom("?", "?1", "?23", ":name", "@é", "$a1", "#x"),
  seed,
], (parameter, seed) => {
  const above = speller(seed)("INSERT INTO <log> VALUES (");
  using db = memory(LOG);
  const run = () => migrate(db, [{ sql: `${above}${parameter})` }]);
  assertRefused(run, { code: "invalid", line: linesIn(above) }, ` ${parameter}, `, "NULL", "bind");
  migrate(db, [{ sql: `${above}'${parameter}' /* ${parameter} */)` }]);
  assert.deepEqual(column(db, "SELECT x FROM log"), [parameter]);
});

const BEGIN = "BEGIN DEFERRED|IMMEDIATE|EXCLUSIVE? TRANSACTION|TRANSACTION~{mine}? ;";
const COMMIT = "COMMIT|END TRANSACTION|TRANSACTION~{mine}? ;";
/** Each gives SQL that leaves just `id` in the log. */
const HARMLESS = [
  logs,
  (id) => `${BEGIN} ${logs(id)} ${COMMIT}`,
  (id) => `${COMMIT} ${logs(id)} ${BEGIN}`,
  (id) =>
    `SAVEPOINT {s} ; ${logs(-1)} ROLLBACK TRANSACTION? TO SAVEPOINT? {s} ; RELEASE {s} ; ${
      logs(id)
    }`,
  (id) => `PRAGMA <user_version> ; PRAGMA {temp} . user_version = 0 ; ; ${logs(id)}`,
  (id) => `WITH {one} AS ( SELECT ${id} ) INSERT INTO <log> SELECT * FROM {one} ;`,
  (id) => `VALUES ( 1 ) ; SELECT 1 FROM <log> ; ${logs(id)}`,
];

property("a file's own transactions are absorbed, so a later failure undoes all of it", 200, [
  fc.array(fc.constantFrom(...HARMLESS), { minLength: 1, maxLength: 4 }),
  seed,
], (kinds, seed) => {
  const spell = speller(seed);
  const list = kinds.map((kind, id) => basicMigration(spell(kind(id))));
  const above = spell(logs(9));
  using db = memory(LOG);
  const before = snapshot(db);
  const run = () => migrate(db, [...list, { sql: above + spell("DELETE FROM {nowhere}") }]);
  const [index, line] = [list.length, linesIn(above)];
  assertRefused(run, { code: "failed", index, line }, `${index + 1}, line ${line}: no such table`);
  assert.deepEqual(snapshot(db), before);
  migrate(db, list);
  assert.deepEqual(column(db, "SELECT x FROM log"), [...kinds.keys()]);
});

const setting = (spell, name, value) =>
  spell(`PRAGMA ${name} ${spell.random.pick([`= ${value}`, `( ${value} )`])} ;`);

/** Pragmas that SQLite refuses or ignores in a transaction: name, spellings, value read back. */
const DEFERRED = [
  ["journal_mode", "WAL|'wal'", "wal"],
  ["journal_mode", "TRUNCATE", "truncate"],
  ["synchronous", "NORMAL|1|+~1", 1],
  ["temp_store", "MEMORY|2", 2],
  ["page_size", "8192", 8192],
  ["auto_vacuum", "FULL|1", 1],
  ["encoding", "'UTF-16le'", "UTF-16le"],
];

property("what cannot run in a transaction runs outside it, and not in a dry run", 50, [
  fc.constantFrom(...DEFERRED),
  fc.constantFrom("", "VACUUM {main}? ;", "PRAGMA wal_checkpoint (~TRUNCATE~)? ;"),
  seed,
], ([name, spellings, value], more, seed) => {
  const spell = speller(seed);
  using folder = folderOf();
  using db = new DatabaseSync(folder.file("a.db"));
  db.exec("PRAGMA synchronous = OFF");
  const before = pragma(db, name);
  const attached = "ATTACH ':memory:' AS {other} ; DETACH DATABASE? {other} ;";
  const sql = setting(spell, `<${name}>`, spellings) + LOG + spell(more);
  {
    using dry = new DatabaseSync(folder.file("a.db"));
    dry.exec("PRAGMA synchronous = OFF");
    migrate(dry, [{ sql }], { dryRun: true });
    assert.equal(pragma(dry, name), before);
  }
  migrate(db, [{ sql: sql + spell(attached) }]);
  assert.equal(pragma(db, name), value);
  assert.ok(!column(db, "SELECT lower(name) FROM pragma_database_list").includes("other"));

  const run = () => migrate(db, [{ sql }, { sql: "DETACH nothing_" }]);
  assertRefused(run, { code: "committed", index: 1 }, "are committed", "version 2", "no later run");
});

const REBUILD = `CREATE TABLE IF~NOT~EXISTS? <fresh> ( id INTEGER PRIMARY KEY , name TEXT ) ;
  INSERT|REPLACE|INSERT~OR~IGNORE INTO <fresh> SELECT * FROM <owner> ;
  DROP TABLE IF~EXISTS? <owner> ; ALTER TABLE <fresh> RENAME TO {owner} ;`;
const DELETE = "WITH~{it}~AS~(~SELECT~1~)? DELETE FROM <owner> WHERE id = 1 ;";

property("a rebuild keeps the children, and a delete beside it still cascades", 120, [
  fc.array(fc.constantFrom(REBUILD, DELETE), { minLength: 1, maxLength: 3 }),
  seed,
], (entries, seed) => {
  const spell = speller(seed);
  using db = memory(PARENTS);
  const off = setting(spell, "{foreign_keys}", "OFF|0|no|false|'off'");
  const keep = () => migrate(db, [{ sql: off }], { foreignKeys: "keep" });
  assertRefused(keep, { code: "invalid", line: 1 }, '"keep" leaves them on', 'Use "auto"');
  migrate(db, entries.map((sql) => ({ sql: spell(sql) })));
  assert.deepEqual(column(db, "SELECT id FROM pet"), entries.includes(DELETE) ? [20] : [10, 20]);
  assert.equal(pragma(db, "foreign_keys"), 1);
});

const VERBS = `ALTER ANALYZE ATTACH BEGIN CALL COMMENT CREATE DELETE DO DROP GRANT INSERT LOCK MERGE
  PRAGMA REFRESH REINDEX REPLACE REVOKE SAVEPOINT SELECT SET TRUNCATE UPDATE VACUUM WITH`
  .split(/\s+/);
const returning = (
  make,
  kind,
) => [(db, sql) => make(db, sql), "invalid", `returns ${kind}`, "never"];
const throwing = (value, ...mentions) => [
  () => {
    throw value;
  },
  "failed",
  ...mentions,
];

/** What a function may do wrong, its error's code, and what that says. */
const MISDEEDS = [
  returning((_, sql) => sql, "SQL text"),
  returning((_, sql) => [sql, sql], "SQL text"),
  returning((_, sql) => ({ sql }), "a migration"),
  returning(() => ({ run() {} }), "a migration"),
  returning(() => () => {}, "a function"),
  returning((db) => db.prepare("SELECT 1"), "a prepared statement"),
  [() => Promise.reject(new Error()), "invalid", "returns a promise", "migrateAsync"],
  [(db) => db.exec("ROLLBACK"), "invalid", "rolled back", "may have been kept"],
  [(db) => db.exec("PRAGMA user_version = 9"), "invalid", "set user_version"],
  throwing(new Error("why"), ": why"),
  throwing("text", ": text"),
  throwing({}, "threw an object"),
];
const RESULTS = [
  (sql) => `x${sql.trimStart()}`,
  (sql) => sql.replace(/[a-z]+/i, "$&D"),
  (sql) => [sql, 1],
  (sql) => Object.assign(Object.create(null), { sql }),
  () => ({ exec() {}, run() {} }),
  () => [],
  () => null,
  () => ({ changes: 1 }),
];

property("a function's misdeed rolls the run back, and any other result is ignored", 250, [
  fc.constantFrom(...MISDEEDS),
  fc.constantFrom(...RESULTS),
  fc.noBias(fc.constantFrom(...VERBS)),
  seed,
], ([misdeed, code, ...mentions], result, verb, seed) => {
  const sql = speller(seed)(`${verb} x`);
  using db = memory(LOG);
  const [before, first] = [snapshot(db), { sql: "INSERT INTO log VALUES (1)" }];
  const run = (entry) => () => migrate(db, [first, entry]);
  assertRefused(run((db) => misdeed(db, sql)), { code, index: 1 }, "migration 2", ...mentions);
  assertRefused(run(async () => await misdeed(db, "")), { code: "invalid" }, "a promise");
  assertRefused(run(function* () {}), { code: "invalid" }, "a generator");
  assert.deepEqual(snapshot(db), before);
  assert.equal(run(() => result(sql))().to, 2);
});

property("a function that commits is recorded as far as it is known to have come", 20, [
  fc.nat(3),
  fc.boolean(),
], (index, throws) => {
  using db = memory(LOG);
  const commits = (db) => db.exec(`COMMIT;${throws ? "SELECT nothing_" : "BEGIN"}`);
  const list = [...Array(index).fill({ sql: "INSERT INTO log VALUES (1)" }), commits];
  const version = throws ? index : index + 1;
  const mentions = ["committed the run's transaction", `version ${version}, `];
  assertRefused(() => migrate(db, list), { code: "committed", index }, ...mentions);
  assert.deepEqual([pragma(db, "user_version"), db.isTransaction], [version, false]);
});
