import { deepEqual, equal } from "node:assert/strict";
import type { DatabaseSync } from "node:sqlite";
import { checkCompatibility, migrate } from "../../src/migrate/mod.ts";
import {
  column,
  failure,
  memory,
  PARENTS,
  pragma,
  REBUILD_OWNER,
  snapshot,
} from "../migrate/support.ts";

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

Deno.test("a cascade works when nothing pending drops a table", () => {
  const db = memory(PARENTS);
  const list = [{ sql: REBUILD_OWNER }, {
    sql: `PRAGMA foreign_keys = ON; ${DELETE_OWNER} -- DROP TABLE a`,
  }];
  migrate(db, list, { to: 1 });
  migrate(db, list);
  deepEqual(pets(db), [20]);
});

Deno.test("a connection that has foreign keys off keeps them off", () => {
  const db = memory(PARENTS + OFF);
  migrate(db, [{ sql: REBUILD_OWNER }]);
  deepEqual([pets(db), pragma(db, "foreign_keys")], [[10, 20], 0]);
});

Deno.test("new orphans roll back, with the table and a way forward", () => {
  const message = /1 row of pet would have no parent in owner\. Foreign keys were off.*Delete or/;
  equal(refused(memory(PARENTS), OFF + REBUILD_OWNER + DELETE_OWNER, message).index, 0);
  for (const off of [OFF, "PRAGMA foreign_keys(0);", "PRAGMA main.foreign_keys = 'no';"]) {
    refused(memory(PARENTS), off + DELETE_OWNER, message);
  }
  refused(
    memory(PARENTS),
    REBUILD_OWNER.replace("FROM owner", "FROM owner WHERE 0"),
    /2 rows of pet/,
  );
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

Deno.test("an old orphan that goes away does not pay for a new one", () => {
  refused(withOrphan(), `${OFF} DELETE FROM pet WHERE id = 30; ${DELETE_OWNER}`, /1 row of pet/);
  refused(withOrphan(), `${OFF} INSERT INTO pet VALUES (31, 3)`, /1 row of pet/);
});

Deno.test("keys of several columns, odd names and tables without row ids are checked", () => {
  const db = memory(`
    CREATE TABLE "p'""" (a TEXT COLLATE NOCASE, b INTEGER, PRIMARY KEY (b, a));
    CREATE TABLE "c'""" (id PRIMARY KEY, "x y", z, FOREIGN KEY (z, "x y") REFERENCES "p'""") WITHOUT ROWID;
    INSERT INTO "p'""" VALUES ('k', 1); INSERT INTO "c'""" VALUES (1, 'K', '1'), (2, NULL, 9)`);
  refused(
    db,
    `${OFF} INSERT INTO "c'""" VALUES (3, 'k', 2)`,
    /: 1 row of c'" would have no parent in p'"/,
  );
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

Deno.test("a deferred key that fails names its table, in a dry run too", () => {
  const sql = `CREATE TABLE toy (pet REFERENCES pet DEFERRABLE INITIALLY DEFERRED);
    INSERT INTO toy VALUES (99)`;
  for (const dryRun of [false, true]) {
    refused(memory(PARENTS), sql, /1 row of toy would have no parent in pet/, { dryRun });
  }
});

Deno.test("the option overrides the choice", () => {
  const kept = memory(PARENTS);
  migrate(kept, [(db) => db.exec(DELETE_OWNER)], { foreignKeys: "keep" });
  deepEqual(pets(kept), [20]);

  refused(memory(PARENTS), DELETE_OWNER, /1 row of pet/, { foreignKeys: "check" });

  const unchecked = memory(PARENTS);
  migrate(unchecked, [{ sql: DELETE_OWNER }], { foreignKeys: "off" });
  deepEqual([pets(unchecked), pragma(unchecked, "foreign_keys")], [[10, 20], 1]);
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

const RENAME_FIRST = `ALTER TABLE owner RENAME TO old;
  CREATE TABLE owner (id INTEGER PRIMARY KEY, name TEXT);
  INSERT INTO owner SELECT * FROM old; DROP TABLE IF EXISTS old;`;
const NO_PETS = `${PARENTS} DELETE FROM pet;`;
const DANGLES = /key of pet refers to old, which migration \d drops.*create.*copy.*drop.*rename/;

Deno.test("a rebuild that renames first rolls back, with or without child rows", () => {
  for (const setUp of [PARENTS, NO_PETS]) {
    for (const options of [{}, { foreignKeys: "keep" }, { dryRun: true }]) {
      refused(memory(setUp), `-- evolvebox: breaking\n${RENAME_FIRST}`, DANGLES, options);
    }
    refused(memory(), setUp + RENAME_FIRST, DANGLES);
    for (const entry of [{ sql: RENAME_FIRST }, (db: DatabaseSync) => db.exec(RENAME_FIRST)]) {
      const list = [{ sql: setUp }, entry, { sql: "SELECT 1" }];
      equal(failure(() => migrate(memory(), list), "foreign-key", DANGLES).index, 1);
      const message = "a foreign key of pet refers to old, which is dropped";
      deepEqual(checkCompatibility(memory(), list), [
        { kind: "break", index: 1, name: undefined, message },
      ]);
    }
  }
});

Deno.test("a parent goes with its key, or with the check turned off", () => {
  refused(memory(NO_PETS), "DROP TABLE owner", /key of pet refers to owner.*drop its child.*"off"/);
  const drop = { sql: "DROP TABLE owner" };
  equal(migrate(memory(NO_PETS), [drop], { foreignKeys: "off" }).to, 1);
  for (const sql of ["DROP TABLE pet", "CREATE TABLE OWNER (id INTEGER PRIMARY KEY)"]) {
    equal(migrate(memory(NO_PETS), [drop, { sql }]).to, 2);
  }
  const db = memory(PARENTS);
  migrate(db, [{ sql: `PRAGMA legacy_alter_table = ON; ${RENAME_FIRST}` }]);
  deepEqual(pets(db), [10, 20]);
});

Deno.test("a key may await its parent, and one that dangled before does not block", () => {
  const early = "DROP TABLE IF EXISTS vet; CREATE TABLE visit (vet REFERENCES vet);";
  for (const entry of [{ sql: early }, (db: DatabaseSync) => db.exec(early)]) {
    equal(migrate(memory(), [entry]).to, 1);
    deepEqual(checkCompatibility(memory(), [entry]), []);
  }
  const histories = [
    [REBUILD_OWNER],
    ["CREATE TABLE vet (id); DROP TABLE vet; ALTER TABLE visit RENAME TO call"],
    ["CREATE TABLE vet (id)", "DROP TABLE vet"],
  ];
  for (const history of histories) {
    equal(migrate(memory(PARENTS + early), history.map((sql) => ({ sql }))).to, history.length);
  }
});

Deno.test("no rows are checked when nothing pending drops a table", () => {
  const real = memory(PARENTS);
  const queries: string[] = [];
  const db = {
    exec: (sql: string) => real.exec(sql),
    prepare: (sql: string) => (queries.push(sql), real.prepare(sql)),
  };
  equal(migrate(db, [{ sql: "ALTER TABLE owner RENAME TO person" }]).to, 1);
  deepEqual(queries.filter((sql) => /foreign_key_check/.test(sql)), []);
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

Deno.test("SQL that turns foreign keys on in vain leaves no orphans", () => {
  const sql = `PRAGMA foreign_keys = ON; ${DELETE_OWNER}`;
  const message = /1 row of pet.*Foreign keys were off.*a connection that has them on/;
  for (const options of [{}, { foreignKeys: "keep" }, { dryRun: true }]) {
    refused(memory(PARENTS + OFF), sql, message, options);
  }
  equal(migrate(memory(PARENTS + OFF), [{ sql }], { foreignKeys: "off" }).to, 1);
});
