// An AUTOINCREMENT table keeps its counter through a rebuild. In every other case the counters are
// those that plain SQLite arrives at.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { column, memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { flag, functionOf, listOf, oneOf, seed, upTo, writer } from "./support.ts";

const COUNTED = "(id INTEGER PRIMARY KEY AUTOINCREMENT)";
const FILLS = {
  copied: (table, source) => `INSERT INTO ${table} SELECT id FROM ${source};`,
  "copied from nothing": (table, source) =>
    `INSERT INTO ${table} SELECT id FROM ${source} WHERE 0;`,
  "copied and raised": (table, source) =>
    `INSERT INTO ${table} SELECT id FROM ${source} UNION SELECT 50;`,
  typed: (table) => `INSERT INTO ${table} VALUES (length ('selected')), (length ('deselect') + 1);`,
  empty: () => "",
};
/** What may come between, and is no copy into the table. */
const ASIDES = [
  "",
  "DELETE FROM <sale> WHERE id IN (SELECT 0);",
  "INSERT INTO <other> SELECT NULL;",
  "CREATE TRIGGER {sale} AFTER DELETE ON spare BEGIN SELECT 1; END; DROP TRIGGER {sale};",
  "SELECT 1;",
];

/** Each gives SQL that takes `sale` away and SQL that makes it again, and says if that rebuilds it. */
const RECIPES = [
  (columns, fill, aside) => [
    `CREATE TABLE <fresh> ${columns}; ${FILLS[fill]("<fresh>", "<sale>")} DROP TABLE <sale>;`,
    `ALTER TABLE <fresh> RENAME TO {sale}; ${aside}`,
    true,
  ],
  (columns, fill, aside) => [
    "ALTER TABLE <sale> RENAME TO {old};",
    `CREATE TABLE <sale> ${columns}; ${aside} ${FILLS[fill]("<sale>", "<old>")} DROP TABLE <old>;`,
    fill.startsWith("copied"),
  ],
  (columns, fill, aside) => [
    "INSERT INTO spare SELECT id FROM <sale>; DROP TABLE <sale>;",
    `CREATE TABLE <sale> ${columns}; ${aside} ${FILLS[fill]("<sale>", "spare")}`,
    fill.startsWith("copied"),
  ],
];

const countersOf = (db) =>
  db.prepare("SELECT lower(name) || ' ' || seq AS it FROM sqlite_sequence WHERE seq ORDER BY 1")
    .all();

function startOf(write, order, counter, emptied) {
  const tables = order.map((name) => `CREATE TABLE <${name}> ${COUNTED};`);
  return write(`CREATE TABLE spare (id); ${tables.join(" ")} INSERT INTO <other> VALUES (7);
    ${counter ? `INSERT INTO <sale> VALUES (1), (${counter});` : ""}
    DELETE FROM <sale> WHERE id > ${emptied ? 0 : 1};`);
}

const order = fc.shuffledSubarray(["sale", "other"], { minLength: 2 });
const counter = oneOf(0n, 20n, 30n, 99n, 2n ** 53n + 1n, 2n ** 62n);

property("a rebuilt table keeps its counter, and one that only takes the name starts afresh", 40, [
  oneOf(...RECIPES),
  oneOf(COUNTED, COUNTED, COUNTED, "(id INTEGER PRIMARY KEY DEFAULT 'AUTOINCREMENT')"),
  oneOf(...Object.keys(FILLS)),
  oneOf(...ASIDES),
  oneOf("sql", "sql", "sql", "function", "function", "two entries"),
  oneOf("", "", "-- See sqlite_sequence\n", "SELECT 1 FROM SQLite_Sequence;"),
  fc.tuple(order, counter, flag),
  seed,
], (recipe, columns, fill, aside, manner, mention, [order, counter, emptied], seed) => {
  const write = writer(seed), start = startOf(write, order, counter, emptied);
  const [away, again, rebuilds] = recipe(columns, fill, aside);
  const halves = [mention + write(away), write(again)], sql = halves.join("");
  using plain = memory(start + sql), db = memory(start);
  migrate(
    db,
    { sql: [{ sql }], function: [functionOf(sql)] }[manner] ?? halves.map((sql) => ({ sql })),
  );

  const keeps = manner === "function" || (manner === "sql" && rebuilds);
  if (keeps && columns === COUNTED && !mention.startsWith("SELECT")) {
    plain.exec(write(`REPLACE INTO <sale> VALUES (${counter});`));
  }
  assert.deepEqual(countersOf(db), countersOf(plain));
});

const RESET = "UPDATE sqlite_sequence SET seq = 1;";
const NO_REBUILDS = [
  "",
  "CREATE TABLE IF NOT EXISTS <fresh> (x);",
  "DROP TABLE IF EXISTS <fresh>;",
  "DELETE FROM <sale>; CREATE TABLE IF NOT EXISTS <sale> (x);",
  "INSERT INTO <sale> SELECT NULL;",
  `CREATE TRIGGER {sale} AFTER DELETE ON spare BEGIN SELECT 1; END; DROP TRIGGER {sale};
    CREATE TABLE IF NOT EXISTS <sale> (x);`,
];

property("a counter that a helper of a function lowers stays low", 40, [
  listOf(oneOf(...NO_REBUILDS), 0, 3),
  upTo(1),
  counter,
  seed,
], (statements, at, counter, seed) => {
  const write = writer(seed);
  // The newest table is left out: it could be made again unseen, and so is taken to have been.
  const start = `${startOf(write, ["sale", "other"], counter, false)} CREATE TABLE newest (x);`;
  const sql = write(statements.join(" ")).concat(RESET);
  using plain = memory(start + sql + sql), db = memory(start);
  const list = [(db) => db.exec(sql)].toSpliced(at, 0, { sql });
  migrate(db, list);
  assert.deepEqual(countersOf(db), countersOf(plain));
});

property("a function may drop a counted table for good, or make a view of its name", 20, [
  order,
  counter,
  oneOf("", "CREATE VIEW <sale> AS SELECT 1;", "CREATE TABLE <sale> (x);"),
  seed,
], (order, counter, then, seed) => {
  const write = writer(seed), start = startOf(write, order, counter, false);
  const sql = write(`DROP TABLE <sale>; ${then}`);
  using plain = memory(start + sql), db = memory(start);
  migrate(db, [functionOf(sql)]);
  assert.deepEqual(countersOf(db), countersOf(plain));
});

Deno.test("keeping a counter leaves last_insert_rowid() as the migration set it", () => {
  const start = `CREATE TABLE log (id INTEGER PRIMARY KEY); CREATE TABLE t ${COUNTED};
    INSERT INTO t VALUES (7), (9); DELETE FROM t WHERE id = 9`;
  const copy = `CREATE TABLE u ${COUNTED}; INSERT INTO u SELECT id FROM t;`;
  const insert = "INSERT INTO log VALUES (41); DROP TABLE t;";
  const rebuilds = [
    [`${insert} CREATE TABLE t ${COUNTED}`, 41],
    [`${copy} ${insert} ALTER TABLE u RENAME TO t`, 41],
    [`${copy} ${insert} CREATE TABLE t ${COUNTED}; INSERT INTO t SELECT id FROM u`, 7],
  ];
  for (const [sql, last] of rebuilds) {
    using db = memory(start);
    migrate(db, [{ sql: `${sql}; INSERT INTO log VALUES (100 + last_insert_rowid())` }]);
    assert.deepEqual(column(db, "SELECT id FROM log"), [41, 100 + last], sql);
  }
});
