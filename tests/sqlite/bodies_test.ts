import { deepEqual, equal } from "node:assert/strict";
import type { DatabaseSync } from "node:sqlite";
import { checkCompatibility, migrate } from "../../mod.ts";
import { column, failure, memory, snapshot } from "../support/databases.ts";

const TABLES = `CREATE TABLE pet (id INTEGER PRIMARY KEY, name TEXT);
  CREATE TABLE "in'"" box" (a, b, c AS (a));
  INSERT INTO pet VALUES (1, 'Rex'); INSERT INTO "in'"" box" VALUES (1, 2);`;
const VIEW = "CREATE VIEW names AS SELECT name FROM pet;";
const trigger = (event: string, table = `"in'"" box"`) =>
  `CREATE TRIGGER "update" ${event} ON ${table} BEGIN INSERT INTO pet (name) VALUES ('new'); END;`;
const RENAME_FIRST = `ALTER TABLE pet RENAME TO old;
  CREATE TABLE pet (id INTEGER PRIMARY KEY, name TEXT, age);
  INSERT INTO pet (id, name) SELECT * FROM old; DROP TABLE old;`;
const DROP_FIRST = `CREATE TABLE new (id INTEGER PRIMARY KEY, name TEXT, age);
  INSERT INTO new (id, name) SELECT * FROM pet; DROP TABLE pet; ALTER TABLE new RENAME TO pet;`;

const BODIES: [string, string][] = [
  [VIEW, "view names"],
  [trigger("AFTER INSERT"), `trigger update for INSERT on in'" box`],
  [trigger("BEFORE UPDATE OF b"), `trigger update for UPDATE on in'" box`],
  [trigger("DELETE"), `trigger update for DELETE on in'" box`],
  [
    `CREATE VIEW v AS SELECT 1 AS a; ${trigger("INSTEAD OF UPDATE", "v")}`,
    "trigger update for UPDATE on v",
  ],
];
for (const [body, what] of BODIES) {
  Deno.test(`a rebuild that renames first may not break ${what}`, () => {
    const message = new RegExp(`migration 2 breaks ${what} \\(no such table: main.old\\)`);
    for (const entry of [{ sql: RENAME_FIRST }, (db: DatabaseSync) => db.exec(RENAME_FIRST)]) {
      const list = [{ sql: TABLES + body }, entry, { sql: "SELECT 1" }];
      for (const to of [0, 1]) {
        const db = memory();
        migrate(db, list, { to });
        const before = snapshot(db);
        equal(failure(() => migrate(db, list), "incompatible", message).index, 1);
        failure(() => migrate(db, list, { dryRun: true }), "incompatible", message);
        deepEqual(snapshot(db), before);
      }
      deepEqual(checkCompatibility(memory(), list).map(({ message }) => message), [
        `${what} no longer works: no such table: main.old`,
      ]);
    }
  });
}

Deno.test("a dropped table, view or column may not break a view or a trigger", () => {
  const cases: [string, string, RegExp][] = [
    [VIEW, "DROP TABLE pet", /view names \(no such table/],
    [VIEW, "CREATE TABLE IF NOT EXISTS pet (x); DROP TABLE pet", /view names/],
    [`${VIEW} CREATE VIEW top AS SELECT * FROM names`, "DROP VIEW names", /view top/],
    [trigger("INSERT"), "ALTER TABLE pet DROP COLUMN name", /has no column named name/],
    [VIEW, "DROP TABLE pet; CREATE TABLE pet (id)", /no such column: name/],
    [trigger("INSERT"), `ALTER TABLE "in'"" box" RENAME TO b; DROP TABLE pet`, /INSERT on b/],
    [
      "CREATE INDEX i ON pet (name); CREATE VIEW v AS SELECT name FROM pet INDEXED BY i",
      "DROP INDEX i",
      /view v \(no such index/,
    ],
    [
      "CREATE VIEW v AS SELECT * FROM pet UNION ALL SELECT 1, 2",
      "DROP TABLE pet; CREATE TABLE pet (id)",
      /view v \(SELECTs/,
    ],
    [
      `CREATE UNIQUE INDEX i ON pet (name); CREATE TABLE b (x); CREATE TRIGGER t INSERT ON b
        BEGIN INSERT INTO pet (name) VALUES ('new') ON CONFLICT (name) DO NOTHING; END`,
      "DROP INDEX i",
      /trigger t .*ON CONFLICT/,
    ],
    [`${VIEW} ${trigger("INSTEAD OF UPDATE", "names")}`, "DROP TABLE pet", /view names/],
  ];
  for (const [body, sql, message] of cases) {
    failure(() => migrate(memory(TABLES + body), [{ sql }]), "incompatible", message);
  }
});

Deno.test("a view that is made again, in the entry or a later one, lets a rebuild through", () => {
  const histories = [
    [`DROP VIEW names; ${DROP_FIRST} ${VIEW}`],
    [RENAME_FIRST, `DROP VIEW names; ${VIEW}`],
    [`PRAGMA legacy_alter_table = ON; ${RENAME_FIRST}`],
  ];
  for (const history of histories) {
    const db = memory(TABLES + VIEW);
    migrate(db, history.map((sql) => ({ sql })));
    deepEqual(column(db, "SELECT name FROM names"), ["Rex"]);
  }
});

Deno.test("the check fires no trigger", () => {
  for (const event of ["INSERT", "UPDATE", "DELETE"]) {
    const db = memory(TABLES + trigger(event));
    const { rows } = snapshot(db);
    migrate(db, [() => {}]);
    deepEqual(snapshot(db).rows, rows);
  }
});

Deno.test("what was broken, awaits its table, lacks a function or is accepted does not block", () => {
  const early = "DROP TABLE IF EXISTS vet; CREATE VIEW vets AS SELECT * FROM vet";
  const custom = "DROP VIEW names; CREATE VIEW names AS SELECT shout(name) FROM pet";
  const lists = [
    [{ sql: early }, { sql: "DROP VIEW names" }],
    [{ sql: custom }],
    [{ sql: "DROP TABLE pet -- evolvebox: breaking" }],
    [{ run: (db: DatabaseSync) => db.exec("DROP TABLE pet"), breaking: true }],
  ];
  for (const list of lists) equal(migrate(memory(TABLES + VIEW), list).to, list.length);
});

Deno.test("a trigger is not blamed for another one, a key or a missing module", () => {
  const box = `"in'"" box"`;
  for (
    const sql of [
      `CREATE TRIGGER early AFTER UPDATE ON ${box} BEGIN DELETE FROM later; END`,
      `ALTER TABLE ${box} ADD COLUMN vet REFERENCES later (id)`,
      "CREATE VIEW names AS SELECT value FROM pet, generate_series(1, 10)",
    ]
  ) {
    const db = memory(TABLES + VIEW + trigger("AFTER UPDATE"));
    equal(migrate(db, [{ sql: `DROP VIEW names; ${sql}` }]).to, 1);
    equal(column(db, "SELECT name FROM sqlite_master WHERE type = 'trigger'")[0], "update");
  }
});

Deno.test("a rebuild that SQLite refuses for a view or a trigger says what to do", () => {
  for (const body of [VIEW, trigger("INSERT")]) {
    const message = /first drop the views and triggers that use it.*no such table: main.pet/;
    failure(() => migrate(memory(TABLES + body), [{ sql: DROP_FIRST }]), "failed", message);
  }
});

Deno.test("the report warns of an index or a trigger that a rebuild loses for good", () => {
  const own =
    `CREATE INDEX one ON pet (name); CREATE TRIGGER log INSERT ON pet BEGIN SELECT 1; END;`;
  const lost = (...list) =>
    migrate(memory(TABLES + own), list).warnings?.map((text) => /its (.*?)\./.exec(text)[1]);
  for (const sql of [DROP_FIRST, RENAME_FIRST]) {
    deepEqual(lost({ sql }), ["index one", "trigger log"]);
    deepEqual(lost({ sql: `DROP INDEX main."ONE"; ${sql}` }), ["trigger log"]);
    deepEqual([lost({ sql }, { sql: own }), lost({ sql: "DROP TABLE pet" })], [
      undefined,
      undefined,
    ]);
  }
});
