// What counts as a new violation of a foreign key, and which entry answers for it.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { column, memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import {
  assertRolledBack,
  functionOf,
  listOf,
  OFF,
  ON,
  oneOf,
  seed,
  upTo,
  writer,
} from "./support.ts";

const part = oneOf(null, "1", "11", "'1'", "'11'");
const rows = listOf(fc.tuple(part, part), 0, 4);
const insert = (table, rows) =>
  rows.map(([a, b]) => `INSERT OR IGNORE INTO <${table}> VALUES (${a}, ${b});`).join(" ");

property("an orphan is told from another by every part of its key, as SQLite compares it", 70, [
  oneOf("", "INT", "TEXT"),
  oneOf("", "INT", "TEXT"),
  oneOf("({a}, {b}) REFERENCES {owner} ({a}, {b})", "({b}, {a}) REFERENCES {owner}"),
  fc.option(rows, { freq: 4 }),
  rows,
  rows,
  seed,
], (parentType, childType, key, owners, before, after, seed) => {
  const write = writer(seed);
  const parent = owners &&
    `CREATE TABLE <owner> ({a} ${parentType}, {b} ${parentType}, PRIMARY KEY ({b}, {a}));
    ${insert("owner", owners)}`;
  using db = memory(write(`${OFF} ${parent ?? ""}
    CREATE TABLE <pet> ({a} ${childType}, {b} ${childType}, FOREIGN KEY ${key});
    ${insert("pet", before)}`));
  const orphans = () =>
    column(
      db,
      write(`SELECT {a} || '-' || {b} FROM <pet>
      WHERE rowid IN (SELECT it.rowid FROM pragma_foreign_key_check it)`),
    );
  const sql = write(`${OFF} DELETE FROM <pet>; ${insert("pet", after)}`), old = orphans();
  db.exec(`BEGIN; ${sql}`);
  const { length } = orphans().filter((key) =>
    !old.includes(key) || !old.splice(old.indexOf(key), 1)
  );
  db.exec("ROLLBACK");
  const run = () => migrate(db, [{ sql }]);
  if (length === 0) run();
  else assertRolledBack(db, run, { code: "foreign-key" }, `: ${length} row`);
});

const PET = "CREATE TABLE <pet> (tag REFERENCES {owner} (tag), vet REFERENCES {vet});";
const UNIQUE = "CREATE UNIQUE INDEX one ON {owner} (tag);";
const REBUILD =
  `CREATE TABLE fresh (tag); DROP TABLE <owner>; ALTER TABLE fresh RENAME TO {owner};`;
/** The start, and a change after which `pet` has a key to a column that is not unique. */
const MISMATCHES = [
  { start: "", sql: PET },
  { start: "", sql: `${PET.replace("pet", "cub")} ALTER TABLE <cub> RENAME TO {pet};` },
  { start: PET + UNIQUE, sql: REBUILD, drops: true },
  { start: PET + UNIQUE, sql: "DROP INDEX one;" },
  { start: PET, sql: REBUILD, old: true },
];

property("a key that can never work is blamed only on an entry that made it unchecked", 50, [
  oneOf(...MISMATCHES),
  oneOf("plain", "off", "function"),
  oneOf("off", "function"),
  upTo(1),
  seed,
], ({ start, sql, drops, old }, kind, otherKind, at, seed) => {
  const write = writer(seed);
  using db = memory(
    write(`CREATE TABLE <owner> (tag); CREATE TABLE <vet> (id PRIMARY KEY); ${start}`),
  );
  const entry = (kind, sql) =>
    kind === "function" ? functionOf(write(sql)) : { sql: write(kind === "off" ? OFF + sql : sql) };
  const list = [entry(otherKind, `CREATE TABLE other (x); ${ON} INSERT INTO other VALUES (1);`)]
    .toSpliced(at, 0, entry(kind, sql));
  const run = () => migrate(db, list);
  if (old || (kind === "plain" && !drops)) return void run();
  const [child, parent] = ["pet", "owner"].map(write.nameOf);
  const fault = `: the foreign key of ${child} would refer to no unique key of ${parent}. `;
  assertRolledBack(db, run, { code: "foreign-key" }, fault);
});

const ORPHANING = [
  "DELETE FROM <owner>;",
  "UPDATE <pet> SET {owner} = 2;",
  "ALTER TABLE <pet> ADD COLUMN? vet DEFAULT 2 REFERENCES {owner};",
  "DROP TABLE <owner>; CREATE TABLE <owner> (id PRIMARY KEY);",
];

property(
  "an entry that nothing checks may leave orphans in any way beside one that is checked",
  30,
  [
    oneOf(...ORPHANING),
    oneOf((sql) => ({ sql }), functionOf),
    upTo(1),
    seed,
  ],
  (sql, entryOf, at, seed) => {
    const write = writer(seed);
    using db = memory(write(`CREATE TABLE <owner> (id PRIMARY KEY); INSERT INTO <owner> VALUES (1);
    CREATE TABLE <pet> ({owner} REFERENCES {owner}); INSERT INTO <pet> VALUES (1); ${OFF}`));
    // SQLite cannot add a column whose definition ends in such a comment.
    const entry = entryOf(write(sql).replace(/--.*/g, ""));
    migrate(db, [{ sql: ON }].toSpliced(at, 0, entry), { foreignKeys: "keep" });
    assert.equal(column(db, "PRAGMA foreign_key_check").length, 1);
  },
);

Deno.test("a constraint that SQLite takes on trust is checked against the rows", () => {
  const edit = (constraint) =>
    `PRAGMA writable_schema = ON;
    UPDATE sqlite_master SET sql = 'CREATE TABLE pet (owner ${constraint})' WHERE name = 'pet'`;
  const cases = [
    [edit("NOT NULL"), "failed", "NULL value in pet.owner", "Update or delete"],
    [edit("CHECK (owner < 2)"), "failed", "CHECK constraint failed in pet"],
    [edit("REFERENCES owner"), "foreign-key", "1 row of pet"],
    ["ALTER TABLE pet ADD copy AS (owner) REFERENCES owner", "foreign-key", "1 row of pet"],
  ];
  for (const [sql, code, ...mentions] of cases) {
    using db = memory(`CREATE TABLE owner (id PRIMARY KEY); CREATE TABLE pet (owner);
      INSERT INTO pet VALUES (2), (NULL)`);
    db.enableDefensive(false);
    assertRolledBack(db, () => migrate(db, [{ sql }]), { code }, ...mentions);
    db.exec("INSERT INTO pet VALUES (NULL); DELETE FROM pet");
    assert.equal(migrate(db, [{ sql }]).to, 1);
  }
});
