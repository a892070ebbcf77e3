// Where an entry's own keys act: around its pragmas, and beside its drops. The oracle is SQLite,
// on tables that lack the keys whose children the entry handles itself.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { column, memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import { JUNK, listOf, OFF, ON, oneOf, seed, upTo, writer } from "./support.ts";

const OWNER =
  "CREATE TABLE <owner> ({id} INTEGER PRIMARY KEY, {k} DEFAULT 0, x, UNIQUE ({id}, {k}));";
/** Each child, its key's columns, and the parent's. */
const KEYS = { pet: [["ref"], ["id"]], toy: [["ref", "part"], ["id", "k"]] };
const braced = (roles) => roles.map((role) => `{${role}}`);

function start(handled) {
  const children = Object.entries(KEYS).map(([child, [from, to]]) => {
    const key = `, FOREIGN KEY (${braced(from)}) REFERENCES {owner} (${
      braced(to)
    }) ON DELETE CASCADE`;
    return `CREATE TABLE <${child}> (x, {ref}, {part} ${handled.includes(child) ? "" : key});
      INSERT INTO <${child}> VALUES (1, 1, 0), (2, 2, 0);`;
  });
  return `${OWNER} INSERT INTO <owner> ({id}) VALUES (1), (2); ${children.join(" ")}
    CREATE TABLE spare ({ref}); CREATE VIEW unused AS SELECT 1;`;
}

const inserts = (verb, columns) => (n) => ({
  sql: `${verb} INTO <owner> ${columns ? `(${braced(columns)})` : ""} VALUES (${
    (columns ?? ["id", "k", "x"]).map((role) => role === "id" ? n : 0)
  });`,
  brings: columns ?? ["id", "k"],
  replaces: verb.includes("REPLACE"),
});
const updates = (child, role) => (n) => ({
  sql: `UPDATE <${child}> SET {${role}} = NULL WHERE {ref} = ${n} AND {part} = 0;`,
  updates: `${child}.${role}`,
});
const DELETE = (n) => ({ sql: `DELETE FROM <owner> WHERE {id} = ${n};`, deletes: true });
const COPIES = [
  () => ({ sql: "CREATE TABLE IF NOT EXISTS copy AS SELECT * FROM <owner>;", copies: true }),
  () => ({ sql: "INSERT INTO spare SELECT {id} FROM <owner>;", copies: true }),
];
const NO_COPIES = [
  "INSERT INTO spare SELECT {ref} FROM <pet>;",
  "UPDATE spare SET {ref} = (SELECT {id} FROM <owner>);",
  "CREATE TABLE IF NOT EXISTS selected ({owner}, preselect);",
  "INSERT INTO <pet> ({ref}) VALUES (NULL);",
  "UPDATE <owner> SET x = replace ({id}, 1, 2);",
  "CREATE INDEX IF NOT EXISTS by_x ON {owner} (x);",
].map((sql) => () => ({ sql }));
const COLUMNS = [undefined, ["id"], ["k", "id"], ["x"]];
const statement = fc.tuple(
  fc.oneof(
    oneOf(DELETE),
    oneOf(...COPIES, ...NO_COPIES),
    oneOf(
      ...["INSERT OR IGNORE", "REPLACE"].flatMap((verb) => COLUMNS.map((it) => inserts(verb, it))),
    ),
    oneOf(
      ...["pet", "toy"].flatMap((child) => ["x", "ref", "part"].map((it) => updates(child, it))),
    ),
  ),
  upTo(1),
).map(([make, n]) => make(n + 1));

const REMAKE = `DROP TABLE <owner>; ${OWNER} INSERT INTO <owner> (x) VALUES (1), (2);`;
const LEGACY = "PRAGMA legacy_alter_table = ON;";
const RENAME = "ALTER TABLE spare RENAME TO other;";
/** How the entry ends, and whether that makes it one that "drops a table". */
const ENDINGS = [
  { sql: JUNK, drops: true },
  { sql: JUNK, drops: true },
  { sql: `${LEGACY} ${RENAME}`, drops: true },
  { sql: `${LEGACY} DROP VIEW unused;` },
  { sql: `${LEGACY} SELECT 'rename';` },
  { sql: RENAME },
];

/** The rule of docs/reference/migration-safety.md. */
function handles(child, statements) {
  const [from, to] = KEYS[child];
  const follows = (at, what) => statements.slice(0, at).some((it) => it[what]);
  return statements.some(({ updates, brings, replaces, deletes }, at) =>
    from.some((role) => updates === `${child}.${role}`) ||
    (to.every((role) => brings?.includes(role)) && (replaces || follows(at, "deletes"))) ||
    (deletes && follows(at, "copies") && statements.at(-1).sql === REMAKE)
  );
}

function check(statements, handled, seed) {
  const write = writer(seed, { x: "x" });
  using plain = memory(write(start(handled))), db = memory(write(start([])));
  for (const { sql } of statements) plain.exec(write(sql === REMAKE ? `${OFF} ${sql}` : sql));
  const sql = write(statements.map(({ sql }) => sql).join(" "));
  const run = () => migrate(db, [{ sql }, { sql: JUNK }]);
  const read = (db, sql) => column(db, write(sql));
  const orphans = Object.entries(KEYS).flatMap(([child, [from, to]]) =>
    read(
      plain,
      `SELECT 1 FROM <${child}> WHERE ${braced(from).join(" + ")} NOT NULL
      AND (${braced(from)}) NOT IN (SELECT ${braced(to)} FROM <owner>)`,
    )
  );
  if (orphans.length > 0) return void assertRefused(run, { code: "foreign-key" }, "no parent");
  run();
  for (const query of ["SELECT x FROM <pet>", "SELECT x FROM <toy>"]) {
    assert.deepEqual(read(db, query), read(plain, query));
  }
}

const handledIn = (statements) => Object.keys(KEYS).filter((child) => handles(child, statements));

property("beside a drop, a key acts unless the entry handles its children", 30, [
  listOf(statement, 0, 2),
  listOf(statement, 0, 2),
  oneOf(...ENDINGS),
  seed,
], (first, last, ending, seed) => {
  const statements = [...first, DELETE(1), ...last, ending];
  check(statements, ending.drops ? handledIn(statements) : [], seed);
});

property("a parent that is copied, emptied and dropped, in that order, keeps its children", 15, [
  fc.tuple(fc.oneof(oneOf(...COPIES), oneOf(...NO_COPIES)), oneOf(...NO_COPIES))
    .chain((others) => fc.shuffledSubarray([...others, DELETE], { minLength: 3 })),
  seed,
], (kinds, seed) => {
  const statements = [...kinds.map((make) => make(1)), { sql: REMAKE }];
  check(statements, handledIn(statements), seed);
});

property("in SQL that turns keys off, they act wherever they are on", 30, [
  listOf(fc.oneof(statement, oneOf(DELETE(1), { sql: ON }, { sql: "PRAGMA cache_size;" })), 2, 5),
  upTo(2),
  seed,
], (statements, at, seed) => check(statements.toSpliced(at, 0, { sql: OFF }), [], seed));
