import { deepEqual, equal } from "node:assert/strict";
import type { DatabaseSync } from "node:sqlite";
import { migrate } from "../../mod.ts";
import {
  column,
  failure,
  memory,
  PARENTS,
  pragma,
  REBUILD_OWNER,
  snapshot,
} from "../support/databases.ts";

const OFF = "PRAGMA foreign_keys = OFF;";
const DELETE_OWNER = "DELETE FROM owner WHERE id = 1;";
const pets = (db: DatabaseSync) => column(db, "SELECT id FROM pet ORDER BY id");
const withOrphan = () =>
  memory(`${PARENTS} ${OFF} INSERT INTO pet VALUES (30, 3); PRAGMA foreign_keys = ON`);

function refused(db: DatabaseSync, sql: string, message: RegExp, options = {}) {
  const before = snapshot(db);
  const error = failure(() => migrate(db, [{ sql }], options), "foreign-key", message);
  deepEqual(snapshot(db), before);
  return error;
}

Deno.test("a table rebuild keeps the children's rows, in SQL and in a function", () => {
  const entries = [
    { sql: REBUILD_OWNER },
    { sql: REBUILD_OWNER.replace("DROP TABLE", "drop/**/table if exists") },
    { sql: `${OFF} BEGIN; ${REBUILD_OWNER} COMMIT; PRAGMA foreign_keys = ON` },
    (db: DatabaseSync) => db.exec(REBUILD_OWNER),
  ];
  for (const entry of entries) {
    const db = memory(PARENTS);
    migrate(db, [entry]);
    deepEqual([pets(db), pragma(db, "foreign_keys")], [[10, 20], 1]);
  }
});

Deno.test("old orphans do not block, though their table is rebuilt, retyped or renamed", () => {
  const changes = [
    REBUILD_OWNER,
    `CREATE TABLE pet_new (extra REFERENCES owner, id, owner TEXT REFERENCES OWNER (id));
     INSERT INTO pet_new SELECT NULL, * FROM pet ORDER BY id DESC;
     DROP TABLE pet; ALTER TABLE pet_new RENAME TO pet`,
    `${OFF} ALTER TABLE pet RENAME TO animal; ALTER TABLE owner RENAME TO person`,
    `${OFF} INSERT INTO owner VALUES (3, 'found')`,
  ];
  for (const sql of changes) equal(migrate(withOrphan(), [{ sql }]).to, 1);
});

Deno.test("a foreign key that loses its unique parent is refused, but an old one is not", () => {
  const sql =
    "CREATE TABLE n (id); INSERT INTO n SELECT id FROM owner; DROP TABLE owner; ALTER TABLE n RENAME TO owner";
  refused(memory(PARENTS), sql, /foreign key of pet would refer to no unique key of owner/);

  const broken =
    `${PARENTS} ${OFF} CREATE TABLE tag (a REFERENCES pet (gone), b REFERENCES owner);`;
  equal(migrate(memory(broken), [{ sql: REBUILD_OWNER }]).to, 1);
  const toView = "CREATE VIEW v AS SELECT * FROM gone; CREATE TABLE t (v REFERENCES v)";
  equal(migrate(memory(toView), [() => {}]).to, 1);
  refused(memory(broken), `${OFF} INSERT INTO tag VALUES (NULL, 9)`, /1 row of tag/);
});

Deno.test("the choice is made again if another runner gets the lock first", () => {
  const real = memory(PARENTS);
  const list = [{ sql: REBUILD_OWNER }, { sql: DELETE_OWNER }];
  let overtaken = false;
  const db = {
    prepare: (sql: string) => real.prepare(sql),
    exec(sql: string) {
      if (sql === "BEGIN EXCLUSIVE" && !overtaken) {
        overtaken = true;
        migrate(real, list, { to: 1 });
      }
      real.exec(sql);
    },
  };
  deepEqual(migrate(db, list).applied, [{ index: 1, name: undefined }]);
  deepEqual(pets(real), [20]);
});

Deno.test('SQL that turns foreign keys off is refused where "keep" would leave them on', () => {
  const list = [{ sql: `SELECT 1;\n${OFF} ${REBUILD_OWNER}` }];
  const db = memory(PARENTS);
  const before = snapshot(db);
  failure(() => migrate(db, list, { foreignKeys: "keep" }), "invalid", /line 2: .*Use "auto"/);
  deepEqual(snapshot(db), before);

  db.exec(OFF);
  migrate(db, list, { foreignKeys: "keep" });
  deepEqual(pets(db), [10, 20]);
});
