import { deepEqual } from "node:assert/strict";
import fc from "fast-check";
import { toEntries } from "../../src/migrate/core/entry.ts";
import { execute } from "../../src/migrate/core/connection.ts";
import { runSync } from "../../src/migrate/core/task.ts";
import { connectSqlite } from "../../src/migrate/sqlite/clients/synchronous.ts";
import { Catalogue } from "../../src/migrate/sqlite/schema/catalogue.ts";
import { SqliteStep } from "../../src/migrate/sqlite/step.ts";
import { parameters } from "../support/runs.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { listOf, oneOf, seed, writer } from "./support.ts";

const name = fc.constantFrom("a", "B", '"c c"', "[A]");
const statement = fc.tuple(name, name, name).chain(([x, y, z]) =>
  fc.constantFrom(
    `CREATE TABLE ${x} (id INTEGER PRIMARY KEY AUTOINCREMENT, v UNIQUE REFERENCES ${y})`,
    `CREATE TABLE IF NOT EXISTS main.${x} (id, v)`,
    `CREATE TEMP TABLE ${x} (id, v)`,
    `CREATE VIRTUAL TABLE ${x} USING fts5(v)`,
    `CREATE VIEW ${x} AS SELECT v FROM ${y}`,
    `CREATE UNIQUE INDEX ${x} ON ${y} (v)`,
    `CREATE TRIGGER ${x} AFTER DELETE ON ${y} BEGIN DELETE FROM ${z}; END`,
    `ALTER TABLE ${x} RENAME TO ${y}`,
    `ALTER TABLE main.${x} RENAME v TO w`,
    `ALTER TABLE ${x} ADD u REFERENCES ${y} (v)`,
    `DROP TABLE IF EXISTS ${x}`,
    `DROP TABLE main.${x}`,
    `DROP VIEW ${x}`,
    `DROP INDEX ${x}`,
    `DROP TRIGGER ${x}`,
    "ROLLBACK TO start",
  )
);

Deno.test("the catalogue follows any statements, however seldom it is updated", () => {
  const steps = fc.array(fc.tuple(statement, fc.boolean()), { maxLength: 30, size: "max" });
  const follows = fc.property(steps, (steps) => {
    using db = memory("PRAGMA foreign_keys = OFF");
    const connection = connectSqlite(db, 0);
    db.exec("SAVEPOINT start");
    const catalogue = new Catalogue(connection);
    const viewOf = (catalogue: Catalogue) => {
      runSync(catalogue.update());
      return [
        catalogue.all,
        ["A", "B", "C C"].map((name) => [catalogue.get(name), catalogue.usersOf(name)]),
      ];
    };
    for (const [sql, looks] of [...steps, ["SELECT 1", true] as const]) {
      const step = new SqliteStep(toEntries([{ sql }])[0]);
      try {
        runSync(catalogue.aroundStatement(step, step.statements[0], execute(connection, sql)));
      } catch (error) {
        if (error.code !== "ERR_SQLITE_ERROR") throw error;
      }
      if (looks) deepEqual(viewOf(catalogue), viewOf(new Catalogue(connection)));
    }
  });
  // The rename has the child forgotten before it is dropped, and its index must go too.
  const dropsForgotten = [
    ["CREATE TABLE a (v); CREATE TABLE b (v UNIQUE REFERENCES a); CREATE TABLE c (v)", true],
    ["ALTER TABLE a RENAME v TO w", false],
    ["DROP TABLE b", false],
  ];
  fc.assert(follows, { ...parameters(40), examples: [[dropsForgotten]] });
});

const ACTIONS = ["CASCADE", "SET NULL", "SET DEFAULT", "RESTRICT", "NO ACTION"];
const clause = listOf(
  oneOf(
    "MATCH simple",
    ...["DELETE", "UPDATE"].flatMap((event) => ACTIONS.map((action) => `ON ${event} ${action}`)),
  ),
  0,
  3,
).map((parts) => parts.join(" "));
/** What may stand before a column's key, or after it, and is no part of it. */
const aside = oneOf("", "DEFAULT 'REFERENCES'", "CHECK (coalesce (1, 2))");
const column = fc.tuple(oneOf("", "DECIMAL (9, 2)"), aside, oneOf("", "({x})"), clause, aside)
  .map(([type, before, to, clause, after]) =>
    `${type} ${before} REFERENCES {owner} ${to} ${clause} ${after}`
  );
const constraint = fc.tuple(oneOf("", "CONSTRAINT named"), oneOf("", "({y}, {x})"), clause)
  .map(([name, to, clause]) => `${name} FOREIGN KEY ({b}, {a}) REFERENCES {vet} ${to} ${clause}`);

property("the keys that are read from a table's text are those that SQLite lists", 40, [
  fc.tuple(column, column, column),
  listOf(constraint, 1, 2),
  oneOf(", ", " "),
  seed,
], ([a, b, c], constraints, separator, seed) => {
  const write = writer(seed);
  using db = memory(
    write(`CREATE TABLE pet ({a} ${a}, {b} ${b}, ${constraints.join(separator)});`),
  );
  // SQLite cannot add a column whose definition ends in such a comment.
  db.exec(write(`ALTER TABLE pet ADD {c} ${c};`).replace(/--.*/g, ""));
  const catalogue = new Catalogue(connectSqlite(db, 0));
  runSync(catalogue.update());
  const found = catalogue.get("PET")!.keys.toReversed().flatMap((key, id) =>
    key.from.map((
      from,
      at,
    ) => [id, key.parentLabel, from, key.to[at] ?? null, key.onDelete, key.onUpdate])
  );
  const listed = db.prepare(`SELECT id, "table", upper("from"), upper("to"), on_delete, on_update
    FROM pragma_foreign_key_list('pet') ORDER BY id, seq`).all();
  deepEqual(found, listed.map(Object.values));
});
