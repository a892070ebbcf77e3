// Beside an entry that needs foreign keys off, triggers do their work. SQLite with its keys on
// is the oracle, on generated tables, keys and writes.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { column, memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import { contents, flag, JUNK, listOf, OFF, ON, oneOf, seed, upTo, writer } from "./support.ts";

const ROWS = [0, 1, 2, 3];
const NOCASE = "TEXT COLLATE NOCASE";
const letter = (n, loud) => `'${(loud ? "ABCDEFGH" : "abcdefgh")[n]}'`;
const pair = (n) => [n >> 1, n % 2];

/** The ways to be a parent. `key` gives the values of row `n`, and `loud` asks for another case. */
const SHAPES = [
  { types: ["INTEGER"], constraint: "PRIMARY KEY ({k0})", key: (n) => [n] },
  { types: [NOCASE], constraint: "PRIMARY KEY ({k0})", key: (n, loud) => [letter(n, loud)] },
  { types: ["INT", "INT"], constraint: "PRIMARY KEY ({k1}, {k0})", key: pair, primary: [1, 0] },
  {
    types: ["INT", NOCASE],
    constraint: "PRIMARY KEY ({k0}, {k1})",
    suffix: "WITHOUT ROWID",
    key: (n, loud) => [n >> 1, letter(n % 2, loud)],
  },
  // Keys that differ only in case, beside unique keys that a foreign key must not be taken to mean.
  {
    types: ["TEXT"],
    constraint: "UNIQUE ({k0} COLLATE NOCASE, n), UNIQUE ({k0}), UNIQUE (n, {k0} COLLATE NOCASE)",
    key: (n) => [letter(n >> 1, n % 2)],
    named: true,
  },
];

const action = oneOf(
  ...["CASCADE", "CASCADE", "CASCADE", "SET NULL", "SET DEFAULT", "RESTRICT", "NO ACTION"],
);
const link = fc.record({
  parent: upTo(2),
  onDelete: action,
  onUpdate: action,
  timing: oneOf("", "", "", "DEFERRABLE INITIALLY DEFERRED", "NOT DEFERRABLE INITIALLY DEFERRED"),
  named: flag,
  fallback: fc.option(upTo(4)),
});
const table = fc.record({
  shape: oneOf(...SHAPES),
  links: listOf(link, 0, 2),
  replaces: oneOf(false, false, false, true),
});

const keyOf = ({ types }) => types.map((_, at) => `{k${at}}`);
const assign = (columns, values) => columns.map((name, at) => `${name} = ${values[at]}`);

/** Adds what a table's statements need. Its keys point at earlier tables, or the first at itself. */
function resolve(tables, random) {
  return tables.map((table, number) => {
    const links = table.links.slice(0, number + 1).map((link, at) => {
      const parent = link.parent % (number + 1 - at), { shape } = tables[parent];
      const from = shape.types.map((_, part) => `{r${at}${part}}`);
      // SQLite forgets the collation for a row that is its own parent.
      const values = (n) =>
        n === null ? from.map(() => "NULL") : shape.key(n, parent < number && random.chance(50));
      return { ...link, parent, shape, from, values };
    });
    const row = (n, u, parent) =>
      `(${[n, `'u${u}'`, ...table.shape.key(n), ...links.flatMap((it) => it.values(parent()))]})`;
    const loops = links[0]?.parent === number, replaces = table.replaces && !loops;
    const name = `<t${number}>`;
    return { ...table, number, name, key: keyOf(table.shape), links, row, loops, replaces };
  });
}

function create({ number, name, shape, key, links, replaces, row }, random) {
  const columns = links.flatMap(({ from, shape, values, fallback: n }) =>
    values(n).map((value, at) =>
      `${from[at]} ${shape.types[at].split(" ")[0]} ${
        n === null ? "DEFAULT~NULL?" : `DEFAULT ${value}`
      }`
    )
  );
  const keys = links.map(({ parent, shape, from, named, onDelete, onUpdate, timing }) => {
    const [own, theirs] = named || shape.named
      ? [from, `(${keyOf(shape)})`]
      : [shape.primary?.map((at) => from[at]) ?? from, ""];
    return `FOREIGN KEY (${own}) REFERENCES {t${parent}} ${theirs}
      ON DELETE ${onDelete} ON UPDATE ${onUpdate} ${timing}`;
  });
  const parts = [
    "n",
    `u ${NOCASE} UNIQUE ${replaces ? "ON CONFLICT REPLACE" : ""}`,
    ...key.map((column, at) => `${column} ${shape.types[at]}`),
    ...columns,
    shape.constraint,
    ...keys,
  ];
  return `CREATE TABLE ${name} (${parts}) ${shape.suffix ?? ""};
    ${random.chance(30) ? `CREATE UNIQUE INDEX i${number} ON {t${number}} (u || 'x');` : ""}
    INSERT INTO ${name} VALUES ${ROWS.map((n) => row(n, n, () => random.pick([...ROWS, null])))};`;
}

/** Each writes to a table, given a row that it has and one that it may lack. */
const WRITES = [
  (t, n) => `DELETE FROM ${t.name} WHERE n = ${n}`,
  (t, n) => `DELETE FROM ${t.name} WHERE n = ${n}`,
  (t, n, m) => `UPDATE ${t.name} SET ${assign(t.key, t.shape.key(m))} WHERE n = ${n}`,
  (t, n, m) => `UPDATE OR REPLACE ${t.name} SET ${assign(t.key, t.shape.key(m))} WHERE n = ${n}`,
  (t, n) => `UPDATE OR REPLACE ${t.name} SET ${assign(t.key, t.shape.key(n, true))} WHERE n = ${n}`,
  (t, n, m) =>
    `UPDATE ${m % 3 ? "OR REPLACE" : "OR~IGNORE?"} ${t.name} SET u = 'U${m}' WHERE n = ${n}`,
  (t, n, m) => `INSERT OR~IGNORE? INTO ${t.name} VALUES ${t.row(m, m, () => n)}`,
  (t, n, m) => `INSERT INTO ${t.name} VALUES ${t.row(n + 4, m, () => m)}`,
  (t, n, m) => `REPLACE|INSERT~OR~REPLACE INTO ${t.name} VALUES ${t.row(m, n, () => null)}`,
  (t, n, m) => `REPLACE INTO ${t.name} VALUES ${t.row(n, n, () => m)}`,
  (t, n, m) =>
    `INSERT INTO ${t.name} VALUES ${t.row(7, n, () => null)}
      ON CONFLICT (u) DO UPDATE SET ${assign(t.key, t.shape.key(m))}`,
  (t, n, m) =>
    t.links.length === 0
      ? `CREATE INDEX IF NOT EXISTS j${t.number} ON {t${t.number}} (n)`
      : `UPDATE ${t.name} SET ${assign(t.links[0].from, t.links[0].values(m))} WHERE n = ${n}`,
];

/** In a table that refers to itself, a REPLACE is like SQLite's only if the row keeps its keys. */
function sqlOf({ make, n, m }, t) {
  const sql = make(t, n, m);
  if (!t.loops || !sql.includes("REPLACE")) return `${sql};`;
  return `REPLACE INTO ${t.name} VALUES ${t.row(n, n, () => m % 2 ? n : null)};`;
}

const statement = fc.record({
  make: oneOf(...WRITES),
  table: upTo(2),
  n: upTo(3),
  m: upTo(5),
  byTrigger: oneOf(false, false, false, true),
});
const entry = fc.record({
  statements: listOf(statement, 1, 3),
  defers: oneOf(false, false, false, true),
});

/** SQLite's own actions take a table with one of these names for the row. */
const tamed = (sql) => sql.replace(/\b(old|new)\b/gi, "$&_");

/** Runs statements in a transaction, and gives the position of the one that fails, if any. */
function attempt(db, statements) {
  const failed = ["BEGIN", ...statements, "COMMIT"].findIndex((sql) => {
    try {
      db.exec(sql);
    } catch (error) {
      assert.match(error.message, /constraint failed/);
      return true;
    }
  });
  if (failed < 0) return undefined;
  db.exec("ROLLBACK");
  return failed - 1;
}

/** The SQL that makes the database, and each entry's statements. */
const history = fc.tuple(
  listOf(table, 3, 3),
  listOf(entry, 4, 4),
  oneOf({}, {}, { t0: "old", t1: "new" }, { t0: "new", t2: "old" }),
  seed,
).map(([drawn, entries, names, seed]) => {
  const write = writer(seed, names), tables = resolve(drawn, write.random);
  let start = write(tables.map((table) => create(table, write.random)).join(" ")), doors = 0;
  const texts = entries.map(({ statements, defers }) => [
    ...defers ? ["PRAGMA defer_foreign_keys = ON;"] : [],
    ...statements.map((statement) => {
      const sql = sqlOf(statement, tables[statement.table]), door = `{door${doors++}}`;
      if (!statement.byTrigger || sql.startsWith("CREATE")) return write(sql);
      start += write(`CREATE VIEW ${door} AS SELECT 1 AS x; CREATE TRIGGER ${door}
        INSTEAD OF INSERT ON ${door} BEGIN ${sql.replace(/<(\w+)>/, "{$1}")} END;`);
      return write(`INSERT INTO ${door} VALUES (1);`);
    }),
  ]);
  return { start, texts, tableName: (number) => write(`{t${number}}`) };
});

/** What may come between two writes, and finds the triggers of the first still there. */
const BETWEEN = [
  () => "",
  () => "",
  (name) => `ALTER TABLE ${name} RENAME TO away; ALTER TABLE away RENAME TO ${name};`,
  (name) => `CREATE INDEX passing ON ${name} (n); DROP INDEX passing;`,
  (name) =>
    `${OFF} CREATE TABLE aside AS SELECT * FROM ${name}; DELETE FROM ${name};
    INSERT INTO ${name} SELECT * FROM aside; DROP TABLE aside;`,
];

property("while keys are off for another entry's sake, writes do what SQLite would do", 20, [
  history,
  listOf(fc.tuple(oneOf(...BETWEEN), upTo(2)), 4, 4),
], ({ start, texts, tableName }, between) => {
  using plain = memory(tamed(OFF + start + ON)), db = memory(OFF + start + ON);
  const list = [{ sql: JUNK }];
  let hasFailed = false;
  for (const [at, statements] of texts.entries()) {
    const failed = attempt(plain, statements.map(tamed)), next = { sql: statements.join("") };
    const [make, table] = between[at];
    if (failed === undefined) list.push(next, { sql: make(tableName(table)) });
    if (failed === undefined || hasFailed) continue;
    hasFailed = true;
    const line = statements.slice(0, failed).join("").split("\n").length;
    const atOnce = failed < statements.length && { code: "failed", index: list.length, line };
    assertRefused(() => migrate(db, [...list, next]), atOnce || { code: "foreign-key" });
  }
  migrate(db, list);
  assert.deepEqual(contents(db), contents(plain));
});

const word = fc.stringMatching(/^(x|_|é|null|true_|current_|current_date)[\w$é]{1,3}$/);
const text = fc.string({ unit: oneOf(..."aB1 '\"`(\n"), maxLength: 4 });
const quoted = fc.tuple(fc.oneof(text, oneOf("null", "true")), oneOf("''", '""', "``", "[]"))
  .map(([text, [open, close]]) => open + text.replaceAll(close, close + close) + close);
const literal = fc.oneof(
  fc.integer({ min: -20, max: 20 }),
  oneOf("1.5", "1e2", "0x1F", "x'6162'", "NULL", "null", "True", "FALSE"),
);
const fallback = fc.oneof(
  word,
  quoted,
  literal,
  fc.tuple(literal, oneOf("", " || 'a'", " -- one\n", "/**/")).map((parts) =>
    `(${parts.join("")})`
  ),
  oneOf("CURRENT_DATE", "current_time", "CURRENT_TIMESTAMP", "(TRUE AND FALSE)"),
);

property("SET DEFAULT gives a child the value that an insert would", 40, [fallback], (fallback) => {
  using db = memory(`${OFF} CREATE TABLE owner (id PRIMARY KEY); INSERT INTO owner VALUES ('gone');
    CREATE TABLE pet (owner DEFAULT ${fallback}
      REFERENCES owner ON DELETE SET DEFAULT DEFERRABLE INITIALLY DEFERRED);
    INSERT INTO pet VALUES ('gone'); ${ON}`);
  const sql = `DELETE FROM owner; INSERT INTO pet DEFAULT VALUES;
    INSERT OR IGNORE INTO owner SELECT * FROM pet`;
  migrate(db, [{ sql }, { sql: JUNK }]);
  // The clock may tick between the two.
  const [acted, inserted] = column(db, "SELECT quote(owner) FROM pet")
    .map((value) => /^current_/i.test(fallback) ? value.replace(/\d/g, "0") : value);
  assert.equal(acted, inserted);
});
