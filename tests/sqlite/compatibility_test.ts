import { deepEqual, equal } from "node:assert/strict";
import { checkCompatibility, migrate } from "../../mod.ts";
import { memory, tables } from "../support/databases.ts";
import { speller } from "../support/spelling.ts";
import { assertRefused } from "../support/wording.ts";
import { assertRolledBack, assertSameTexts } from "./support.ts";

const COLUMNS =
  "{id} INTEGER PRIMARY KEY , {a} TEXT , {b} INT NOT NULL DEFAULT 0 , {c} TEXT UNIQUE";
const START = `CREATE TABLE <t> ( ${COLUMNS} ) ; CREATE TABLE <p> ( {id} INTEGER PRIMARY KEY ) ;
  CREATE TABLE w ( x ) ; CREATE VIEW v AS SELECT x FROM w ;
  CREATE INDEX <i> ON {t} ( {b} ) ; CREATE UNIQUE INDEX <u> ON {t} ( {a} ) WHERE {b} > 0 ;`;
const INDEXES = START.slice(START.indexOf("CREATE INDEX"));

const adding = (definition) => `ALTER TABLE <t> ADD COLUMN? {n} ${definition} ;`;
const rebuilt = (from = "", to = "", indexes = INDEXES) =>
  `CREATE TABLE <fresh> ( ${COLUMNS.replace(from, to)} ) ;
  INSERT INTO <fresh> ( {id} ) SELECT {id} FROM <t> ; DROP TABLE IF~EXISTS? <t> ;
  ALTER TABLE <fresh> RENAME TO {t} ; ${indexes}`;
const unique = (key) => `CREATE UNIQUE INDEX IF~NOT~EXISTS? <k> ON {t} ${key} ;`;
const added = (how) => `warning column t.n is added ${how}, which passes only on an empty table`;
const UNSTEADY = added("with a default that is not constant");

/** Each change, and its findings as "kind message". */
const CHANGES = [
  [adding("TEXT")],
  [adding("NOT NULL DEFAULT 1|-~1|'x'|(~1~)|(~-~1.5~)|(~'x'~)|(~TRUE~)|(~1e+5~)|(~x'00'~)")],
  [adding("DEFAULT ( CAST ( 1 AS TEXT ) ) CHECK ( {n} IS NOT NULL )")],
  [adding("AS ( {b} + 1 ) VIRTUAL?")],
  [adding("REFERENCES {p} ON DELETE SET DEFAULT")],
  [adding("AS ( {b} ) STORED"), added("as a STORED column")],
  [adding("DEFAULT CURRENT_DATE|CURRENT_TIMESTAMP|(~1~+~1~)|(~abs~(~1~)~)"), UNSTEADY],
  [
    adding("DEFAULT 1 REFERENCES {p}"),
    `${added("with both a foreign key and a default")} while foreign keys are on`,
  ],
  [
    adding("INT NOT NULL DEFAULT~NULL?"),
    "break column t.n is added as NOT NULL without a default",
    added("as NOT NULL without a default"),
  ],
  ["DROP TABLE IF~EXISTS? <p> ;", "break table p is dropped or renamed"],
  ["ALTER TABLE <p> RENAME TO {q} ;", "break table p is dropped or renamed"],
  ["ALTER TABLE <p> RENAME COLUMN? {id} TO {k} ;", "break column p.id is dropped or renamed"],
  ["DROP INDEX <u> ; ALTER TABLE <t> DROP COLUMN? {a} ;", "break column t.a is dropped or renamed"],
  ["CREATE TABLE <n> ( x NOT NULL UNIQUE ) ; CREATE INDEX {k} ON {t} ( {a} ) ;"],
  ["DROP VIEW <v> ;", "break view v is dropped or renamed"],
  [
    "DROP VIEW <v> ; CREATE VIEW <v> AS SELECT 1 AS other ;",
    "break column v.x is dropped or renamed",
  ],
  [
    "DROP TABLE <w> ;",
    "break table w is dropped or renamed",
    "break view v no longer works: no such table: main.w",
  ],
  ["CREATE TABLE <s> ( x ) ; DROP TABLE <s> ; ALTER TABLE <t> RENAME {a} TO {a} ;"],
  [rebuilt("{c} TEXT UNIQUE", "{c} TEXT") + " " + unique("( {c} )")],
  [rebuilt("{a} TEXT", "{a} TEXT UNIQUE"), "break table t gets a unique constraint on a"],
  [unique("( {b} )"), "break table t gets a unique constraint on b"],
  [unique("( {a} , {b} )"), "break table t gets a unique constraint on a, b"],
  [unique("( {c} COLLATE NOCASE )"), "break table t gets a unique constraint on c"],
  [unique("( {a} ) WHERE {b} > 1"), "break table t gets a unique constraint on a"],
  [unique("( - {b} )"), "break table t gets a unique constraint on an expression in k"],
  [unique("( {a} ) WHERE {b} > 0")],
  [unique("( {b} , c|id )")],
  [adding("TEXT") + " " + unique("( {n} , {b} )")],
  [adding("DEFAULT 1") + " " + unique("( {n} )"), "break table t gets a unique constraint on n"],
  [rebuilt()],
  [rebuilt("{a} TEXT", "{a} TEXT ( 200 )")],
  [rebuilt("{a} TEXT", "{a} BIG INT"), "break column t.a changes type from TEXT to BIG INT"],
  [rebuilt("{a} TEXT", "{a}"), "break column t.a changes type from TEXT to none"],
  [
    rebuilt("{a} TEXT", "{a} TEXT AS ( 1 )"),
    "break column t.a becomes generated, and cannot be written to",
  ],
  [rebuilt(" DEFAULT 0", ""), "break column t.b becomes NOT NULL without a default"],
  [rebuilt("PRIMARY KEY", "NOT NULL PRIMARY KEY")],
  [
    rebuilt("{a} TEXT", "{a} TEXT NOT NULL DEFAULT ''"),
    "warning column t.a becomes NOT NULL, which fails if a NULL is copied or written into it",
  ],
  [
    rebuilt("", "", INDEXES.slice(INDEXES.indexOf(";") + 1)),
    "warning table t is made again without its index i. Create that again, or drop it by name first",
  ],
  [`DROP INDEX <i> ; DROP INDEX <u> ; ${rebuilt("", "", "")}`],
  [
    "DROP TABLE <p> ; CREATE TABLE <p> ( {id} INTEGER PRIMARY KEY ) ;",
    "warning table p is dropped and created again, and its rows are not copied",
  ],
  [
    "ALTER TABLE <p> RENAME TO {q} ; CREATE VIEW <p> AS SELECT * FROM {q} ;",
    "break table p becomes a view that cannot be written to",
  ],
];
const CONSENTS = [
  { breaking: true },
  "-- evolvebox: breaking\n",
  "/* Evolvebox:BREAKING */",
];

Deno.test("the check finds what a change does, and enforceCompatibility refuses a break", () => {
  const accepted = CHANGES.filter(([, first]) => first?.startsWith("break")).slice(0, 3);
  for (const [seed, [change, ...expected]] of [...CHANGES, ...accepted].entries()) {
    const spell = speller(seed), consent = seed < CHANGES.length ? {} : CONSENTS[seed % 3];
    const consents = seed >= CHANGES.length;
    const entry = typeof consent === "string"
      ? { name: "change", sql: consent + spell(change) }
      : { name: "change", sql: spell(change), ...consent };
    const list = [{ sql: spell(START) }, entry];
    using db = memory();
    assertSameTexts(
      checkCompatibility(db, list).map((it) => `${it.index} ${it.name} ${it.kind} ${it.message}`),
      expected.map((it) => `1 change ${it.replace(/^break/, consents ? "accepted" : "$&")}`),
    );
    if (!expected[0]?.startsWith("break")) continue;
    const run = () => migrate(db, list, { enforceCompatibility: true });
    const mentions = [
      `older program: ${expected[0].slice("break ".length)}`,
      "evolvebox: breaking",
    ];
    if (consents) run();
    else assertRolledBack(db, run, { code: "incompatible", index: 1 }, ...mentions);
    if (!change.includes("<w>")) equal(migrate(db, list).to, 2);
    assertRefused(() => checkCompatibility(memory("CREATE TABLE a (x)"), list), {
      code: "database",
    }, "not empty");
  }
});

const BASE = {
  sql:
    "CREATE TABLE pet (id INTEGER PRIMARY KEY, name, age); CREATE VIEW names AS SELECT name FROM pet",
};

function found(sql, kind, base = BASE) {
  return checkCompatibility(memory(), [base, { sql }])
    .filter((finding) => finding.kind === kind).map(({ message }) => message);
}

Deno.test("a virtual table is reported without its shadow tables", () => {
  const base = { name: "base", sql: "CREATE VIRTUAL TABLE search USING fts5(body)" };
  deepEqual(found("DROP TABLE search", "break", base), ["table search is dropped or renamed"]);
});

Deno.test("an added column gets a warning exactly when SQLite refuses it on a table with rows", () => {
  const defaults =
    `0, -1.5, 'x', x'00', NULL, TRUE, (1), (-1e-3), (('x')), (NULL), (CAST(1 AS TEXT)),
    CURRENT_TIMESTAMP, current_date, (datetime('now')), (1 + 1), ('a' || 'b')`.split(/,\s+/);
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
