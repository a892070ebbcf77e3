import { migrate, t } from "../../mod.ts";
import { appendRecords, recordMigration, saveRecords } from "../../src/records/mod.ts";
import { Page, pages } from "./support.ts";

const Numbered = t.struct({ number: t.u64, title: t.string, body: t.chars(2 ** 16) });

/** Each writes several chunks to a database that has the set "pages". */
export const JOBS = {
  save: (db) => saveRecords(db, "pages", pages(100, 140)),
  append: (db) => appendRecords(db, "pages", pages(100, 140)),
  migrate: (db) =>
    migrate(db, [
      { sql: "CREATE TABLE book (title TEXT)" },
      recordMigration("pages", Page, Numbered, { number: ({ id }) => BigInt(id) }),
    ]),
};
