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
      const step = new SqliteStep(toEntries([{ sql }])[0]);
      try {
        runSync(catalogue.aroundStatement(step, step.statements[0], execute(connection, sql)));
      } catch (error) {
        if (error.code !== "ERR_SQLITE_ERROR") throw error;
      }
      if (looks) deepEqual(viewOf(catalogue), viewOf(new Catalogue(connection)));
    }
  });
  fc.assert(property, parameters(40));
});
