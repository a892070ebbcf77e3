// A process that changes the records in several databases at once, and is killed in mid-write. Each
// job runs inside the one before it, which is stopped just before the statement that it names.
import { DatabaseSync } from "node:sqlite";
import { appendRecords, migrate, openRecords, recordMigration, saveRecords, t } from "../../mod.ts";
import { Page, page, pages, range, watched } from "./support.ts";

const Numbered = t.struct({ number: t.u64, title: t.string, body: t.chars(2 ** 16) });

/** Each is for a database that has the set "notes", of pages, in the tables of format 1. */
export const JOBS = {
  save: (db) => saveRecords(db, "notes", pages(100, 109)),
  append: (db) => appendRecords(db, "notes", pages(100, 109)),
  splice: (db) => openRecords(db, "notes", Page).splice(1, 0, ...range(100, 109).map(page)),
  migrate: (db) =>
    migrate(db, [
      { sql: "CREATE TABLE book (title TEXT)" },
      recordMigration("notes", Page, Numbered, {
        number: ({ id }) => BigInt(id),
        body: (old) => old.body,
      }),
    ]),
};

/** The connection, which calls `before` with the number of each write. */
export function countingWrites(db, before) {
  let writes = 0;
  return watched(
    db,
    (sql) => /^\s*(INSERT|UPDATE|DELETE|CREATE|COMMIT)/.test(sql) && before(++writes),
  );
}

export function open(path) {
  const db = new DatabaseSync(path);
  // A tiny cache spills changed pages into the file long before the commit.
  db.exec("PRAGMA cache_size = 2; PRAGMA synchronous = OFF");
  return db;
}

function runUntilKilled([next, ...rest]) {
  if (next === undefined) return Deno.kill(Deno.pid, "SIGKILL");
  const { path, job, write } = next;
  JOBS[job](countingWrites(open(path), (count) => count === write && runUntilKilled(rest)));
}

if (import.meta.main) runUntilKilled(JSON.parse(Deno.args[0]));
