// Changes to a schema whose effect is known beforehand: on older programs, on views and triggers,
// and on rows that have lost their parents, some of them long ago.
import assert from "node:assert/strict";
import fc from "fast-check";
import { checkCompatibility, migrate } from "../../mod.ts";
import { column, memory, snapshot } from "../migrate/support.ts";
import { property } from "../support/property.ts";
import { assertRefused, seed, speller } from "../migrate/spelling.ts";

const COLUMNS =
  "{id} INTEGER PRIMARY KEY , {a} TEXT , {b} INT NOT NULL DEFAULT 0 , {c} TEXT UNIQUE";
const START = `CREATE TABLE <t> ( ${COLUMNS} ) ; CREATE TABLE <p> ( {id} INTEGER PRIMARY KEY ) ;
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
  {},
  {},
  { breaking: true },
  "-- evolvebox: breaking\n",
  "/* Evolvebox:BREAKING */",
];

property("the compatibility check finds what a change does, however it is spelled", 300, [
  fc.noBias(fc.constantFrom(...CHANGES)),
  fc.constantFrom(...CONSENTS),
  seed,
], ([change, ...expected], consent, seed) => {
  const spell = speller(seed);
  const consents = typeof consent === "string" || consent.breaking;
  const entry = typeof consent === "string"
    ? { name: "change", sql: consent + spell(change) }
    : { name: "change", sql: spell(change), ...consent };
  const list = [{ sql: spell(START) }, entry];
  using db = memory();
  const findings = checkCompatibility(db, list);
  assert.deepEqual(
    findings.map(({ kind, index, name, message }) =>
      `${index} ${name} ${kind} ${message}`.toLowerCase()
    ),
    expected.map((it) =>
      `1 change ${it.replace(/^break/, consents ? "accepted" : "$&")}`.toLowerCase()
    ),
  );

  const run = () => migrate(db, list, { enforceCompatibility: true });
  if (consents || !expected[0]?.startsWith("break")) run();
  else {
    const reason = `older program: ${expected[0].slice("break ".length)}. To accept`;
    assertRefused(run, { code: "incompatible", index: 1 }, reason, "-- evolvebox: breaking");
    migrate(db, list);
  }
  assertRefused(() => checkCompatibility(db, list), { code: "database" }, "not empty", ":memory:");
});

/** What uses `used.x`, and how a message names it. */
const BODIES = [
  ["CREATE VIEW <b> AS SELECT used.x FROM {used} ;", "view b"],
  ...["INSERT", "DELETE", "UPDATE"].map((verb) => [
    `CREATE TRIGGER <b> BEFORE|AFTER ${verb} ON {own} BEGIN UPDATE {used} SET {x} = 1 ; END ;`,
    `trigger b for ${verb} on own`,
  ]),
  [
    "CREATE TRIGGER <b> AFTER UPDATE OF {y} ON {own} BEGIN SELECT x FROM {used} ; END ;",
    "trigger b for UPDATE on own",
  ],
];
const USED = "CREATE TABLE <used> ( x , y ) ;";
const BREAKERS = [
  "DROP TABLE <used> ;",
  `ALTER TABLE <used> RENAME TO {old} ; ${USED} DROP TABLE {old} ;`,
];

property("a run may not end with a view or a trigger that it broke", 150, [
  fc.constantFrom(...BODIES),
  fc.constantFrom(...BREAKERS),
  fc.constantFrom("left", "left", "mended", "accepted", "broken before", "wants a function"),
  fc.boolean(),
  seed,
], ([body, called], breaker, fate, inFunction, seed) => {
  const spell = speller(seed);
  const bystanders = `CREATE VIEW fine AS SELECT 1; CREATE TRIGGER good AFTER INSERT ON own BEGIN
    SELECT 1; END; ${
    fate === "wants a function" ? "CREATE VIEW f AS SELECT nope(x) FROM own;" : ""
  }`;
  using db = memory(`CREATE TABLE own (x, y); ${spell(USED + " " + body)} ${bystanders}`);
  if (fate === "broken before") db.exec("DROP TABLE used");
  const sql = spell(
    fate === "broken before" ? "CREATE TABLE {junk} ( x ) ; DROP TABLE {junk}" : breaker,
  );
  const entry = inFunction ? { run: (db) => db.exec(sql) } : { sql };
  const list = [{ sql: "" }, { ...entry, breaking: fate === "accepted" }];
  if (fate === "mended") list.push({ sql: spell(`DROP ${called.split(" ")[0]} <b>`) });
  if (fate !== "left" && fate !== "wants a function") return void migrate(db, list);
  const before = snapshot(db);
  const mentions = [
    `: migration 2 breaks ${called} (no such table`,
    "). A view",
    "`breaking: true`",
  ];
  assertRefused(() => migrate(db, list), { code: "incompatible", index: 1 }, ...mentions);
  assert.deepEqual(snapshot(db), before);
});

const KEYS = [
  { parent: "id INTEGER PRIMARY KEY, k", child: "id REFERENCES owner, k" },
  { parent: "id TEXT UNIQUE, k", child: "id INT REFERENCES owner (id), k" },
  { parent: "k, id, PRIMARY KEY (id, k)", child: "id, k, FOREIGN KEY (id, k) REFERENCES owner" },
];
const ids = fc.array(fc.option(fc.nat(4)), { maxLength: 5 });
const insert = (table, ids) =>
  ids.map((id) => `INSERT INTO ${table} (id, k) VALUES (${id}, 7);`).join("");

property("orphans from before a run never block it, and each new one does", 250, [
  fc.constantFrom(...KEYS),
  fc.subarray([0, 1, 2, 3, 4]),
  ids,
  fc.record({ removed: fc.subarray([0, 1, 2]), fed: fc.subarray([3, 4]), born: fc.nat(3) }),
  fc.constantFrom("", "pet", "owner"),
  fc.constantFrom("auto", "check", "off"),
], (key, owners, pets, { removed, fed, born }, renamed, foreignKeys) => {
  using db = memory(`PRAGMA foreign_keys = OFF; CREATE TABLE owner (${key.parent});
    CREATE TABLE pet (${key.child}); ${insert("owner", owners)} ${insert("pet", pets)}
    PRAGMA foreign_keys = ON`);
  const newborn = born === 3 ? [4] : [];
  const sql = `PRAGMA foreign_keys = OFF; DELETE FROM owner WHERE id IN (${removed});
    DELETE FROM pet WHERE id IN (${fed}); ${insert("pet", newborn)}
    ${renamed && `ALTER TABLE ${renamed} RENAME TO ${renamed}s`}`;
  const orphans = (pets, owners, id) =>
    owners.includes(id) ? 0 : pets.filter((pet) => pet === id).length;
  const petsAfter = [...pets.filter((id) => !fed.includes(id)), ...newborn];
  const ownersAfter = owners.filter((id) => !removed.includes(id));
  const count = [0, 1, 2, 3, 4].reduce(
    (sum, id) => sum + Math.max(orphans(petsAfter, ownersAfter, id) - orphans(pets, owners, id), 0),
    0,
  );

  const [before, run] = [snapshot(db), () => migrate(db, [{ sql }], { foreignKeys })];
  if (count === 0 || foreignKeys === "off") return void run();
  const [child, parent] = ["pet", "owner"].map((name) => name === renamed ? `${name}s` : name);
  const fault = `: ${count} row${
    count > 1 ? "s" : ""
  } of ${child} would have no parent in ${parent}.`;
  assertRefused(run, { code: "foreign-key", index: 0 }, fault, "were off", "Delete or", '"off"');
  assert.deepEqual(snapshot(db), before);
});

const OWNER = "CREATE TABLE <owner> ( id INTEGER PRIMARY KEY AUTOINCREMENT ) ;";
const OFF = "PRAGMA foreign_keys = OFF ;";
/** Runs that would leave a child without its parent, or with the wrong one. */
const LOSSES = [
  [["DROP TABLE <owner> ;"], "a foreign key of pet refers to owner, which migration 1 drops"],
  [
    [`ALTER TABLE <owner> RENAME TO {old} ; ${OWNER} DROP TABLE <old> ;`],
    "of pet refers to old, which migration 1 drops",
    "in this order",
  ],
  [
    ["DROP TABLE <owner> ; CREATE TABLE <owner> ( id ) ;"],
    "pet would refer to no unique key of owner",
  ],
  [
    [`${OFF} DELETE FROM <owner> ;`, "INSERT INTO <owner> VALUES ( 1 ) ;"],
    "migration 1 leaves rows of pet",
    "gives their key to another row",
  ],
  [["DELETE FROM <owner> ;"], "1 row of pet would have no parent in owner. Delete"],
];

property("no spelling takes a parent from its children unnoticed, or its counter", 120, [
  fc.constantFrom(...LOSSES),
  fc.boolean(),
  fc.integer({ min: 2, max: 99 }),
  seed,
], ([entries, ...mentions], dryRun, counter, seed) => {
  const spell = speller(seed);
  using db = memory(`${spell(OWNER)} INSERT INTO owner VALUES (1), (${counter});
    CREATE TABLE pet (owner REFERENCES owner DEFERRABLE INITIALLY DEFERRED);
    INSERT INTO pet VALUES (1); DELETE FROM owner WHERE id > 1`);
  const before = snapshot(db);
  const run = () => migrate(db, entries.map((sql) => ({ sql: spell(sql) })), { dryRun });
  assertRefused(run, { code: "foreign-key", index: 0 }, "Cannot commit", ...mentions);
  assert.deepEqual(snapshot(db), before);

  const sql = spell(`${OWNER.replace("owner", "fresh")} INSERT INTO <fresh> SELECT * FROM <owner> ;
    DROP TABLE <owner> ; ALTER TABLE <fresh> RENAME TO {owner} ;`);
  migrate(db, [dryRun ? { sql } : (db) => db.exec(sql), {
    sql: "INSERT INTO owner VALUES (NULL)",
  }]);
  assert.deepEqual(column(db, "SELECT id FROM owner"), [1, counter + 1]);
});
