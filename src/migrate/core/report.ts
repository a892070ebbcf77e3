/**
 * What a run did, or in a dry run what it would have done.
 *
 * @example
 * ```ts
 * import { deepEqual } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrate, type MigrationReport } from "@evolvebox/core";
 *
 * const db = new DatabaseSync(":memory:");
 * db.exec("PRAGMA user_version = 3");
 * const report: MigrationReport = migrate(db, [{ sql: "CREATE TABLE pet (name TEXT)" }]);
 * deepEqual(report, { from: 3, to: 3, applied: [], ahead: true });
 * ```
 */
export interface MigrationReport {
  /** The version before the run, counting what it took over. */
  readonly from: number;
  /** The version after it. */
  readonly to: number;
  /** The entries that this run applied, each with its position in the list, from 0. */
  readonly applied: readonly { readonly index: number; readonly name: string | undefined }[];
  /** Whether a longer list has migrated the database, which was therefore left alone. */
  readonly ahead: boolean;
  /** Present if the run ran repeatable migrations, Flyway's `R__` files: their names. */
  readonly repeated?: readonly string[];
  /** Present if the run recorded `count` entries that another tool had applied. */
  readonly takenOver?: { readonly tool: string; readonly table: string; readonly count: number };
  /** What succeeded but deserves a look, such as a lost index. Absent when there are none. */
  readonly warnings?: readonly string[];
}
