import { deepEqual, equal } from "node:assert/strict";
import fc from "fast-check";
import { toEntries } from "../../src/migrate/core/entry.ts";
import { execute } from "../../src/migrate/core/connection.ts";
import { runSync } from "../../src/migrate/core/task.ts";
import { checkCompatibility, migrate } from "../../src/migrate/mod.ts";
import { connectSqlite } from "../../src/migrate/sqlite/clients/synchronous.ts";
import { Catalogue } from "../../src/migrate/sqlite/schema/catalogue.ts";
import { toSqliteStep } from "../../src/migrate/sqlite/step.ts";
import { parameters } from "../support/runs.ts";
import { memory, REBUILD_OWNER } from "../migrate/support.ts";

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
  const property = fc.property(steps, (steps) => {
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
      const step = toSqliteStep(toEntries([{ sql }])[0]);
      try {
        runSync(catalogue.aroundStatement(step, step.statements[0], execute(connection, sql)));
      } catch (error) {
        if (error.code !== "ERR_SQLITE_ERROR") throw error;
      }
      if (looks) deepEqual(viewOf(catalogue), viewOf(new Catalogue(connection)));
    }
  });
  fc.assert(property, parameters(200));
});

/** How many statements and rows pass between the runner and a database. */
function traffic(start: string, action: (db: Parameters<typeof migrate>[0]) => unknown) {
  const real = memory(start);
  const count = { statements: 0, rows: 0 };
  action({
    isTransaction: false,
    exec: (sql: string) => (count.statements++, real.exec(sql)),
    prepare(sql: string) {
      count.statements++;
      const statement = real.prepare(sql);
      const all = () => statement.all().map((row) => (count.rows++, row));
      return { all, run: (...values) => statement.run(...values) };
    },
  });
  return count;
}

const tableOf = (n: number) =>
  `CREATE TABLE t${n} (id INTEGER PRIMARY KEY, x UNIQUE, owner REFERENCES owner ON DELETE CASCADE);
  CREATE VIEW v${n} AS SELECT x FROM t${n};`;
const times = (count: number, make: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => make(n));

Deno.test("the guards send as many statements beside 40 tables as beside 4", () => {
  const [few, many] = [4, 40].map((count) =>
    traffic(
      `CREATE TABLE owner (id INTEGER PRIMARY KEY, name TEXT); ${times(count, tableOf).join("")}`,
      (db) =>
        migrate(db, [{ sql: REBUILD_OWNER }, { sql: "SELECT 1" }], { enforceCompatibility: true }),
    ).statements
  );
  equal(many, few);
});

Deno.test("the rows that the guards read grow with the list, and not with its square", () => {
  const rowsFor = (count: number) => {
    const list = [
      ...times(count, tableOf),
      ...times(count, (n) => `DROP VIEW v${n}; DROP TABLE t${n}`),
    ];
    return traffic("", (db) => checkCompatibility(db, list.map((sql) => ({ sql })))).rows;
  };
  const [a, b, c] = [10, 20, 30].map(rowsFor);
  equal(c - b, b - a);
});
