// Folders that version 0.1.0 read in another way. fixtures/reread_histories.json has the checksums
// and names that it recorded for each, so none of these may be changed.
import { journal, logging } from "./folder_support.ts";

const TABLE = "CREATE TABLE t (a);";

/** `next` is a file added since, and `lacks` what such a database has yet to run. */
export const REREAD: Record<
  string,
  { files: Record<string, string>; next: string; lacks?: string[] }
> = {
  "a journal": {
    files: {
      ...journal("0000_a", "0002_c", "0001_b"),
      ...logging("0000_a.sql", "0001_b.sql", "0002_c.sql"),
    },
    next: "0003_next.sql",
  },
  "a file that the journal does not list": {
    files: {
      ...journal("0000_a", "0003_c", "0002_b"),
      ...logging("0000_a.sql", "0001_lost.sql", "0002_b.sql", "0003_c.sql"),
    },
    next: "0004_next.sql",
  },
  "dates": {
    files: logging("20240101120000_pets.sql", "20240301_seed.sql", "20240302120000_vets.sql"),
    next: "20240401_next.sql",
  },
  "Prisma's order": {
    files: logging("1_a/migration.sql", "2_b/migration.sql", "10_c/migration.sql"),
    next: "3_next/migration.sql",
  },
  "a subfolder": {
    files: logging("V1__a.sql", "billing/V2__b.sql", "V3__c.sql"),
    next: "V4__next.sql",
    lacks: ["V2__b"],
  },
  "shouldExecute": {
    files: { ...logging("V1__a.sql", "V2__b.sql"), "V2__b.sql.conf": "shouldExecute=false" },
    next: "V3__next.sql",
  },
  "a placeholder": {
    files: { "V1__a.sql": `${TABLE} INSERT INTO t VALUES ('\${mail}');` },
    next: "V2__next.sql",
  },
  "a breakpoint": {
    files: { "0000_a.sql": `${TABLE}--> statement-breakpoint CREATE TABLE u (a);` },
    next: "0001_next.sql",
  },
  "dbmate's sections": {
    files: {
      "1_a.sql":
        `-- migrate:up\n${TABLE}\n-- migrate:down\n-- migrate:up transaction:false\nSELECT 1`,
    },
    next: "2_next.sql",
  },
  "markers with captions": {
    files: { "1_a.sql": `-- Up Migration one\n${TABLE}\n-- Down Migration one\nDELETE FROM t;` },
    next: "2_next.sql",
  },
  "Play's semicolons": {
    files: { "1.sql": `# --- !Ups\n${TABLE} INSERT INTO t VALUES (';;');\n# --- !Downs\n` },
    next: "2.sql",
  },
  "Atlas's checkpoint": {
    files: {
      ...logging("1_a.sql"),
      "2_all.sql": "-- atlas:checkpoint\nSELECT 1;",
      "atlas.sum": "",
    },
    next: "3_next.sql",
  },
  "dbmate's day": {
    files: {
      "20240301_a.sql": "-- migrate:up\n",
      "20240301120000_b.sql": "-- migrate:up\nSELECT 1",
    },
    next: "20240302_next.sql",
  },
  "River's template": {
    files: { "1_a.up.sql": "SELECT '/* TEMPLATE: schema */job'" },
    next: "2_next.up.sql",
  },
};
