import { deepEqual, equal } from "node:assert/strict";
import { checkCompatibility, migrate } from "../../src/migrate/mod.ts";
import { failure, memory, snapshot, tables } from "../migrate/support.ts";

const COLUMNS = "id INTEGER PRIMARY KEY, name VARCHAR(20) NOT NULL, tag TEXT UNIQUE, age INT";
const BASE = {
  name: "base",
  sql: `CREATE TABLE pet (${COLUMNS}); CREATE VIEW names AS SELECT name FROM pet`,
};

function rebuild(from: string, to: string) {
  return `DROP VIEW names; CREATE TABLE pet_new (${COLUMNS.replace(from, to)});
    INSERT INTO pet_new (id) SELECT id FROM pet; DROP TABLE pet; ALTER TABLE pet_new RENAME TO pet;
    CREATE VIEW names AS SELECT 'x' AS name;`;
}

function found(sql: string, kind: string, base = BASE) {
  return checkCompatibility(memory(), [base, { sql }])
    .filter((finding) => finding.kind === kind).map(({ message }) => message);
}

const BREAKS: [string, ...string[]][] = [
  ["DROP VIEW names", "view names is dropped or renamed"],
  [
    "DROP TABLE pet",
    "table pet is dropped or renamed",
    "view names no longer works: no such table: main.pet",
  ],
  ["ALTER TABLE pet RENAME TO animal", "table pet is dropped or renamed"],
  ["ALTER TABLE pet DROP COLUMN age", "column pet.age is dropped or renamed"],
  ["ALTER TABLE pet RENAME age TO years", "column pet.age is dropped or renamed"],
  [
    "DROP VIEW names; CREATE VIEW names AS SELECT tag FROM pet",
    "column names.name is dropped or renamed",
  ],
  [rebuild("age INT", "age TEXT"), "column pet.age changes type from INT to TEXT"],
  [rebuild("age INT", "age INT NOT NULL"), "column pet.age becomes NOT NULL without a default"],
  [
    rebuild("age INT", "age INT AS (1)"),
    "column pet.age becomes generated, and cannot be written to",
  ],
  ["ALTER TABLE pet ADD kind NOT NULL", "column pet.kind is added as NOT NULL without a default"],
  [
    "ALTER TABLE pet ADD kind NOT NULL DEFAULT null",
    "column pet.kind is added as NOT NULL without a default",
  ],
  ["CREATE UNIQUE INDEX i ON pet (name, age)", "table pet gets a unique constraint on name, age"],
  [
    "CREATE UNIQUE INDEX i ON pet (name) WHERE age > 1",
    "table pet gets a unique constraint on name",
  ],
  [
    "CREATE UNIQUE INDEX i ON pet (tag COLLATE NOCASE)",
    "table pet gets a unique constraint on tag",
  ],
  [
    "CREATE UNIQUE INDEX i ON pet (lower(tag))",
    "table pet gets a unique constraint on an expression in i",
  ],
  [rebuild("age INT", "age INT UNIQUE"), "table pet gets a unique constraint on age"],
  [
    "ALTER TABLE pet ADD n DEFAULT 0; CREATE UNIQUE INDEX i ON pet (n)",
    "table pet gets a unique constraint on n",
  ],
  [
    "ALTER TABLE pet RENAME TO animal; CREATE VIEW pet AS SELECT * FROM animal",
    "table pet becomes a view that cannot be written to",
  ],
];
Deno.test("each kind of break is reported", () => {
  for (const [sql, ...messages] of BREAKS) deepEqual(found(sql, "break"), messages, sql);
});

Deno.test("what an older program survives is not reported", () => {
  const harmless = [
    "CREATE TABLE vet (id NOT NULL UNIQUE); ALTER TABLE vet ADD since NOT NULL",
    "CREATE TABLE scratch (x); DROP TABLE scratch",
    "ALTER TABLE pet ADD kind TEXT NOT NULL DEFAULT 'cat' CHECK (kind IS NOT NULL)",
    "ALTER TABLE pet ADD chip TEXT; CREATE UNIQUE INDEX i ON pet (chip)",
    "CREATE INDEX i ON pet (name); CREATE UNIQUE INDEX j ON pet (tag, name)",
    "ALTER TABLE pet RENAME age TO AGE",
    rebuild("age INT", "age int, more TEXT"),
    rebuild("VARCHAR(20) NOT NULL", "varchar (200)"),
    rebuild("PRIMARY KEY", "NOT NULL PRIMARY KEY AUTOINCREMENT"),
    rebuild("tag TEXT UNIQUE", "tag TEXT") + "CREATE UNIQUE INDEX i ON pet (tag)",
  ];
  for (const sql of harmless) deepEqual(checkCompatibility(memory(), [BASE, { sql }]), [], sql);
});

Deno.test("a partial index that is made again is not new, and a lost default is a break", () => {
  const base = {
    name: "base",
    sql: "CREATE TABLE t (a, b NOT NULL DEFAULT 0); CREATE UNIQUE INDEX i ON t (a) WHERE b = 'x'",
  };
  const again = (where: string) => `DROP INDEX i; create unique index j on "t"("a") where ${where}`;
  deepEqual(found(again("B='x'"), "break", base), []);
  deepEqual(found(again("b = 'X'"), "break", base), ["table t gets a unique constraint on a"]);
  deepEqual(found("DROP TABLE t; CREATE TABLE t (a, b NOT NULL)", "break", base), [
    "column t.b becomes NOT NULL without a default",
  ]);
});

Deno.test("a virtual table is reported without its shadow tables", () => {
  const base = { name: "base", sql: "CREATE VIRTUAL TABLE search USING fts5(body)" };
  deepEqual(found("DROP TABLE search", "break", base), ["table search is dropped or renamed"]);
});

Deno.test("an added column gets a warning exactly when SQLite refuses it on a table with rows", () => {
  const defaults = [
    "0",
    "-1.5",
    "'x'",
    "x'00'",
    "NULL",
    "TRUE",
    "(1)",
    "(-1e-3)",
    "(('x'))",
    "(NULL)",
    "(CAST(1 AS TEXT))",
    "CURRENT_TIMESTAMP",
    "current_date",
    "(datetime('now'))",
    "(1 + 1)",
    "('a' || 'b')",
  ];
  const definitions = [
    ...defaults.flatMap((value) => [`DEFAULT ${value}`, `INT NOT NULL DEFAULT ${value}`]),
    "",
    "TEXT NOT NULL",
    "CHECK (c IS NOT NULL OR 1)",
    "AS (1) STORED",
    "NOT NULL AS (1) VIRTUAL",
    "REFERENCES pet",
    "DEFAULT 1 REFERENCES pet",
    "REFERENCES pet ON DELETE SET DEFAULT",
  ];
  const outcomes = new Set();
  for (const definition of definitions) {
    const sql = `ALTER TABLE main."pet" ADD COLUMN c ${definition}`;
    let refused = false;
    try {
      memory(`${BASE.sql}; INSERT INTO pet (id, name) VALUES (1, 'Rex'); ${sql}`);
    } catch {
      refused = true;
    }
    outcomes.add(refused);
    equal(found(sql, "warning").some((text) => /only on an empty table/.test(text)), refused, sql);
  }
  equal(outcomes.size, 2);
});

Deno.test("a rebuild gets a warning if it tightens a column or copies no rows", () => {
  deepEqual(found(rebuild("age INT", "age INT NOT NULL DEFAULT 0"), "warning"), [
    "column pet.age becomes NOT NULL, which fails if a NULL is copied or written into it",
  ]);
  deepEqual(found(`DROP TABLE IF EXISTS pet; CREATE TABLE pet (${COLUMNS})`, "warning"), [
    "table pet is dropped and created again, and its rows are not copied",
  ]);
});

Deno.test("a comment, or `breaking` on a function, accepts a break in that entry only", () => {
  const scratch = memory();
  const findings = checkCompatibility(scratch, [
    BASE,
    { name: "on purpose", sql: "-- evolvebox: breaking (unused)\nDROP VIEW names" },
    { run: (db) => db.exec("ALTER TABLE pet DROP age"), breaking: true },
    { sql: "SELECT '-- evolvebox: breaking'; DROP TABLE pet" },
  ]);
  deepEqual(findings.map(({ kind, index, name }) => [kind, index, name]), [
    ["accepted", 1, "on purpose"],
    ["accepted", 2, undefined],
    ["break", 3, undefined],
  ]);
  deepEqual(tables(scratch), []);
});

Deno.test("the scratch database must be empty", () => {
  failure(() => checkCompatibility(memory("CREATE TABLE t (x)"), [BASE]), "database", /not empty/);
});

Deno.test("migrate enforces the check only when asked to", () => {
  const db = memory();
  const options = { enforceCompatibility: true };
  migrate(db, [BASE], options);
  const before = snapshot(db);
  const sql = "ALTER TABLE pet DROP age";
  const message = /migration 2: it would break an older program: column pet.age is dropped/;
  failure(() => migrate(db, [BASE, { sql }], options), "incompatible", message);
  deepEqual(snapshot(db), before);
  equal(migrate(db, [BASE, { sql: `${sql} /* evolvebox: breaking */` }], options).to, 2);
  equal(migrate(memory(), [BASE, { sql }]).to, 2);
});
