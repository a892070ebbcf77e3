// What the runner makes of a statement does not depend on how it is spelled.
import assert from "node:assert/strict";
import fc from "fast-check";
import { basicMigration, migrate } from "../../mod.ts";
import { column, memory, PARENTS, pragma, snapshot } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { seed, speller } from "../support/spelling.ts";
import { assertRefused } from "../support/wording.ts";
import { LOG } from "./logging.ts";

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
  ["/* never closed", "comment is never closed"],
  ["-- old Mac\rDELETE FROM log", "carriage return alone"],
  ["\0", "NUL"],
  ["\ud800", "lone surrogate"],
  ["SELECT\u00a01 ;", "U+00A0 looks like a space", "quote the name"],
  ["SELECT\u3000a ;", "U+3000"],
];

property("a statement that cannot run safely is refused with its line, before any runs", 100, [
  fc.constantFrom(...REFUSED),
  fc.nat(2),
  seed,
], ([statement, ...mentions], index, seed) => {
  const spell = speller(seed);
  const above = spell(logs(1));
  const bad = /[^ -~]/.test(statement) || /^['/]/.test(statement) ? statement : spell(statement);
  const list = [...Array(index).fill({ sql: above }), { name: "bad", sql: above + bad }];
  using db = memory(LOG);
  const [before, line] = [snapshot(db), linesIn(above)];
  const place = `Cannot apply migration ${index + 1} (bad), line ${line}: `;
  assertRefused(() => migrate(db, list), { code: "invalid", index, line }, place, ...mentions);
  assert.deepEqual(snapshot(db), before);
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

property("a file's own transactions are absorbed, so a later failure undoes all of it", 60, [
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

const REBUILD = `CREATE TABLE IF~NOT~EXISTS? <fresh> ( id INTEGER PRIMARY KEY , name TEXT ) ;
  INSERT|REPLACE|INSERT~OR~IGNORE INTO <fresh> SELECT * FROM <owner> ;
  DROP TABLE IF~EXISTS? <owner> ; ALTER TABLE <fresh> RENAME TO {owner} ;`;
const DELETE = "WITH~{it}~AS~(~SELECT~1~)? DELETE FROM <owner> WHERE id = 1 ;";

property("a rebuild keeps the children, and a delete beside it still cascades", 20, [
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
