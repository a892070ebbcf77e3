import { equal, fail, match, ok } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { MigrationError } from "../../mod.ts";
import { parameters } from "./runs.ts";

/** Whether a property ran often enough, and from the start, to have reached its rare cases. */
export function isFullRun(defaultRuns: number) {
  // The usual number of runs reaches every outcome from the fixed seed, but not from every seed.
  return parameters(defaultRuns).numRuns >= defaultRuns && !Deno.env.get("EVOLVEBOX_SEED");
}

export const PARENTS = `
  CREATE TABLE owner (id INTEGER PRIMARY KEY, name TEXT);
  CREATE TABLE pet (id INTEGER PRIMARY KEY, owner INTEGER REFERENCES owner ON DELETE CASCADE);
  INSERT INTO owner VALUES (1, 'a'), (2, 'b');
  INSERT INTO pet VALUES (10, 1), (20, 2);`;

export const REBUILD_OWNER = `
  CREATE TABLE owner_new (id INTEGER PRIMARY KEY, name TEXT, city TEXT);
  INSERT INTO owner_new (id, name) SELECT id, name FROM owner;
  DROP TABLE owner;
  ALTER TABLE owner_new RENAME TO owner;`;

export function memory(setUp = "") {
  const db = new DatabaseSync(":memory:");
  db.exec(setUp);
  return db;
}

/** A named entry that creates the table of that name. */
export function table(name: string) {
  return { name, sql: `CREATE TABLE ${name} (x TEXT)` };
}

/** The first column of a query's rows. */
export function column(db: DatabaseSync, sql: string) {
  return db.prepare(sql).all().map((row) => Object.values(row)[0]);
}

export function pragma(db: DatabaseSync, name: string) {
  return column(db, `PRAGMA ${name}`)[0];
}

export function tables(db: DatabaseSync) {
  return column(db, "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name");
}

/** Everything that a database holds, and the settings that a run must put back. */
export function snapshot(db: DatabaseSync) {
  return {
    pragmas: ["user_version", "foreign_keys", "busy_timeout", "journal_mode"]
      .map((name) => pragma(db, name)),
    inTransaction: db.isTransaction,
    schema: column(db, "SELECT sql FROM sqlite_master ORDER BY name"),
    rows: tables(db).map((name) =>
      db.prepare(`SELECT * FROM "${String(name).replaceAll('"', '""')}"`).all()
    ),
  };
}

export function expectError(error: unknown, code: string, message: RegExp) {
  ok(error instanceof MigrationError, `not a MigrationError: ${error}`);
  match(error.message, message);
  equal(error.code, code);
  return error;
}

/** The `MigrationError` that `action` must throw. */
export function failure(action: () => unknown, code: string, message: RegExp) {
  try {
    action();
  } catch (error) {
    return expectError(error, code, message);
  }
  fail(`expected an error that matches ${message}`);
}
