import type { SqlMigration } from "../migration.ts";

/**
 * What the reader of a folder knows about an entry, beyond its name and its SQL. It is plain data
 * in the entry's `origin` field, so that it survives a copy of the list, and a bundle.
 */
export interface Origin {
  /** Why the entry cannot run. A database that already has it does not care. */
  readonly refusal?: string;
  /** The SQL before its placeholders got values. The checksum is of this, so values may differ. */
  readonly template?: string;
  /** Its place when the folder is read by number alone, as version 0.1.0 read every folder. */
  readonly byNumber?: number;
  /** Whether an older release missed it: in a subfolder of Flyway's, or Prisma's `_init`. */
  readonly nested?: boolean;
  /** Whether it is a plain `.sql` file among `.up.sql` files, which golang-migrate passes over. */
  readonly plainSql?: boolean;
  /** On the first entry: numbered files that the list leaves out, and a database may have. */
  readonly leftOut?: readonly string[];
  /** On the last entry: Flyway's `R__` files, which run after the list whenever they change. */
  readonly repeatables?: readonly (SqlMigration & { name: string; origin?: Origin })[];
  /** If a squash has replaced it: the name of the last entry of that squash, which has the SQL. */
  readonly squashedInto?: string;
  /** The checksum that it had before the squash. Histories go on recording this one. */
  readonly checksum?: string;
  /** The SHA-256 of the whole file, which Drizzle records in place of a name. */
  readonly hash?: string;
  /** The time in Drizzle's journal, which it records too. */
  readonly when?: number;
}
