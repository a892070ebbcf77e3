import { toEntries } from "./core/entry.ts";
import { toSettings } from "./core/options.ts";
import type { AnySqliteDatabase } from "./core/sqlite_database.ts";
import { MigrationError } from "./error.ts";
import { readState } from "./history/read.ts";
import type { Migration } from "./migration.ts";
import { withSqlite } from "./open.ts";
import { runMigrations } from "./runner/run.ts";
import { acceptsBreaks, type Inspector } from "./sqlite/guards/compatibility.ts";
import { findWarnings } from "./sqlite/warnings.ts";
import { readStatus } from "./status.ts";

/**
 * One thing that {@linkcode checkCompatibility} found.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { checkCompatibility, type CompatibilityFinding } from "@evolvebox/core";
 *
 * const findings: CompatibilityFinding[] = checkCompatibility(new DatabaseSync(":memory:"), [
 *   { sql: "CREATE TABLE pet (name TEXT)" },
 *   { sql: "DROP TABLE pet -- evolvebox: breaking, unused since 2.0" },
 * ]);
 * equal(findings[0].kind, "accepted");
 * ```
 */
export interface CompatibilityFinding {
  /**
   * A `break` would make an older program fail, and `accepted` is a break made on purpose. A
   * `warning` is something that goes well only while a table is empty, or that a rebuild loses.
   */
  readonly kind: "break" | "accepted" | "warning";
  /** The entry's position in the list, from 0. */
  readonly index: number;
  /** The entry's name. */
  readonly name: string | undefined;
  /** What the entry does. */
  readonly message: string;
}

/**
 * Applies the list to an empty scratch database, compares the schema after each entry with the
 * one before, and reports what would break an older program. The scratch database is left empty.
 *
 * @example
 * ```ts
 * import { deepEqual } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { checkCompatibility } from "@evolvebox/core";
 *
 * const findings = checkCompatibility(new DatabaseSync(":memory:"), [
 *   { name: "pets", sql: "CREATE TABLE pet (name TEXT, age INTEGER)" },
 *   { name: "years", sql: "ALTER TABLE pet RENAME COLUMN age TO years" },
 * ]);
 * deepEqual(findings, [
 *   { kind: "break", index: 1, name: "years", message: "column pet.age is dropped or renamed" },
 * ]);
 * ```
 *
 * @throws {MigrationError} If the scratch database is not empty, or the list does not run.
 */
export function checkCompatibility<Db extends AnySqliteDatabase>(
  scratch: Db,
  migrations: readonly Migration<NoInfer<Db>>[],
): CompatibilityFinding[] {
  const settings = toSettings({ dryRun: true }, toEntries(migrations));
  const findings: CompatibilityFinding[] = [];
  const report: Inspector = ({ entry, changes }, { before, after, breaks, warnings }) => {
    const { index, name } = entry;
    const kind = acceptsBreaks(entry) ? "accepted" : "break";
    for (const message of breaks) findings.push({ kind, index, name, message });
    for (const message of [...findWarnings(changes, before, after), ...warnings]) {
      findings.push({ kind: "warning", index, name, message });
    }
  };
  withSqlite(scratch, settings, function* (engine) {
    const { version, tables } = yield* readState(engine);
    if (version > 0 || tables.length > 0) {
      throw new MigrationError(
        'Cannot check compatibility: the scratch database is not empty. Open ":memory:" for it',
        { code: "database" },
      );
    }
    yield* runMigrations(engine, readStatus);
  }, report);
  return findings;
}
